package floor

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// A call's new owner rebuilds the floor piece by piece, as it hears what the participants were last told. The same
// methods merge the floors of two owners.

// sequenceJump is added to an inherited sequence number, as some participants may have been sent later ones.
const sequenceJump = 1024

// Continue makes the grant and sequence numbers go on from another server's.
func (s *Server) Continue(grant uint64, sequence uint16) {
	s.grants = max(s.grants, grant)
	if next := sequence + sequenceJump; !s.numbered || int16(next-s.sequence) > 0 {
		s.sequence, s.numbered = next, true
	}
}

// Resume lets a participant go on that another server had granted the floor. If somebody talks here too, one of them
// is revoked at once: the newcomer, unless it may pre-empt.
func (s *Server) Resume(now time.Time, leg string, priority uint8) {
	p := s.participants[leg]
	if p == nil || s.talkOf(p) != nil {
		return
	}
	s.dequeue(p)
	p.quietUntil = now.Add(trailingMedia)
	switch r := (&request{participant: p, asked: priority}); {
	case p.ReceiveOnly:
		s.sendRevoke(p, mcpt.RevokeNoPermission)
	case s.talk == nil:
		s.grant(now, r)
	case r.preempts(s.talk):
		s.queue = slices.Insert(s.queue, 0, r)
		s.cut(now, s.talk, mcpt.RevokePreempted)
	default:
		s.sendRevoke(p, mcpt.RevokePreempted)
	}
	s.settle(now)
}

// Requeue gives a participant the place that it was last told it had in the queue, as far as its rank allows.
func (s *Server) Requeue(now time.Time, leg string, priority, position uint8) {
	p := s.participants[leg]
	if p == nil || s.talkOf(p) != nil || s.place(p) >= 0 {
		return
	}
	if p.ReceiveOnly {
		s.deny(p, mcpt.DenyReceiveOnly)
		return
	}
	i := slices.IndexFunc(s.queue, func(r *request) bool { return r.inherited == 0 || r.inherited > position })
	if i < 0 {
		i = len(s.queue)
	}
	s.queue = slices.Insert(s.queue, i, &request{participant: p, asked: priority, position: int(position), inherited: position})
	s.settle(now)
}
