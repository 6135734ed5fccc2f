package edge

import (
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// callEvents brings call control's events onto the loop, each call's in order.
type callEvents struct{ *Edge }

func (e callEvents) Started(s call.Session, invite bool) {
	e.loop.Post(func() { e.inTurn(device.Call(s.Call), false, func() { e.onStarted(s, invite) }) })
}

func (e callEvents) Ended(s call.Session) {
	e.loop.Post(func() { e.inTurn(device.Call(s.Call), false, func() { e.onEnded(s) }) })
}

func (e callEvents) Talking(name, mcpttID string) {
	e.loop.Post(func() {
		e.inTurn(device.Call(name), false, func() {
			if s := e.sessions[device.Call(name)]; s != nil {
				s.talker = mcpttID
			}
		})
	})
}

func (e callEvents) Admitted(id string, a call.Admission) {
	e.aboutLeg(id, false, func(l *leg) { e.onAdmitted(l, a) })
}

func (e callEvents) Dropped(id string, why call.Reason) {
	e.aboutLeg(id, true, func(l *leg) { e.onDropped(l, why) })
}

func (e callEvents) aboutLeg(id string, dropped bool, event func(*leg)) {
	e.loop.Post(func() {
		l := e.legs[id]
		if l == nil {
			return
		}
		e.inTurn(l.Call, dropped && len(e.devices.byCall[l.Call]) > legsAtOnce, func() {
			if l := e.legs[id]; l != nil {
				event(l)
			}
		})
	})
}

// inTurn runs an event at once, unless it is one of many, or others of its call wait.
func (e callEvents) inTurn(name device.Call, ofMany bool, event func()) {
	s := e.sessions[name]
	if s == nil || len(s.held) == 0 && !ofMany {
		event()
	} else if s.held = append(s.held, event); len(s.held) == 1 {
		e.loop.Post(func() { e.runHeld(s) })
	}
}

// runHeld runs all that is left once the session is over, since the next one's events would not wait for it.
func (e callEvents) runHeld(s *session) {
	defer func() { // even after a panic, which the loop contains
		if len(s.held) > 0 {
			e.loop.Post(func() { e.runHeld(s) })
		}
	}()
	for n := 0; len(s.held) > 0 && (n < legsPerTurn || e.sessions[device.Call(s.Call)] != s); n++ {
		event := s.held[0]
		s.held = s.held[1:]
		event()
	}
}
