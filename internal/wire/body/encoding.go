package body

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime/quotedprintable"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// Encodings are the values of Content-Encoding that Decode knows.
const Encodings = "gzip, deflate, identity"

// maxCodings bounds the encodings on top of one another.
const maxCodings = 2

// ErrEncoding is the error for a Content-Encoding that is not among Encodings.
var ErrEncoding = errors.New("the Content-Encoding is not supported")

// Decode undoes a Content-Encoding. It stops when the room is used up, however well the content was compressed.
func Decode(contentEncoding string, data []byte, room int) ([]byte, error) {
	codings := strings.FieldsFunc(strings.ToLower(contentEncoding), func(r rune) bool { return r == ',' || r == ' ' || r == '\t' })
	if len(data) == 0 {
		return nil, nil
	} else if len(codings) > maxCodings {
		return nil, ErrEncoding
	}
	for _, coding := range slices.Backward(codings) {
		var reader io.Reader
		var err error
		switch coding {
		case "identity":
			continue
		case "gzip", "x-gzip":
			reader, err = gzip.NewReader(bytes.NewReader(data))
		case "deflate":
			if reader, err = zlib.NewReader(bytes.NewReader(data)); err != nil { // some leave out the wrapper
				reader, err = flate.NewReader(bytes.NewReader(data)), nil
			}
		default:
			return nil, ErrEncoding
		}
		if err == nil {
			data, err = io.ReadAll(io.LimitReader(reader, int64(room)+1))
		}
		if err != nil {
			return nil, fmt.Errorf("the body is not in its Content-Encoding, %s: %w", coding, err)
		} else if len(data) > room {
			return nil, limit.Errorf("the body is over %d bytes once it is decompressed", room)
		}
	}
	return data, nil
}

// decodeTransfer undoes a Content-Transfer-Encoding. A part that is not as it says stays as it is: it may not be needed.
func decodeTransfer(transferEncoding string, data []byte) []byte {
	var plain []byte
	var err error
	switch strings.ToLower(transferEncoding) {
	case "base64":
		plain, err = base64.RawStdEncoding.AppendDecode(nil, bytes.TrimRight(bytes.Join(bytes.Fields(data), nil), "="))
	case "quoted-printable":
		plain, err = io.ReadAll(quotedprintable.NewReader(bytes.NewReader(data)))
	default:
		return data
	}
	if err != nil {
		return data
	}
	return plain
}

// The encoding of XML is given by its byte order mark, else by its charset parameter, else by its declaration (RFC 7303 3.2).

const byteOrderMark = "\ufeff"

// withCharset turns XML into UTF-8, with a mark that overrides its declaration.
func withCharset(charset string, data []byte) []byte {
	if charset == "" || markedEncoding(data) != nil || !slices.ContainsFunc(data, func(b byte) bool { return b >= utf8.RuneSelf }) {
		return data
	}
	from := narrowEncoding(charset)
	if from == nil || from == unicode.UTF8 && !utf8.Valid(data) { // its declaration may know better
		return data
	}
	plain, err := from.NewDecoder().Bytes(data)
	if err != nil {
		return data
	}
	return append([]byte(byteOrderMark), plain...)
}

// markedEncoding knows an encoding by a document's first bytes (XML 1.0 appendix F).
func markedEncoding(data []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(data, []byte(byteOrderMark)):
		return unicode.UTF8
	case len(data) < 2:
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

// narrowEncoding is for a document that starts as ASCII does, and so is not in UTF-16 whatever it says. It is nil if
// the name is not known.
func narrowEncoding(name string) encoding.Encoding {
	if name = strings.ToLower(name); strings.HasPrefix(name, "utf") || strings.HasSuffix(name, "ascii") {
		return unicode.UTF8
	}
	found, _ := ianaindex.IANA.Encoding(name)
	return found
}

var declaredEncoding = regexp.MustCompile(`\sencoding\s*=\s*["']([^"']*)`)

// plainXML gives a document in UTF-8, without its declaration: encoding/xml would refuse any version but 1.0.
func plainXML(data []byte) ([]byte, error) {
	from := markedEncoding(data)
	if from != nil && from != unicode.UTF8 {
		data, _ = from.NewDecoder().Bytes(data) // what is not UTF-16 becomes U+FFFD
	}
	data = bytes.TrimLeft(data, byteOrderMark+" \t\r\n")
	head, rest, closed := bytes.Cut(data, []byte("?>"))
	if !closed || !bytes.HasPrefix(head, []byte("<?xml")) {
		return data, nil
	}
	if from != nil || bytes.HasSuffix(head, []byte(`encoding="UTF-8"`)) {
		return rest, nil
	}
	name := declaredEncoding.FindSubmatch(head)
	if name == nil {
		return rest, nil
	}
	switch from = narrowEncoding(string(name[1])); from {
	case nil:
		return nil, fmt.Errorf("the encoding %.40q is not known: use UTF-8", name[1])
	case unicode.UTF8:
		return rest, nil
	}
	return from.NewDecoder().Bytes(rest)
}
