package multicast

import (
	"net/netip"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// Send is a message to put on a bearer.
type Send struct {
	Route   Route
	To      netip.AddrPort
	Message mcpt.BearerMessage
}

// Schedule times Map and Unmap Group To Bearer. With its zero value all are due at once, as for a pod that takes over.
type Schedule struct{ sent map[uint32]sent }

type sent struct {
	nextMap time.Time
	unmaps  int
}

// Due gives what is to be sent now. A mapping is not made known to radios until it is ready.
func (s *Schedule) Due(t Table, ready map[uint32]bool, now time.Time) (due []Send) {
	next := make(map[uint32]sent, len(t))
	for _, m := range t {
		state := s.sent[m.ID]
		// The SSRC tells a radio that a call has been mapped anew, should it have missed the Unmap.
		message := mcpt.BearerMessage{SSRC: m.ID, Group: m.GroupID}
		switch {
		case m.Open() && ready[m.ID] && !now.Before(state.nextMap):
			if state.nextMap = state.nextMap.Add(T16); state.nextMap.Before(now) {
				state.nextMap = now.Add(T16)
			}
			message.Type, message.TMGI = mcpt.MapGroup, m.Route.TMGI
			message.Subchannel = mcpt.Subchannel{AudioLine: sdp.BearerSpeechLine, FloorLine: sdp.FirstGeneralLine, Audio: m.Audio(), Floor: m.Floor()}
			due = append(due, Send{m.Route, m.Route.General, message})
		case state.unmaps < m.Unmaps && now.Sub(m.Closed) >= time.Duration(state.unmaps)*T17:
			state.unmaps++
			message.Type = mcpt.UnmapGroup
			due = append(due, Send{m.Route, m.Floor(), message})
		}
		next[m.ID] = state
	}
	s.sent = next
	return due
}
