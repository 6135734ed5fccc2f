package signalling

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// parse reads one message, checks that it has what every later step relies on, and notes where it came from.
func parse(data []byte, from device.Flow) (sip.Message, error) {
	msg, err := parseMessage(data)
	if err != nil {
		return nil, err
	}
	if req, ok := msg.(*sip.Request); ok {
		stamp(req.Via(), from.Remote)
	}
	msg.SetTransport(string(from.Transport))
	return msg, nil
}

// ParseEnclosed reads a message/sip body.
func ParseEnclosed(data []byte) (sip.Message, error) { return parseMessage(data) }

func parseMessage(data []byte) (sip.Message, error) {
	head, content, _ := bytes.Cut(normalize(data), []byte("\r\n\r\n"))
	start, fields := splitHead(head)
	if err := checkLines(start, fields); err != nil {
		return nil, err
	}
	msg, err := parseStartLine(start)
	if err != nil {
		return nil, err
	}
	if content, err = cutToLength(content, fields); err != nil {
		return nil, err
	}
	if content, fields, err = decodeContent(content, fields, maxMessageBytes-len(head)); err != nil {
		return nil, err
	}
	for _, f := range fields {
		if err := f.addTo(msg); err != nil {
			return nil, fmt.Errorf("%s: %w", f.name, err)
		}
	}
	if err := checkHeaders(msg, fields); err != nil {
		return nil, err
	}
	dropPasswords(msg)
	msg.AppendHeader(new(sip.ContentLengthHeader(len(content)))) // or SetBody would search for one
	msg.SetBody(content)
	return msg, nil
}

// field is a header, unfolded.
type field struct {
	name, value string
	key         string // the full name in lower case
	line        int
	hasColon    bool
}

// splitHead takes apart the lines before a body, which end in CRLF. It copies them.
func splitHead(head []byte) (start string, fields []field) {
	return appendFields(make([]field, 0, 24), head) // inlined, so the fields can be on the caller's stack
}

func appendFields(fields []field, head []byte) (string, []field) {
	start, rest, _ := strings.Cut(string(head), "\r\n")
	for number := 2; rest != ""; {
		end, lines := 0, 0
		for lines == 0 || end < len(rest) && isBlank(rest[end]) {
			line, _, _ := strings.Cut(rest[end:], "\n")
			end, lines = min(end+len(line)+1, len(rest)), lines+1
		}
		name, value, hasColon := strings.Cut(strings.TrimSuffix(rest[:end], "\r\n"), ":")
		for name != "" && isBlank(name[len(name)-1]) {
			name = name[:len(name)-1]
		}
		if lines > 1 {
			value = unfold(value)
		}
		fields = append(fields, field{name: name, value: trim(value), key: fullName(name), line: number, hasColon: hasColon})
		rest, number = rest[end:], number+lines
	}
	return start, fields
}

func unfold(value string) string {
	lines := strings.Split(value, "\r\n")
	for i := range lines {
		lines[i] = trim(lines[i])
	}
	return strings.Join(lines, " ")
}

// checkLines refuses headers that a proxy may have read otherwise than the parser would. A P-Asserted-Identity could
// else pass a trusted proxy unseen, with a stray character before or after its name.
func checkLines(start string, fields []field) error {
	if strings.Contains(start, "\r") {
		return errors.New("line 1 has a CR without an LF")
	}
	for _, f := range fields {
		switch {
		case strings.Contains(f.name, "\r") || strings.Contains(f.value, "\r"):
			return fmt.Errorf("line %d has a CR without an LF", f.line)
		case !f.hasColon:
			return fmt.Errorf("line %d has no colon", f.line)
		case !isToken(f.name):
			return fmt.Errorf("the header's name on line %d is not a token", f.line)
		}
	}
	return nil
}

func (f field) addTo(msg sip.Message) error {
	parser, known := valueParsers[f.key]
	switch {
	case f.key == "content-length": // it is set with the body
		return nil
	case !known && len(f.name) == 1:
		f.name = f.key
		fallthrough
	case !known:
		msg.AppendHeader(sip.NewHeader(f.name, f.value))
		return nil
	}
	value, rest := f.value, ""
	if parser.list {
		value, rest = cutAt(f.value, ',')
	}
	for more := value != "" || !parser.list; more; more = value != "" {
		h, err := parser.parse(value)
		if err != nil {
			return err
		}
		msg.AppendHeader(h)
		value, rest = cutAt(rest, ',')
	}
	return nil
}

func checkHeaders(msg sip.Message, fields []field) error {
	if msg.Via() == nil || msg.From() == nil || msg.To() == nil || msg.CallID() == nil || msg.CSeq() == nil {
		return errors.New("one of Via, From, To, Call-ID and CSeq is missing")
	}
	var seen [4]bool
	for _, f := range fields {
		if i := slices.Index([]string{"from", "to", "call-id", "cseq"}, f.key); i >= 0 {
			if seen[i] {
				return fmt.Errorf("there is more than one %s", f.name)
			}
			seen[i] = true
		}
	}
	if req, ok := msg.(*sip.Request); ok && req.CSeq().MethodName != req.Method {
		return errors.New("the method in CSeq is not the request's")
	}
	return nil
}

// declaredLength is -1 if there is no Content-Length.
func declaredLength(fields []field) (int, error) {
	length := -1
	for _, f := range fields {
		if f.key != "content-length" {
			continue
		}
		n, err := strconv.ParseUint(f.value, 10, 31)
		if errors.Is(err, strconv.ErrRange) {
			n, err = maxMessageBytes, nil // too large either way
		}
		if err != nil || length >= 0 && length != int(n) {
			return 0, errLength
		}
		length = int(n)
	}
	return length, nil
}

