package floor

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// queueDepth is how many requests may wait. A position must fit one byte, below the values that mean something else.
const queueDepth = 250

// request is a participant's wish to talk. Its rank follows the participant's, so it is never stored.
type request struct {
	*participant
	asked     uint8
	position  int   // where it was when the last event had settled; 0 for a new request
	repeated  bool  // its position must be sent even if that has not changed
	inherited uint8 // its position under an earlier server, if it had one
}

func newRequest(p *participant, m mcpt.Message) *request {
	if p.Negotiated && m.Has&mcpt.HasPriority != 0 {
		return &request{participant: p, asked: m.Priority}
	}
	return &request{participant: p, asked: math.MaxUint8}
}

// priority is the effective priority.
func (r *request) priority() uint8 { return min(r.asked, r.Priority) }

// byRank puts the higher rank first.
func byRank(a, b *request) int {
	return cmp.Or(cmp.Compare(b.Level, a.Level), cmp.Compare(b.priority(), a.priority()))
}

func (r *request) preempts(t *talk) bool { return t.Level != Emergency && byRank(r, t.request) < 0 }

func (s *Server) request(now time.Time, r *request) {
	switch i := s.place(r.participant); {
	case s.talkOf(r.participant) != nil:
		s.tell(now, r.participant)
	case i >= 0:
		s.queue[i].asked, s.queue[i].repeated = r.asked, true
	case r.ReceiveOnly:
		s.deny(r.participant, mcpt.DenyReceiveOnly)
	case len(s.participants) == 1:
		s.deny(r.participant, mcpt.DenyOnlyParticipant)
	case now.Before(r.retryAt) && r.Level != Emergency:
		s.deny(r.participant, mcpt.DenyRetryAfter)
	default:
		s.queue = append(s.queue, r)
	}
	s.settle(now)
}

func (s *Server) release(now time.Time, p *participant) {
	if t := s.talkOf(p); t != nil {
		s.free(now, t)
	} else {
		p.quietUntil = now.Add(trailingMedia)
		s.dequeue(p)
		s.tell(now, p)
	}
	s.settle(now)
}

// settle ends every event that can change a rank, the queue or the talker. Each request passes through the queue, so
// this is the one place that decides between them.
func (s *Server) settle(now time.Time) {
	slices.SortStableFunc(s.queue, byRank)
	s.reviewOverride(now)
	if len(s.queue) > 0 {
		switch head := s.queue[0]; {
		case s.talk == nil:
			s.grantNext(now)
		case !head.preempts(s.talk):
		case head.Level == Emergency:
			s.preempting()
			s.override(now)
		case !s.talk.revoked():
			s.preempting()
			s.revoke(now, s.talk, mcpt.RevokePreempted)
		}
	}
	if s.talk != nil {
		s.trimQueue()
		s.timeTalk(now)
	}
}

// trimQueue denies the requests that cannot wait, and tells the others of a new position.
func (s *Server) trimQueue() {
	kept := s.queue[:0]
	for _, r := range s.queue {
		preempting := len(kept) == 0 && r.preempts(s.talk)
		mayWait := r.Queueing && (s.settings.Queueing || r.Level == Emergency)
		switch {
		case !preempting && !mayWait:
			s.deny(r.participant, mcpt.DenyAnotherHasPermission)
		case len(kept) == queueDepth:
			s.deny(r.participant, mcpt.DenyQueueFull)
		default:
			kept = append(kept, r)
		}
	}
	clear(s.queue[len(kept):])
	s.queue = kept
	for i, r := range s.queue {
		if r.Queueing && (r.position != i+1 || r.repeated) {
			s.sendPosition(r.participant)
		}
		r.position, r.repeated = i+1, false
	}
}

// place is p's index in the queue, or -1.
func (s *Server) place(p *participant) int {
	return slices.IndexFunc(s.queue, func(r *request) bool { return r.participant == p })
}

func (s *Server) dequeue(p *participant) (found bool) {
	i := s.place(p)
	if i >= 0 {
		s.queue = slices.Delete(s.queue, i, i+1)
	}
	return i >= 0
}
