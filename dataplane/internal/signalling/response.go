package signalling

import (
	"strconv"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Most answers are written straight from their requests. Sipgo would copy each header, and then make a string of each.

// draft is a message that is being written.
type draft []byte

func (d *draft) put(texts ...string) {
	for _, text := range texts {
		*d = append(*d, text...)
	}
}

func (d *draft) putNumber(n int) { *d = strconv.AppendInt(*d, int64(n), 10) }

// response writes a final answer to a request that is no INVITE (RFC 3261 8.2.6).
func (d *draft) response(r *Request, status Status, parts body.Parts, headers []sip.Header) {
	d.put("SIP/2.0 ")
	d.putNumber(int(status))
	d.put(" ", status.reason(), "\r\n")
	if status < 300 && r.Method != sip.REGISTER {
		for hop := range Values(r, "record-route") {
			d.put("Record-Route: ", hop, "\r\n")
		}
	}
	for _, h := range r.Headers() {
		if via, ok := h.(*sip.ViaHeader); ok {
			d.via(via)
		}
	}
	d.address("From: ", r.From().DisplayName, &r.From().Address, r.From().Params)
	d.address("To: ", r.To().DisplayName, &r.To().Address, sip.HeaderParams{{K: "tag", V: r.Tag()}})
	d.put("Call-ID: ", r.CallID().Value(), "\r\nCSeq: ")
	*d = strconv.AppendUint(*d, uint64(r.CSeq().SeqNo), 10)
	d.put(" ", string(r.Method), "\r\n")
	for _, h := range headers {
		d.put(h.Name(), ": ", h.Value(), "\r\n")
	}
	contentType, content := body.Join(parts...)
	if contentType != "" {
		d.put("Content-Type: ", contentType, "\r\n")
	}
	d.put("Content-Length: ")
	d.putNumber(len(content))
	d.put("\r\n\r\n")
	*d = append(*d, content...)
}

func (d *draft) via(via *sip.ViaHeader) {
	d.put("Via: ", via.ProtocolName, "/", via.ProtocolVersion, "/", via.Transport, " ", via.Host)
	if via.Port > 0 {
		d.put(":")
		d.putNumber(via.Port)
	}
	d.params(via.Params)
}

func (d *draft) address(header, name string, uri *sip.Uri, params sip.HeaderParams) {
	if d.put(header); name != "" {
		d.put(`"`, name, `" `)
	}
	*d = append(appendURI(append(*d, '<'), uri), '>')
	d.params(params)
}

// params end a line.
func (d *draft) params(params sip.HeaderParams) {
	for _, p := range params {
		switch {
		case p.V == "":
			d.put(";", p.K)
		case blanks.anyIn(p.V):
			d.put(";", p.K, `="`, p.V, `"`)
		default:
			d.put(";", p.K, "=", p.V)
		}
	}
	d.put("\r\n")
}

var drafts = sync.Pool{New: func() any { return new(draft) }}

// newDraft gives an empty one, to be put back in drafts.
func newDraft() *draft {
	d := drafts.Get().(*draft)
	*d = (*d)[:0]
	return d
}

// URIText is the String of a URI that was parsed, in one allocation if it is of the usual kind.
func URIText(uri *sip.Uri) string { return string(appendURI(make([]byte, 0, 128), uri)) }

func appendURI(to []byte, uri *sip.Uri) []byte {
	if uri.Scheme != "sip" || uri.Password != "" || len(uri.UriParams)+len(uri.Headers) > 0 {
		return append(to, uri.String()...)
	}
	if to = append(to, "sip:"...); uri.User != "" {
		to = append(append(to, uri.User...), '@')
	}
	if to = append(to, uri.Host...); uri.Port > 0 {
		to = strconv.AppendInt(append(to, ':'), int64(uri.Port), 10)
	}
	return to
}