// bodyLength is how many bytes follow a message's head on a connection.
func bodyLength(head []byte) (int, error) {
	_, fields := splitHead(normalize(head))
	length, err := declaredLength(fields)
	return max(length, 0), err
}

// cutToLength copies the body. It is the rest of a datagram unless a Content-Length says less (RFC 3261 18.3).
func cutToLength(rest []byte, fields []field) ([]byte, error) {
	switch length, err := declaredLength(fields); {
	case err != nil:
		return nil, err
	case length > len(rest):
		return nil, errors.New("the body is shorter than its Content-Length")
	case length >= 0:
		rest = rest[:length]
	}
	if len(rest) == 0 {
		return nil, nil
	}
	return bytes.Clone(rest), nil
}

// decodeContent undoes a Content-Encoding and drops that header. One that is not known stays, for the request's refusal.
func decodeContent(content []byte, fields []field, limit int) ([]byte, []field, error) {
	isEncoding := func(f field) bool { return f.key == "content-encoding" }
	if !slices.ContainsFunc(fields, isEncoding) {
		return content, fields, nil
	}
	var codings []string
	for _, f := range fields {
		if isEncoding(f) {
			codings = append(codings, f.value)
		}
	}
	plain, err := body.Decode(strings.Join(codings, ","), content, limit)
	if errors.Is(err, body.ErrEncoding) {
		return content, fields, nil
	}
	return plain, slices.DeleteFunc(fields, isEncoding), err
}

// normalize gives every line before the body a CRLF. A bare LF would else stay inside a header's value.
func normalize(data []byte) []byte {
	data = bytes.TrimLeft(data, "\r\n") // or the first line would pass for the last
	if head, _, found := bytes.Cut(data, []byte("\r\n\r\n")); found && bytes.Count(head, []byte("\n")) == bytes.Count(head, []byte("\r\n")) {
		return data
	}
	var out []byte
	for len(data) > 0 {
		var line []byte
		line, data, _ = bytes.Cut(data, []byte("\n"))
		line = bytes.TrimRight(line, "\r")
		if out = append(append(out, line...), "\r\n"...); len(line) == 0 {
			return append(out, data...)
		}
	}
	return append(out, "\r\n"...)
}

// stamp notes in a Via where its request really came from (RFC 3261 18.2.1, RFC 3581).
func stamp(via *sip.ViaHeader, source netip.AddrPort) {
	_, wantsPort := param(via.Params, "rport")
	if wantsPort {
		via.Params.Add("rport", strconv.Itoa(int(source.Port())))
	}
	if wantsPort || hostAddr(via.Host) != source.Addr() {
		via.Params.Add("received", source.Addr().String())
	}
}

// hostAddr is the zero address for a host that is a name. No name in a message is ever looked up.
func hostAddr(host string) netip.Addr {
	addr, _ := netip.ParseAddr(strings.Trim(host, "[]"))
	return addr.Unmap()
}

var compactNames = map[string]string{
	"a": "accept-contact", "b": "referred-by", "c": "content-type", "d": "request-disposition", "e": "content-encoding", "f": "from",
	"i": "call-id", "j": "reject-contact", "k": "supported", "l": "content-length", "m": "contact", "o": "event", "r": "refer-to",
	"s": "subject", "t": "to", "u": "allow-events", "v": "via", "x": "session-expires", "y": "identity",
}

func fullName(name string) string {
	switch name { // the usual ones that sipgo would make a copy of
	case "Authorization":
		return "authorization"
	case "Expires":
		return "expires"
	case "User-Agent":
		return "user-agent"
	case "Supported":
		return "supported"
	case "Allow":
		return "allow"
	case "Event":
		return "event"
	}
	if name = sip.HeaderToLower(name); len(name) == 1 {
		return cmp.Or(compactNames[name], name)
	}
	return name
}

// echoed are the headers that a response repeats.
var echoed = map[string]string{"via": "Via", "from": "From", "to": "To", "call-id": "Call-ID", "cseq": "CSeq"}

// rawResponse answers a request that could not be parsed, from its lines. It is nil for what must not be answered: a
// response, an ACK, or data with no Via, which is not SIP.
func rawResponse(request []byte, status Status, headers ...sip.Header) []byte {
	head, _, _ := bytes.Cut(normalize(request), []byte("\r\n\r\n"))
	start, fields := splitHead(head)
	if start = strings.ToUpper(start); strings.HasPrefix(start, "SIP/") || strings.HasPrefix(start, "ACK ") {
		return nil
	}
	out := fmt.Appendf(nil, "SIP/2.0 %d %s\r\n", status, status.reason())
	hasVia := false
	for _, f := range fields {
		name := echoed[f.key]
		if name == "" || strings.Contains(f.value, "\r") {
			continue
		}
		if hasVia = hasVia || name == "Via"; name == "To" {
			if _, tag := Cut(f.value, "tag"); tag == "" {
				f.value += ";tag=" + NewToken()
			}
		}
		out = append(out, name+": "+f.value+"\r\n"...)
	}
	if !hasVia {
		return nil
	}
	for _, h := range headers {
		out = append(out, h.String()+"\r\n"...)
	}
	return append(out, "Content-Length: 0\r\n\r\n"...)
}
