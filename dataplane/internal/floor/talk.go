package floor

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// talk is one talk burst: the states "Floor Taken" and, once revoked, "pending Floor Revoke".
type talk struct {
	*request
	heard       bool      // it has sent RTP
	silentAt    time.Time // T1
	since       time.Time // T2 counts from here; zero while it does not run
	grantAgain  repeat    // T20, C20
	cause       mcpt.Cause
	graceEnds   time.Time // T3; zero until it is revoked
	revokeAgain repeat    // T8
}

func (t *talk) revoked() bool { return !t.graceEnds.IsZero() }

func (s *Server) grantNext(now time.Time) {
	r := s.queue[0]
	s.queue = slices.Delete(s.queue, 0, 1)
	s.grant(now, r)
	if r.position > 0 { // a radio that waited no longer repeats its request, so a lost grant is ours to repeat
		s.talk.grantAgain = repeatAfter(now, t20, c20)
	}
}

func (s *Server) grant(now time.Time, r *request) {
	s.talk = &talk{request: r, silentAt: now.Add(t1)}
	r.offence = offence{}
	s.idleSince, s.idleAgain = time.Time{}, repeat{}
	s.grants++
	s.emit(Grant{Number: s.grants, Holder: r.Participant, Priority: r.priority()})
	s.tell(now, r.participant)
	s.announce()
}

// revoke asks the talker to stop, and lets it finish its sentence.
func (s *Server) revoke(now time.Time, cause mcpt.Cause) {
	t := s.talk
	t.cause, t.graceEnds = cause, now.Add(t3)
	t.grantAgain, t.revokeAgain = repeat{}, repeatAfter(now, t8, int(t3/t8))
	s.sendRevoke(t.participant, cause)
}

// cut takes the floor from the talker with no grace.
func (s *Server) cut(now time.Time, cause mcpt.Cause) {
	s.sendRevoke(s.talk.participant, cause)
	s.free(now)
}

// free ends the talk burst, and passes the floor to the head of the queue.
func (s *Server) free(now time.Time) {
	t := s.talk
	t.quietUntil = now.Add(trailingMedia)
	if t.revoked() && t.cause == mcpt.RevokeTooLong {
		t.retryAt = now.Add(t9)
	}
	if len(s.queue) > 0 {
		s.grantNext(now)
		return
	}
	s.talk = nil
	s.emit(Grant{Number: s.grants})
	s.idle(now)
}

func (s *Server) idle(now time.Time) {
	s.idleSince, s.idleAgain = now, repeatAfter(now, t7, c7)
	s.announce()
}

// renew gives a talker whose emergency began or ended the Duration that it now has. An emergency also lifts a revoke.
func (s *Server) renew(now time.Time) {
	t := s.talk
	t.since = time.Time{}
	if t.Level == Emergency {
		t.silentAt, t.graceEnds, t.revokeAgain = now.Add(t1), time.Time{}, repeat{}
	}
	s.settle(now)
	if s.talk == t && !t.revoked() {
		s.tell(now, t.participant)
	}
}

// timeTalk runs T2 from the first RTP packet, but for an emergency user only while another one waits.
func (s *Server) timeTalk(now time.Time) {
	switch t := s.talk; {
	case t.Level == Emergency && (len(s.queue) == 0 || s.queue[0].Level != Emergency):
		t.since = time.Time{}
	case t.heard && t.since.IsZero():
		t.since = now
	}
}

// offence is RTP sent without permission: the state "not permitted but sends media".
type offence struct {
	heard, revoked time.Time
	revokes        int
}

// Media reports that a participant is sending RTP. It must be called several times in each T8 while that lasts.
func (s *Server) Media(now time.Time, leg string) {
	switch p := s.participants[leg]; {
	case p == nil:
	case s.holds(p):
		s.talk.heard, s.talk.silentAt, s.talk.grantAgain = true, now.Add(t1), repeat{}
		s.timeTalk(now)
	default:
		s.unpermitted(now, p)
	}
}

// unpermitted lets the offending media itself drive T8, so the revokes stop when the radio does.
func (s *Server) unpermitted(now time.Time, p *participant) {
	o := &p.offence
	if now.Sub(o.heard) > trailingMedia {
		*o = offence{}
	}
	o.heard = now
	switch {
	case now.Before(p.quietUntil), now.Sub(o.revoked) < t8:
	case o.revokes == revokeLimit:
		*o = offence{}
		s.emit(Expel{Leg: p.Leg})
	default:
		o.revoked = now
		o.revokes++
		s.sendRevoke(p, mcpt.RevokeNoPermission)
	}
}
