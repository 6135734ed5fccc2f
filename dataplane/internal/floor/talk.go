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
	s.decided(Fact{Decision: Granted, Who: r.Participant})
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
	s.emitGrant()
	s.tell(now, r.participant)
	s.announce()
}

// revoke asks the talker to stop, and lets it finish its sentence.
func (s *Server) revoke(now time.Time, t *talk, cause mcpt.Cause) {
	t.cause, t.graceEnds = cause, now.Add(t3)
	t.grantAgain, t.revokeAgain = repeat{}, repeatAfter(now, t8, int(t3/t8))
	s.sendRevoke(t.participant, cause)
}

// cut takes the floor from the talker with no grace.
func (s *Server) cut(now time.Time, t *talk, cause mcpt.Cause) {
	s.sendRevoke(t.participant, cause)
	s.free(now, t)
}

// free ends a talk burst, and passes the floor to the other talker or the head of the queue.
func (s *Server) free(now time.Time, t *talk) {
	t.quietUntil = now.Add(trailingMedia)
	if t.revoked() && t.cause == mcpt.RevokeTooLong {
		t.retryAt = now.Add(t9)
	}
	switch {
	case t == s.overridden:
		s.endOverridden(now)
	case s.overridden != nil:
		s.endOverride(now)
	case len(s.queue) > 0:
		s.grantNext(now)
	default:
		s.talk = nil
		s.emitGrant()
		s.idle(now)
	}
}

func (s *Server) idle(now time.Time) {
	s.idleSince, s.idleAgain = now, repeatAfter(now, t7, c7)
	s.announce()
}

// renew gives a talker whose emergency began or ended the Duration that it now has. An emergency also lifts a revoke.
func (s *Server) renew(now time.Time, t *talk) {
	t.since = time.Time{}
	if t.Level == Emergency {
		t.silentAt, t.graceEnds, t.revokeAgain = now.Add(t1), time.Time{}, repeat{}
	}
	s.settle(now)
	if s.talkOf(t.participant) == t && !t.revoked() {
		s.tell(now, t.participant)
	}
}

// timeTalk runs T2 from the first RTP packet, but for an emergency user only while another one waits for it to stop.
func (s *Server) timeTalk(now time.Time) {
	awaited := len(s.queue) > 0 && s.queue[0].Level == Emergency || s.overridden != nil && s.overridden.Level == Emergency
	for _, t := range s.talks() {
		switch {
		case t == nil:
		case t.Level == Emergency && (!awaited || t == s.overridden):
			t.since = time.Time{}
		case t.heard && t.since.IsZero():
			t.since = now
		}
	}
}

// offence is RTP sent without permission: the state "not permitted but sends media".
type offence struct {
	heard, revoked time.Time
	revokes        int
}

// Media reports that a participant is sending RTP. It must be called several times in each T8 while that lasts.
func (s *Server) Media(now time.Time, leg string) {
	p := s.participants[leg]
	switch t := s.talkOf(p); {
	case p == nil:
	case t != nil:
		t.heard, t.silentAt, t.grantAgain = true, now.Add(t1), repeat{}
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
