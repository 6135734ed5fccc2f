package mcpt

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func decodeAll(datagram []byte) (messages []Message, err error) {
	for more := true; more; more = len(datagram) > 0 {
		var m Message
		if m, datagram, err = Decode(datagram); err != nil {
			return messages, err
		}
		messages = append(messages, m)
	}
	return messages, nil
}

var vectors = []struct {
	bytes   string
	message Message
}{
	{"80cc0004 00000001 4d435054 00020500 0d028000",
		Message{Type: Request, SSRC: 1, Has: HasPriority | HasIndicator, Priority: 5, Indicator: Normal}},
	{"91cc0005 00000002 4d435054 0102001e 00020500 0d028400",
		Message{Type: Granted, AckWanted: true, SSRC: 2, Has: HasDuration | HasPriority | HasIndicator, Duration: 30, Priority: 5, Indicator: Normal | Queueing}},
	{"81cc0004 00000002 4d435054 0e061122 33440000", Message{Type: Granted, SSRC: 2, Has: HasAudioSSRC, AudioSSRC: 0x11223344}},
	{"8acc0004 00000001 4d435054 0a020000 0c020100", Message{Type: Ack, SSRC: 1, Has: HasSource | HasAcked, Acked: Granted}},
	{"82cc000a 00000002 4d435054 04117369 703a6140 6578616d 706c652e 6f726700 05020001 08020001 0d028400",
		Message{Type: Taken, SSRC: 2, Has: HasGrantedParty | HasPermission | HasSequence | HasIndicator,
			GrantedParty: "sip:a@example.org", Permission: true, Sequence: 1, Indicator: Normal | Queueing}},
	{"86cc0003 00000002 4d435054 02020004", Message{Type: Revoke, SSRC: 2, Has: HasCause, Cause: RevokePreempted}},
	{"89cc0003 00000002 4d435054 0302fe07", Message{Type: QueuePositionInfo, SSRC: 2, Has: HasQueueInfo, QueuePosition: NotQueued, QueuePriority: 7}},
	{"88cc0002 00000001 4d435054", Message{Type: QueuePositionRequest, SSRC: 1}},
}

func TestVectors(t *testing.T) {
	for _, v := range vectors {
		want := unhex(t, v.bytes)
		if got := v.message.Append([]byte{0xff}); !bytes.Equal(got[1:], want) {
			t.Errorf("%v is encoded as %x, want %x", v.message, got[1:], want)
		}
		if got, rest, err := Decode(want); got != v.message || len(rest) != 0 || err != nil {
			t.Errorf("%s is decoded as %v, rest %x, %v; want %v", v.bytes, got, rest, err, v.message)
		}
		var carried Message
		text, _ := json.Marshal(v.message)
		if err := json.Unmarshal(text, &carried); err != nil || carried != v.message {
			t.Errorf("%v comes back from %s as %v, %v", v.message, text, carried, err)
		}
	}
}

