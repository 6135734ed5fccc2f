package media

import (
	"slices"
	"sync/atomic"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Handler hears what a session's legs send. It is called from the relay's goroutines, several at once, and may call
// the methods of Session and Leg. A call that is under way can arrive after its leg has left.
type Handler interface {
	// Floor delivers a Request, Release or QueuePositionRequest. Acks end in the relay.
	Floor(leg string, m mcpt.Message)
	// Media says that the leg sends speech, holder or not: at once for the first packet of a grant, then at most
	// every 250 ms. The SSRC is the packet's own. A Duplex leg's comfort noise is left out, and so is a leg that has
	// no floor control and only listens.
	Media(leg string, ssrc uint32)
	// Learnt says that the leg has a new floor address, so the floor's state must be sent again.
	Learnt(leg string)
}

// Session is one call's legs on this pod.
type Session struct {
	relay   *Relay
	call    string
	handler Handler
	gate    gate
	pods    atomic.Pointer[[]pod.ID]
	roster  atomic.Pointer[roster]  // nil after a change, so that many joins cost one rebuild
	history atomic.Pointer[history] // nil until a leg has left unicast
	size    atomic.Int32            // of legs
	copier  copier

	// Guarded by Relay.mu.
	legs      map[string]*Leg
	returning []*Leg // from a bearer, and waiting for their replay
	closed    bool
}

// NewSession starts a call's session. Voice from other pods goes to the call's newest session.
func (r *Relay) NewSession(call string, h Handler) *Session {
	s := &Session{relay: r, call: call, handler: h, legs: map[string]*Leg{}}
	s.SetPods(nil)
	r.change(func() { r.sessions[call] = s })
	return s
}

// Add puts a leg in the session, in place of any other with that ID, and takes it out of the session that it was in.
func (s *Session) Add(id string, leg *Leg) {
	s.relay.change(func() {
		if s.closed || leg.closed {
			return
		}
		s.remove(id)
		leg.leave()
		leg.membership = membership{session: s, id: id}
		s.legs[id] = leg
		s.size.Add(1)
		s.roster.Store(nil)
	})
}

// Remove takes a leg out of the session, and leaves it open.
func (s *Session) Remove(id string) { s.relay.change(func() { s.remove(id) }) }

// Retire is Leg.Retire, if the session has that leg.
func (s *Session) Retire(id string) {
	s.relay.mu.RLock()
	leg := s.legs[id]
	s.relay.mu.RUnlock()
	if leg != nil {
		leg.Retire()
	}
}

func (s *Session) remove(id string) {
	if leg := s.legs[id]; leg != nil {
		leg.leave()
	}
}

// Close removes every leg and ends the session.
func (s *Session) Close() {
	s.relay.change(func() {
		s.closed = true
		for _, leg := range s.legs {
			leg.leave()
		}
		if s.relay.sessions[s.call] == s {
			delete(s.relay.sessions, s.call)
		}
	})
}

// SetGrant says who may talk.
func (s *Session) SetGrant(g Grant) { s.gate.set(g) }

// SetPods names the other pods that have legs in the call.
func (s *Session) SetPods(others []pod.ID) {
	others = slices.Clone(others)
	s.pods.Store(&others)
}
