package radio

import (
	"slices"

	"github.com/pion/rtp"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// seenWindow is more packets, and more floor messages, than a server sends again.
const seenWindow = 512

// seen finds what a call gets twice, by a bearer and by unicast. A nil one finds nothing, so that a radio without
// multicast shows a server's duplicates.
type seen struct {
	packets map[packetID]struct{}
	order   [seenWindow]packetID
	next    int

	numbered bool
	latest   mcpt.Message
}

// packetID has the timestamp too, since a talker may start its sequence numbers afresh.
type packetID struct {
	ssrc, timestamp uint32
	sequence        uint16
}

func newSeen(c *Call) *seen {
	if c.radio.receiver.conn == nil || c.private {
		return nil
	}
	return &seen{packets: map[packetID]struct{}{}}
}

// speech reports whether a packet has come before, and notes it.
func (s *seen) speech(h rtp.Header) bool {
	if s == nil {
		return false
	}
	id := packetID{h.SSRC, h.Timestamp, h.SequenceNumber}
	if _, before := s.packets[id]; before {
		return true
	}
	delete(s.packets, s.order[s.next])
	s.packets[id], s.order[s.next], s.next = struct{}{}, id, (s.next+1)%seenWindow
	return false
}

func withoutRepeats(packets []Packet) []Packet {
	had := map[packetID][]amr.Frame{}
	return slices.DeleteFunc(slices.Clone(packets), func(p Packet) bool {
		id := packetID{p.SSRC, p.Timestamp, p.Sequence}
		before, numbered := had[id]
		had[id] = p.Frames
		return numbered && slices.EqualFunc(before, p.Frames, SameFrame)
	})
}

// floor reports whether a Floor Taken or Floor Idle has come before or been overtaken, and notes it. The radio's own
// copy still counts if it takes back the permission that the bearer gave to all.
func (s *seen) floor(m mcpt.Message, onBearer bool) bool {
	if s == nil || m.Has&mcpt.HasSequence == 0 {
		return false
	}
	behind := s.latest.Sequence - m.Sequence
	corrects := behind == 0 && !onBearer && s.latest.Permission && !m.Permission
	if s.numbered && behind < seenWindow && !corrects {
		return true
	}
	s.numbered, s.latest = true, m
	return false
}
