package body

import (
	"bytes"
	"errors"
	"strings"
)

// Multiparts are read here (RFC 2046 5.1.1), since mime/multipart loses every part over a flaw in one part's headers,
// or over line ends of both sorts. An alert must not be lost over its location.

// rawPart is a part that is yet to be decoded.
type rawPart struct {
	headers []string // unfolded
	content []byte
}

// cutParts gives what lies between a multipart's delimiters.
func cutParts(boundary string, data []byte) (parts []rawPart, err error) {
	dashed, start, at, lineEnd := []byte("--"+boundary), -1, 0, []byte("\n")
	for line := range bytes.Lines(data) {
		before := at
		at += len(line)
		rest, found := bytes.CutPrefix(line, dashed)
		rest, last := bytes.CutPrefix(rest, []byte("--"))
		if !found || len(bytes.TrimSpace(rest)) > 0 {
			continue
		}
		switch {
		case len(parts) == MaxParts:
			return nil, errTooManyParts
		case start >= 0:
			parts = append(parts, readPart(trimLineEnd(data[start:before], lineEnd)))
		case bytes.HasSuffix(line, []byte("\r\n")):
			lineEnd = []byte("\r\n")
		}
		if start = at; last {
			return parts, nil
		}
	}
	return nil, errors.New("the multipart body lacks its closing boundary")
}

// trimLineEnd takes off the line end that belongs to the next delimiter. Among bare LFs, a CR before it is content.
func trimLineEnd(part, usual []byte) []byte {
	if rest, found := bytes.CutSuffix(part, usual); found {
		return rest
	}
	return bytes.TrimSuffix(part, []byte("\n"))
}

// maxPartHeaders bounds the lines that are kept of a part's head.
const maxPartHeaders = 64

func readPart(data []byte) rawPart {
	p := rawPart{content: []byte{}} // to Find, nil is no part at all
	for count := 0; len(data) > 0; count++ {
		var line []byte
		line, data, _ = bytes.Cut(data, []byte("\n"))
		switch line = bytes.TrimSuffix(line, []byte("\r")); {
		case len(line) == 0:
			p.content = data
			return p
		case count >= maxPartHeaders:
		case (line[0] == ' ' || line[0] == '\t') && count > 0:
			p.headers[len(p.headers)-1] += string(line)
		default:
			p.headers = append(p.headers, string(line))
		}
	}
	return p
}

// header takes what SIP allows as well: a compact name, and spaces before the colon.
func (p rawPart) header(names ...string) string {
	for _, wanted := range names {
		for _, line := range p.headers {
			if name, value, _ := strings.Cut(line, ":"); strings.EqualFold(strings.TrimSpace(name), wanted) {
				return strings.TrimSpace(value)
			}
		}
	}
	return ""
}
