package load

import (
	"bytes"
	"iter"
	"time"
)

// message is a SIP message, cut just far enough to answer it. Its slices are the datagram's.
type message struct {
	status     int    // 0 in a request
	reason     []byte // of a response
	method     []byte // of CSeq
	serial     uint32 // of CSeq
	callID, to []byte
	head, body []byte // head has the header lines
	arrived    time.Time
}

var (
	lineEnd = []byte("\r\n")
	headEnd = []byte("\r\n\r\n")
	// compact has the short forms of the headers that are read.
	compact = map[string]byte{"via": 'v', "from": 'f', "to": 't', "call-id": 'i', "contact": 'm', "content-type": 'c'}
)

// scan reports whether a datagram is a SIP message.
func (m *message) scan(d datagram) bool {
	head, content, whole := bytes.Cut(d.data, headEnd)
	first, head, _ := bytes.Cut(head, lineEnd)
	*m = message{head: head, body: content, arrived: d.arrived}
	if rest, isResponse := bytes.CutPrefix(first, []byte("SIP/2.0 ")); isResponse {
		var status uint32
		if status, m.reason = number(rest); status < 100 || status > 699 {
			return false
		}
		m.status = int(status)
	}
	for name, value := range m.headers() {
		switch {
		case is(name, "call-id", 'i'):
			m.callID = value
		case is(name, "to", 't'):
			m.to = value
		case is(name, "cseq", 0):
			m.serial, m.method = number(value)
		}
		if m.callID != nil && m.to != nil && m.method != nil {
			return whole
		}
	}
	return false
}

// number reads the digits at the start of a text, and gives what follows them.
func number(text []byte) (n uint32, rest []byte) {
	for len(text) > 0 && text[0]-'0' <= 9 {
		n, text = n*10+uint32(text[0]-'0'), text[1:]
	}
	return n, bytes.TrimSpace(text)
}

func is(name []byte, full string, short byte) bool {
	return len(name) == len(full) && bytes.EqualFold(name, []byte(full)) || len(name) == 1 && name[0]|0x20 == short
}

func (m *message) headers() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for line := range bytes.Lines(m.head) {
			if colon := bytes.IndexByte(line, ':'); colon > 0 && !yield(line[:colon], bytes.TrimSpace(line[colon+1:])) {
				return
			}
		}
	}
}

// header gives the first value of a header, whose name is in lower case.
func (m *message) header(full string) []byte {
	short := compact[full]
	for name, value := range m.headers() {
		if is(name, full, short) {
			return value
		}
	}
	return nil
}

// appendResponse begins a response with the headers that it copies from the request.
func (m *message) appendResponse(b []byte, status string) []byte {
	b = append(append(append(b, "SIP/2.0 "...), status...), lineEnd...)
	for name, value := range m.headers() {
		to := is(name, "to", 't')
		if to || is(name, "via", 'v') || is(name, "from", 'f') || is(name, "call-id", 'i') || is(name, "cseq", 0) || is(name, "record-route", 0) {
			if b = append(append(append(b, name...), ": "...), value...); to && !m.inDialog() {
				b = append(b, ownTag...)
			}
			b = append(b, lineEnd...)
		}
	}
	return b
}

// ownTag serves every dialog, since their Call-IDs differ.
const ownTag = ";tag=load"

func (m *message) inDialog() bool { return bytes.Contains(m.to, []byte(";tag=")) }

// between gives what stands between the first opening and the next closing, or up to the end if there is none.
func between(text []byte, opening, closing string) []byte {
	_, text, _ = bytes.Cut(text, []byte(opening))
	text, _, _ = bytes.Cut(text, []byte(closing))
	return text
}

// element gives the text of an mcptt-info element that is wrapped, as the server writes them.
func element(xml []byte, name, wrapper string) []byte {
	return between(between(xml, "<"+name+" ", "</"+name+">"), "<"+wrapper+">", "<")
}

// description finds the SDP in a body, whether that is multipart or not.
func description(content []byte) []byte {
	start := bytes.Index(content, []byte("v=0\r\n"))
	if start < 0 {
		return nil
	}
	content, _, _ = bytes.Cut(content[start:], []byte("\r\n--"))
	return content
}
