package amr

import (
	"bytes"
	"encoding/hex"
	"errors"
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "4867") // the command line, parsed later, can choose another
	os.Exit(m.Run())
}

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func ones(size int) string { return strings.Repeat("ff", size) }

func same(a, b []Frame) bool {
	return slices.EqualFunc(a, b, func(a, b Frame) bool {
		return a.Type == b.Type && a.Good == b.Good && bytes.Equal(a.Speech, b.Speech)
	})
}

var (
	mode0   = Frame{Type: 0, Good: true, Speech: unhex(ones(16) + "f0")} // 132 bits
	mode1   = Frame{Type: 1, Good: true, Speech: unhex(ones(22) + "80")} // 177 bits
	silence = Frame{Type: Silence, Good: true, Speech: unhex("0123456789")}
	noData  = Frame{Type: NoData, Good: true}
)

var vectors = []struct {
	name               string
	frames             []Frame
	efficient, aligned string
}{
	// 1111 | 0 0000 1 | 132 ones | 00
	{"speech", []Frame{mode0}, "f07f" + ones(15) + "fc", "f0 04" + ones(16) + "f0"},
	// 1111 | 0 1001 1 | 40 bits | 000000
	{"silence", []Frame{silence}, "f4c0 48d1 59e2 40", "f0 4c 0123456789"},
	// 1111 | 0 1110 0 | 000000
	{"lost", []Frame{{Type: Lost}}, "f700", "f0 70"},
	// The frames of RFC 4867 section 4.3.5.2: 1111 | 1 0000 1 | 1 1001 1 | 1 1111 1 | 0 0001 1 | 132, 40, 177 bits | 0000000
	{"four frames", []Frame{mode0, silence, noData, mode1},
		"f873fc3f" + ones(16) + "0123456789" + ones(22) + "80",
		"f0 84ccfc0c" + ones(16) + "f0 0123456789" + ones(22) + "80"},
}

func TestRFC4867Payloads(t *testing.T) {
	for _, v := range vectors {
		payloads := map[bool][]byte{false: unhex(v.efficient), true: unhex(v.aligned)}
		for aligned, payload := range payloads {
			if got := AppendPayload(nil, aligned, v.frames...); !bytes.Equal(got, payload) {
				t.Errorf("%s, aligned %t: packed as %x, want %x", v.name, aligned, got, payload)
			}
			if got, err := ParsePayload(payload, aligned); err != nil || !same(got, v.frames) {
				t.Errorf("%s, aligned %t: parsed as %v, %v", v.name, aligned, got, err)
			}
			if got, err := Repack(nil, payload, aligned); err != nil || !bytes.Equal(got, payloads[!aligned]) {
				t.Errorf("%s, aligned %t: repacked as %x, %v", v.name, aligned, got, err)
			}
		}
	}
}

func TestFrameSizes(t *testing.T) {
	for mode, want := range []int{18, 24, 33, 37, 41, 47, 51, 59, 61, 6} { // in a file, with the header byte
		if got := len(Frame{Type: uint8(mode)}.AppendStorage(nil)); got != want {
			t.Errorf("type %d takes %d bytes, want %d", mode, got, want)
		}
	}
}

