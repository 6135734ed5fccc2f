package call

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Urgent messages have a compact form, since JSON would be a third of the time to a grant. It is their fields in the
// order of Message.code: numbers as varints, and strings after their lengths. That order is a part of the mesh's
// protocol. A later release may add fields at the very end, which this one ignores.

var errCompact = errors.New("a compact message is cut short, or has a value out of range")

// Compact encodes an urgent message, and gives nil for any other.
func (m *Message) Compact() []byte {
	n := slices.Index(urgentKinds[:], m.Kind)
	if n < 0 {
		return nil
	}
	c := coder{data: append(make([]byte, 0, 256), byte(n))}
	m.code(&c)
	return c.data
}

// ParseCompact does not keep data.
func ParseCompact(data []byte) (*Message, error) {
	if len(data) == 0 || int(data[0]) >= len(urgentKinds) {
		return nil, errors.New("a compact message is of no known kind")
	}
	m, c := &Message{Kind: urgentKinds[data[0]]}, coder{reading: true, data: data[1:]}
	if m.code(&c); c.failed {
		return nil, errCompact
	}
	return m, nil
}

func (m *Message) code(c *coder) {
	codeText(c, &m.Call)
	codeNumber(c, &m.Term.N)
	codeText(c, &m.Term.Pod)
	switch m.Kind {
	case kindGrant, kindWitness:
		c.grant(&m.Grant)
	case kindTalker:
		codeText(c, &m.Talker)
	case kindMedia:
		codeText(c, &m.Leg)
	default:
		codeText(c, &m.Leg)
		c.floorMessage(&m.Floor)
	}
}

func (c *coder) grant(g *floor.Grant) {
	codeNumber(c, &g.Number)
	codeNumber(c, &g.Priority)
	for _, p := range [...]*Participant{&g.Holder, &g.Overridden} {
		codeText(c, &p.Leg)
		codeText(c, &p.MCPTTID)
		codeNumber(c, &p.Priority)
		codeNumber(c, &p.Level)
		codeNumber(c, &p.SSRC)
		c.flags(&p.Negotiated, &p.Queueing, &p.ReceiveOnly, &p.HearsOverridden)
	}
}

// floorMessage is not mcpt's own encoding, which leaves out what a radio would not be sent.
func (c *coder) floorMessage(m *mcpt.Message) {
	codeNumber(c, &m.Type)
	c.flags(&m.AckWanted, &m.Permission)
	codeNumber(c, &m.SSRC)
	codeNumber(c, &m.Has)
	codeNumber(c, &m.Priority)
	codeNumber(c, &m.Duration)
	codeNumber(c, &m.Cause)
	codeNumber(c, &m.QueuePosition)
	codeNumber(c, &m.QueuePriority)
	codeText(c, &m.GrantedParty)
	codeNumber(c, &m.Sequence)
	codeNumber(c, &m.Source)
	codeNumber(c, &m.Acked)
	codeNumber(c, &m.Indicator)
	codeNumber(c, &m.AudioSSRC)
}

// coder appends fields to data or, if reading, sets them from it. So one list of fields serves both ways.
type coder struct {
	data            []byte
	reading, failed bool
}

func codeNumber[N ~uint8 | ~uint16 | ~uint32 | ~uint64](c *coder, n *N) {
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, uint64(*n))
		return
	}
	value, size := binary.Uvarint(c.data)
	if *n = N(value); size <= 0 || uint64(*n) != value {
		c.failed = true
		return
	}
	c.data = c.data[size:]
}

func codeText[S ~string](c *coder, s *S) {
	size := uint64(len(*s))
	switch codeNumber(c, &size); {
	case !c.reading:
		c.data = append(c.data, *s...)
	case size > uint64(len(c.data)):
		c.failed = true
	default:
		*s, c.data = S(c.data[:size]), c.data[size:]
	}
}

func (c *coder) flags(flags ...*bool) {
	var bits uint64
	for i, set := range flags {
		if *set {
			bits |= 1 << i
		}
	}
	if codeNumber(c, &bits); c.reading {
		for i, set := range flags {
			*set = bits&(1<<i) != 0
		}
	}
}
