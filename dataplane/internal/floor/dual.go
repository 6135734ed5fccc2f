package floor

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Dual floor (TS 24.380 clause 6.3.6). The emergency user holds the floor like any talker, so its T1 and T2 are the
// standard's T11 and T12, and requests are ranked against it. The talker before it goes on as Server.overridden.

// Overridden is the leg that goes on talking under an emergency user, or "".
func (s *Server) Overridden() string {
	if s.overridden == nil {
		return ""
	}
	return s.overridden.Leg
}

// heardBesides reports whether anybody but two talkers would hear an overridden one.
func (s *Server) heardBesides(a, b *participant) bool { return s.hearers > a.hearer()+b.hearer() }

// hearer is what a participant adds to Server.hearers.
func (p Participant) hearer() int {
	if p.HearsOverridden {
		return 1
	}
	return 0
}

// override gives the floor to the emergency user at the head of the queue, at once.
func (s *Server) override(now time.Time) {
	if s.talk.revoked() || !s.heardBesides(s.talk.participant, s.queue[0].participant) {
		s.cut(now, s.talk, mcpt.RevokePreempted)
		return
	}
	s.overridden = s.talk
	s.grantNext(now)
}

// reviewOverride leaves one talker when the grounds for two have gone.
func (s *Server) reviewOverride(now time.Time) {
	switch first, second := s.overridden, s.talk; {
	case first == nil:
	case second.Level != Emergency && first.Level == Emergency:
		s.cut(now, second, mcpt.RevokePreempted)
	case second.Level != Emergency, !s.heardBesides(first.participant, second.participant):
		s.cut(now, first, mcpt.RevokePreempted)
	}
}

// endOverridden makes the overriding talker the ordinary one.
func (s *Server) endOverridden(now time.Time) {
	s.overridden = nil
	s.emitGrant()
	s.tell(now, s.talk.participant)
	s.announce()
}

// endOverride gives the floor back to the overridden talker. If another emergency user waits it goes straight there,
// so that not a packet of the overridden voice reaches the others between the two.
func (s *Server) endOverride(now time.Time) {
	first := s.overridden
	s.talk, s.overridden = first, nil
	if first.Level != Emergency && len(s.queue) > 0 && s.queue[0].Level == Emergency {
		s.announceOverrideEnd()
		s.override(now)
		return
	}
	s.grants++ // voice under the overriding talker's number has silenced all before it
	s.emitGrant()
	s.announceOverrideEnd()
	s.announce()
}

func (s *Server) announceOverrideEnd() {
	m := s.numberedMessage(nil)
	m.Indicator |= mcpt.DualFloor
	s.emit(Broadcast{Message: m})
}
