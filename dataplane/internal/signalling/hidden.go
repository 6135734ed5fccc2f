package signalling

import (
	"bytes"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Media goes wherever SDP from a trusted proxy says, since the proxy has checked its addresses. An edge proxy does that
// on the bytes of the body, and so misses SDP that is encoded, or that follows a NUL.

const hiddenSDP = "through this proxy SDP must not be encoded, nor follow a binary part"

// hidesSDP reports whether a message, parsed from data, has SDP that a proxy may have passed unseen. A proxy that
// asserts an identity is an IMS core, which reads bodies as we do.
func hidesSDP(msg sip.Message, data []byte) bool {
	headers := msg.(Headers)
	if len(msg.Body()) == 0 || Header(headers, "p-asserted-identity") != "" {
		return false
	}
	if method := msg.CSeq().MethodName; method != sip.INVITE && method != sip.UPDATE && method != sip.ACK {
		return false // so no alert is lost for it
	}
	parts, _ := body.Split(Header(headers, "content-type"), msg.Body()) // a fault is refused later
	description := parts.Find(body.TypeSDP)
	if description == nil {
		return false
	}
	_, sent, _ := bytes.Cut(normalize(data), []byte("\r\n\r\n"))
	seen, _, _ := bytes.Cut(msg.Body(), []byte{0})
	return !bytes.HasPrefix(sent, msg.Body()) || !bytes.Contains(seen, bytes.TrimRight(description, "\x00\r\n"))
}
