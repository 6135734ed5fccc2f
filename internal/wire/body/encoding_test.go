package body

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"errors"
	"strings"
	"testing"
)

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func TestWhatNamesTheCharacterSet(t *testing.T) {
	doc := func(declared, name string) string {
		return `<?xml version="1.0" encoding="` + declared + `"?><mcpttinfo><mc-org>` + name + `</mc-org></mcpttinfo>`
	}
	for name, c := range map[string]struct{ charset, text string }{
		"the parameter beats the declaration": {"utf-8", doc("ISO-8859-1", "Zoë")},
		"the mark beats both":                 {"ISO-8859-1", byteOrderMark + doc("ISO-8859-1", "Zoë")},
		"a parameter that cannot be true":     {"utf-8", doc("ISO-8859-1", "Zo\xeb")},
		"a parameter that is not known":       {"x-new", doc("UTF-8", "Zoë")},
		"UTF-16 in name only":                 {"", doc("utf-16", "Zoë")},
		"UTF-16 without its mark":             {"", strings.ReplaceAll(strings.Join(strings.Split(doc("UTF-16LE", "Zo~"), ""), "\x00")+"\x00", "~", "\xeb")},
	} {
		t.Run(name, func(t *testing.T) {
			parts, err := Split(TypeInfo+";charset="+c.charset, []byte(c.text))
			check(t, len(parts), err, 1)
			got, err := ParseInfo(parts[0].Data)
			check(t, got.Organization, err, "Zoë")
		})
	}
}

func TestDecode(t *testing.T) {
	var raw bytes.Buffer
	w, _ := flate.NewWriter(&raw, 1)
	_, _ = w.Write([]byte("text"))
	_ = w.Close()
	for coding, data := range map[string]string{"deflate": raw.String(), "identity, GZIP": gzipped("text"), "gzip,x-gzip": gzipped(gzipped("text"))} {
		got, err := Decode(coding, []byte(data), 100)
		check(t, string(got), err, "text")
	}
	for _, coding := range []string{"br", "gzip,gzip,gzip"} {
		if _, err := Decode(coding, []byte("x"), 100); !errors.Is(err, ErrEncoding) {
			t.Errorf("%s: got %v", coding, err)
		}
	}
}

func TestPartsAreDecodedWithinBounds(t *testing.T) {
	part := func(headers, content string) string { return "--x\r\n" + headers + "\r\n\r\n" + content + "\r\n" }
	large := gzipped(strings.Repeat(" ", MaxSize*2/3))
	parts, err := Split("multipart/mixed;boundary=x", []byte(
		part("c : a/a\r\ne: gzip", large)+part("Content-Type: b/b\r\nContent-Encoding: gzip", large)+
			part("Content-Type: c/c\r\nContent-Transfer-Encoding: base64", "not base64!")+"--x--"))
	check(t, []int{len(parts.Find("a/a")), len(parts.Find("b/b")), len(parts.Find("c/c"))}, err, []int{MaxSize * 2 / 3, len(large), len("not base64!")})

	empty := part("Content-Type: multipart/mixed;boundary=y", "--y--")
	if _, err := Split("multipart/mixed;boundary=x", []byte(strings.Repeat(empty, MaxParts)+"--x--")); !errors.Is(err, errTooManyParts) {
		t.Errorf("got %v for many multiparts with nothing in them", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("gzip", []byte(gzipped("<a/>")))
	f.Add("base64", []byte("PGEv\r\nPg=="))
	f.Add("windows-1252", []byte("<?xml version='1.1' encoding='latin1'?><a>\xeb</a>"))
	f.Add(`a/b (c) ; d="e\";"`, []byte("\xff\xfe<\x00"))
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		if plain, _ := Decode(name, data, 100); len(plain) > max(100, len(data)) {
			t.Errorf("got %d bytes", len(plain))
		}
		parseMediaType(name)
		_, _ = readTree(withCharset(name, decodeTransfer(name, data)))
	})
}
