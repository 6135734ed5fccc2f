package mesh

import "github.com/mcptt-operator/mcptt-operator/internal/compat"

// Codec says how messages of type M travel.
type Codec[M any] struct {
	Order func(M) Order
	// Compact gives a form of the message that is quicker than JSON, or nil if it has none. Parse reads that form, and
	// does not keep data.
	Compact func(M) []byte
	Parse   func(data []byte) (M, error)
}

// encode gives a frame that any peer can read.
func (c Codec[M]) encode(msg M) frame { return c.Order(msg).frame(compat.Marshal(&msg)) }

// encodeFor gives the quickest frame that l's peer can read.
func (c Codec[M]) encodeFor(l *link, msg M) frame {
	if _, direct := l.stream.(*directStream); direct {
		if data := c.Compact(msg); data != nil {
			f := c.Order(msg).frame(data)
			f.compact = true
			return f
		}
	}
	return c.encode(msg)
}

func (c Codec[M]) decode(f frame) (M, error) {
	if f.compact {
		return c.Parse(f.data)
	}
	var msg M
	err := compat.Unmarshal(f.data, &msg)
	return msg, err
}
