package floor

import "github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"

// Decision is what a Fact tells of.
type Decision uint8

// The decisions.
const (
	Granted Decision = iota + 1
	Denied
	Preempted
)

// Fact is a decision as it is made. Unlike the messages that announce it, it is never repeated, not even by a server
// that inherits the floor.
type Fact struct {
	Decision Decision
	Who      Participant
	By       Participant // who pre-empts
	Cause    mcpt.Cause  // of a denial
}

// Observe has the server tell of each Fact, in the middle of the event that causes it.
func (s *Server) Observe(observer func(Fact)) { s.observer = observer }

func (s *Server) decided(f Fact) {
	if s.observer != nil {
		s.observer(f)
	}
}

// preempting notes that the head of the queue takes the floor from a talker who was not about to lose it anyway.
func (s *Server) preempting() {
	if !s.talk.revoked() {
		s.decided(Fact{Decision: Preempted, Who: s.talk.Participant, By: s.queue[0].Participant})
	}
}