func TestRepackKeepsTheModeRequestAndDoesNotAllocate(t *testing.T) {
	payload, buf := unhex("2f 4f 0123456789"), make([]byte, 0, 16) // with reserved bits set, to be ignored
	if n := testing.AllocsPerRun(10, func() { buf, _ = Repack(buf[:0], payload, true) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
	if want := unhex("24c0 48d1 59e2 40"); !bytes.Equal(buf, want) {
		t.Errorf("got %x, want %x", buf, want)
	}
}

func TestBadPayloads(t *testing.T) {
	for _, c := range []struct {
		name, payload string
		aligned       bool
		want          error
	}{
		{"empty", "", false, errLength},
		{"no contents", "f0", true, errLength},
		{"contents that never end", "f0 fc", true, errLength},
		{"cut short", "f0 4c 01234567", true, errLength},
		{"too long", "f0 4c 0123456789 00", true, errLength},
		{"the other packing", "f0 4c 0123456789", false, errLength},
		{"reserved type", "f0 54", true, errReserved},
		{"too many frames", "f0" + strings.Repeat("fc", MaxFrames) + "7c", true, errTooMany},
	} {
		if _, err := ParsePayload(unhex(c.payload), c.aligned); !errors.Is(err, c.want) {
			t.Errorf("%s: parsing gives %v, want %v", c.name, err, c.want)
		}
		if got, err := Repack([]byte("x"), unhex(c.payload), c.aligned); !errors.Is(err, c.want) || string(got) != "x" {
			t.Errorf("%s: repacking gives %x, %v, want %v", c.name, got, err, c.want)
		}
	}
}

func TestFiles(t *testing.T) {
	want := FileMagic + string(unhex("4c 0123456789 7c"))
	if got := noData.AppendStorage(silence.AppendStorage([]byte(FileMagic))); string(got) != want {
		t.Errorf("got %x, want %x", got, want)
	}
	for file, cause := range map[string]string{
		"#!AMR\n":              "does not start with",
		FileMagic + "\x7c\x54": "frame 2 has the reserved type 10",
		FileMagic + "\x4c\x01": "ends inside frame 1",
		FileMagic + strings.Repeat("\x7c", MaxFileSize): "over the limit of 16 MiB",
	} {
		if _, err := ReadFile(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func anyFrame(t *rapid.T) Frame {
	f := Frame{Type: rapid.SampledFrom([]uint8{0, 1, 2, 3, 4, 5, 6, 7, 8, Silence, Lost, NoData}).Draw(t, "type"), Good: rapid.Bool().Draw(t, "good")}
	bits := speechBits[f.Type]
	f.Speech = rapid.SliceOfN(rapid.Byte(), wholeBytes(bits), wholeBytes(bits)).Draw(t, "speech")
	if bits%8 != 0 {
		f.Speech[bits/8] &^= 0xff >> (bits % 8)
	}
	return f
}

// survives checks that frames come back unchanged from a payload, from its repacking and from a file.
func survives(t rapid.TB, frames []Frame, payload []byte, aligned bool) {
	if got, err := ParsePayload(payload, aligned); err != nil || !same(got, frames) {
		t.Fatalf("%x is parsed as %v, %v", payload, got, err)
	}
	repacked, err := Repack(nil, payload, aligned)
	if err != nil || !bytes.Equal(repacked[1:], AppendPayload(nil, !aligned, frames...)[1:]) {
		t.Fatalf("%x is repacked as %x, %v", payload, repacked, err)
	}
	if got, err := ParsePayload(repacked, !aligned); err != nil || !same(got, frames) {
		t.Fatalf("%x, repacked, is parsed as %v, %v", payload, got, err)
	}
	file := []byte(FileMagic)
	for _, f := range frames {
		file = f.AppendStorage(file)
	}
	if got, err := ReadFile(bytes.NewReader(file)); err != nil || !same(got, frames) {
		t.Fatalf("the file %x is read as %v, %v", file, got, err)
	}
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		frames := rapid.SliceOfN(rapid.Custom(anyFrame), 1, MaxFrames).Draw(t, "frames")
		aligned := rapid.Bool().Draw(t, "aligned")
		survives(t, frames, AppendPayload(nil, aligned, frames...), aligned)
	})
}

func FuzzPayload(f *testing.F) {
	for _, v := range vectors {
		f.Add(unhex(v.efficient), false)
		f.Add(unhex(v.aligned), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, aligned bool) {
		if frames, err := ParsePayload(data, aligned); err == nil {
			survives(t, frames, data, aligned)
		}
		if _, err := ReadFile(strings.NewReader(FileMagic + string(data))); err != nil && !errors.Is(err, ErrMalformed) {
			t.Fatal(err)
		}
	})
}
