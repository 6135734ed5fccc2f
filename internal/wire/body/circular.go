package body

import (
	"bytes"
	"crypto/rand"
	"strings"
)

// Circular is a body that is written once for many recipients, and differs only in its mcptt-request-uri.
type Circular struct {
	info          Info
	others        Parts
	contentType   string
	boundary      string
	before, after []byte
}

// NewCircular takes the mcptt-info, whose RequestURI it ignores, and the parts that follow it.
func NewCircular(info Info, others Parts) *Circular {
	info.RequestURI = rand.Text() // in no other place
	contentType, data := Join(append(Parts{info.Part()}, others...)...)
	c := &Circular{info: info, others: others, contentType: contentType}
	_, c.boundary, _ = strings.Cut(contentType, ";boundary=")
	c.before, c.after, _ = bytes.Cut(data, []byte(info.RequestURI))
	return c
}

// For gives one recipient's whole body, as a part that Join passes on as it is. It may be written over buf.
func (c *Circular) For(recipient string, buf []byte) Part {
	if recipient == "" || c.boundary != "" && strings.Contains(recipient, c.boundary) {
		info := c.info
		info.RequestURI = recipient
		contentType, data := Join(append(Parts{info.Part()}, c.others...)...)
		return Part{contentType, data}
	}
	return Part{c.contentType, append(writer(append(buf[:0], c.before...)).text(recipient), c.after...)}
}