func TestDecode(t *testing.T) {
	const release = "84cc0002 00000001 4d435054"
	for _, c := range []struct {
		name, bytes string
		want        []string
		err         error
	}{
		{"two messages", release + "88cc0002 00000001 4d435054", []string{"Release", "QueuePositionRequest"}, nil},
		{"after a receiver report", "80c90001 00000001" + release, []string{"Release"}, nil},
		{"after an unknown type", "8bcc0003 00000001 4d435054 ffffffff" + release, []string{"Release"}, nil},
		{"unknown field", "80cc0005 00000001 4d435054 3f03aabb cc000000 00020900", []string{"Request priority=9"}, nil},
		{"two-byte length", "80cc0044 00000001 4d435054 c00100" + strings.Repeat("0d", 256) + "00 00020900", []string{"Request priority=9"}, nil},
		{"Release 13 field numbers", "82cc000d 00000001 4d435054 66020100 67020002 68020003 69020405 6a026162 6b020000 6c020001 6f020006 71020002 73020400 74021000",
			[]string{`Taken by="ab" duration=2s priority=1 cause=3 position=4 priority=5 may-request=true seq=6 of=Release source=2 emergency`}, nil},
		{"ack bit in Message Type", "8acc0003 00000001 4d435054 0c021100", []string{"Ack of=Granted"}, nil},
		{"ack bit where it means nothing", "90cc0002 00000001 4d435054", []string{"Request"}, nil},
		{"cause with a phrase", "83cc0004 00000001 4d435054 02060001 62757379", []string{"Deny cause=1"}, nil},
		{"RTCP padding", "a4cc0003 00000001 4d435054 00000004", []string{"Release"}, nil},
		{"control characters", "82cc0003 00000001 4d435054 04021b0a", []string{`Taken by="\x1b\n"`}, nil},

		{"empty", "", nil, ErrNoMessage},
		{"only an unknown type", "87cc0002 00000001 4d435054", nil, ErrNoMessage},
		{"another name", "80cc0002 00000001 4d435043", nil, ErrNoMessage},
		{"version 1", "44cc0002 00000001 4d435054", nil, errNotRTCP},
		{"stray bytes after a message", release + "00", []string{"Release"}, errNotRTCP},
		{"cut short", "84cc0003 00000001 4d435054", nil, errPacketShort},
		{"field past the end", "80cc0003 00000001 4d435054 04036162", nil, errFieldShort},
		{"long field past the end", "80cc0003 00000001 4d435054 c0ffff00", nil, errFieldShort},
		{"value too short", "81cc0003 00000001 4d435054 0e020000", nil, errValueShort},
		{"padding past the start", "a4cc0003 00000001 4d435054 00000008", nil, errPadding},
	} {
		messages, err := decodeAll(unhex(t, c.bytes))
		var got []string
		for _, m := range messages {
			got = append(got, m.String())
		}
		if !slices.Equal(got, c.want) || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q, %v; want %q, %v", c.name, got, err, c.want, c.err)
		}
	}
}

func TestIdentityOfEveryLength(t *testing.T) {
	for size := range 2 * MaxIdentity {
		sent := Message{Type: Taken, Has: HasGrantedParty | HasSequence, GrantedParty: strings.Repeat("x", size), Sequence: 9}
		want := sent
		if size > MaxIdentity {
			want.Has, want.GrantedParty = HasSequence, ""
		}
		if got, _, err := Decode(sent.Append(nil)); got != want || err != nil {
			t.Fatalf("%d bytes: got %v, %v", size, got, err)
		}
	}
}

func TestOtherImplementations(t *testing.T) {
	want := []string{
		"Idle seq=1 normal ack-wanted",
		"Ack of=Idle source=0",
		"Request normal",
		"Request priority=0 normal",
		"Granted duration=30s priority=0 ssrc=93a1937f normal ack-wanted",
		"Ack of=Granted source=0",
		`Taken by="sip:user0001@example.org" may-request=true seq=2 ssrc=93a1937f normal ack-wanted`,
		"Release normal",
		"Release normal ack-wanted",
		"Ack of=Release source=2",
		"Deny cause=1 normal ack-wanted",
		"Revoke cause=2 normal",
		"Request priority=7",
		"Granted duration=30s priority=5 ssrc=11223344 ack-wanted",
		"Deny cause=1",
		"Release ack-wanted",
		"Idle seq=4660",
		"Release",
		"Request priority=5",
		// A private format under the same name, none of which may pass for a Floor Request.
		"malformed", "malformed", "malformed", "malformed", "malformed",
	}
	file, err := os.ReadFile(testkit.Field(t, "floor.hex"))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for line := range strings.Lines(string(file)) {
		text, _, _ := strings.Cut(line, "#")
		if text = strings.TrimSpace(text); text == "" {
			continue
		}
		messages, err := decodeAll(unhex(t, text))
		for _, m := range messages {
			got = append(got, m.String())
		}
		if errors.Is(err, ErrMalformed) {
			got = append(got, "malformed")
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors {
		f.Add(unhex(f, v.bytes))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, _ := decodeAll(datagram)
		for _, m := range messages {
			if again, rest, err := Decode(m.Append(nil)); again != m || len(rest) != 0 || err != nil {
				t.Fatalf("%v comes back as %v, rest %x, %v", m, again, rest, err)
			}
		}
	})
}
