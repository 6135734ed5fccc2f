package signalling

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

var parser = sip.NewParser()

// parse reads one message and checks that it has what every later step relies on.
func parse(data []byte, from device.Flow) (sip.Message, error) {
	data = normalize(data)
	if err := checkLines(data); err != nil {
		return nil, err
	}
	msg, err := parser.ParseSIP(data)
	if errors.Is(err, sip.ErrParseReadBodyIncomplete) {
		return nil, errors.New("the body is shorter than its Content-Length")
	}
	if err != nil {
		return nil, err
	}
	switch {
	case msg.Via() == nil || msg.From() == nil || msg.To() == nil || msg.CallID() == nil || msg.CSeq() == nil:
		return nil, errors.New("one of Via, From, To, Call-ID and CSeq is missing")
	case len(msg.GetHeaders("From")) > 1 || len(msg.GetHeaders("To")) > 1:
		return nil, errors.New("there is more than one From or To")
	}
	cseq := msg.CSeq()
	cseq.MethodName = sip.RequestMethod(strings.ToUpper(strings.TrimSpace(string(cseq.MethodName))))
	if req, ok := msg.(*sip.Request); ok {
		if cseq.MethodName != req.Method {
			return nil, errors.New("the method in CSeq is not the request's")
		}
		if !strings.EqualFold(req.SipVersion, "SIP/2.0") {
			return nil, errors.New("the version is not SIP/2.0")
		}
		stamp(req.Via(), from.Remote)
	}
	msg.SetTransport(string(from.Transport))
	msg.SetSource(from.Remote.String())
	return msg, nil
}

// checkLines refuses headers that a proxy may have read otherwise than the parser would. A P-Asserted-Identity could
// else pass a trusted proxy unseen, with a stray character before or after its name.
func checkLines(data []byte) error {
	head, _, _ := bytes.Cut(data, []byte("\r\n\r\n"))
	number := 0
	for line := range bytes.SplitSeq(head, []byte("\r\n")) {
		name, _, _ := bytes.Cut(line, []byte(":"))
		switch number++; {
		case bytes.IndexByte(line, '\r') >= 0:
			return fmt.Errorf("line %d has a CR without an LF", number)
		case number == 1, number > 2 && bytes.IndexAny(line, " \t") == 0: // no header, or the rest of one
		case bytes.ContainsFunc(bytes.TrimRight(name, " \t"), func(r rune) bool { return r <= ' ' || r > '~' }):
			return fmt.Errorf("the header's name on line %d is not a token", number)
		}
	}
	return nil
}

// normalize gives every line before the body a CRLF. A bare LF would else stay inside a header's value.
func normalize(data []byte) []byte {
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
	"v": "via", "c": "content-type", "f": "from", "t": "to", "i": "call-id", "l": "content-length", "k": "supported", "o": "event", "x": "session-expires",
}

func fullName(name string) string {
	name = sip.HeaderToLower(name)
	if full, ok := compactNames[name]; ok {
		return full
	}
	return name
}

// splitHeader gives a line's full name in lower case, and its value.
func splitHeader(line []byte) (string, []byte) {
	name, value, _ := bytes.Cut(line, []byte(":"))
	return fullName(string(bytes.TrimRight(name, " \t"))), bytes.TrimSpace(value)
}

// rawResponse answers a request that could not be parsed, from its lines. It is nil for what must not be answered: a
// response, an ACK, or data with no Via, which is not SIP.
func rawResponse(request []byte, status Status, headers ...sip.Header) []byte {
	head, _, _ := bytes.Cut(normalize(request), []byte("\r\n\r\n"))
	lines := bytes.Split(head, []byte("\r\n"))
	if first := bytes.ToUpper(lines[0]); bytes.HasPrefix(first, []byte("SIP/")) || bytes.HasPrefix(first, []byte("ACK ")) {
		return nil
	}
	out := fmt.Appendf(nil, "SIP/2.0 %d %s\r\n", status, status.reason())
	hasVia := false
	for _, line := range lines[1:] {
		name, _ := splitHeader(line)
		if !slices.Contains([]string{"via", "from", "to", "call-id", "cseq"}, name) {
			continue
		}
		hasVia = hasVia || name == "via"
		if out = append(out, line...); name == "to" && !bytes.Contains(line, []byte("tag=")) {
			out = append(out, ";tag="+NewToken()...)
		}
		out = append(out, "\r\n"...)
	}
	if !hasVia {
		return nil
	}
	for _, h := range headers {
		out = append(out, h.String()+"\r\n"...)
	}
	return append(out, "Content-Length: 0\r\n\r\n"...)
}
