package signalling

import (
	"bytes"
	"net/netip"
	"strconv"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const maxForwards = 70

// render writes a request out, in one allocation for a body of one part.
func (s *Stack) render(out *Outgoing, d *device.Dialog, local netip.AddrPort, branch string) []byte {
	c := &s.clients
	c.text = c.appendRequest(c.text[:0], out, d, local, branch)
	return bytes.Clone(c.text)
}

func (c *clients) appendRequest(b []byte, out *Outgoing, d *device.Dialog, local netip.AddrPort, branch string) []byte {
	method, hops := string(out.Method), uint32(maxForwards)
	if out.MaxForwards != nil {
		hops = min(*out.MaxForwards, hops)
	}
	b = appendAll(b, method, " ", requestTarget(d.Target), " SIP/2.0\r\nVia: SIP/2.0/", string(out.Flow.Transport), " ")
	b = appendAll(local.AppendTo(b), ";branch=", branch, ";rport\r\n")
	for _, hop := range d.Route {
		b = appendAll(b, "Route: ", hop, "\r\n")
	}
	b = appendAll(b, "Max-Forwards: ", strconv.Itoa(int(hops)), "\r\nFrom: ")
	if out.Name != "" {
		b = appendAll(b, Quote(out.Name), " ")
	}
	b = appendAll(b, "<", d.LocalURI, ">;tag=", d.LocalTag, "\r\nTo: <", d.RemoteURI, ">")
	if d.RemoteTag != "" {
		b = appendAll(b, ";tag=", d.RemoteTag)
	}
	b = strconv.AppendUint(appendAll(b, "\r\nCall-ID: ", d.CallID, "\r\nCSeq: "), uint64(d.LocalSeq), 10)
	b = appendAll(b, " ", method, "\r\n")
	for _, h := range out.Headers {
		b = appendAll(b, h.Name(), ": ", h.Value(), "\r\n")
	}
	contentType, content := body.Join(out.Parts...)
	if out.Circular != nil {
		whole := out.Circular.For(out.Recipient, c.content)
		contentType, content, c.content = whole.Type, whole.Data, whole.Data
	}
	if contentType != "" {
		b = appendAll(b, "Content-Type: ", contentType, "\r\n")
	}
	b = append(strconv.AppendInt(append(b, "Content-Length: "...), int64(len(content)), 10), "\r\n\r\n"...)
	return append(b, content...)
}

func appendAll(b []byte, texts ...string) []byte {
	for _, text := range texts {
		b = append(b, text...)
	}
	return b
}

// requestTarget is requestURI as text. It does not take apart a target that has nothing to leave out.
func requestTarget(target string) string {
	special := func(r rune) bool { return r <= ' ' || r >= 0x7f || r == ';' || r == '?' || r == '<' || r == '>' }
	if strings.HasPrefix(target, "sip:") && !strings.ContainsFunc(target, special) {
		return target
	}
	uri := requestURI(target)
	return uri.String()
}
