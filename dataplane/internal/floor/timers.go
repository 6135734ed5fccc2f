package floor

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The timers and counters of TS 24.380 clause 11. A counter includes the first message.
const (
	t1        = 4 * time.Second  // end of RTP media; also T11
	defaultT2 = 30 * time.Second // stop talking; also T12
	t3        = 3 * time.Second  // stop talking grace
	defaultT4 = 30 * time.Second // inactivity
	t7, c7    = time.Second, 10  // Floor Idle
	t8        = time.Second      // Floor Revoke
	t9        = 5 * time.Second  // retry-after
	t20, c20  = time.Second, 3   // Floor Granted
)

const (
	// trailingMedia covers the packets that a radio sends before it learns that it must stop, and a report of them
	// that comes a second late.
	trailingMedia = 1500 * time.Millisecond
	// revokeLimit is how many revokes a participant may talk through without permission before it is put out.
	revokeLimit = 10
)

// repeat times the further copies of a message. The zero value has none.
type repeat struct {
	at    time.Time
	every time.Duration
	left  int
}

func repeatAfter(now time.Time, every time.Duration, inAll int) repeat {
	if inAll <= 1 {
		return repeat{}
	}
	return repeat{at: now.Add(every), every: every, left: inAll - 1}
}

// fire reports whether a copy is due, and if so times the next.
func (r *repeat) fire(now time.Time) bool {
	if !Due(r.at, now) {
		return false
	}
	*r = repeatAfter(now, r.every, r.left)
	return true
}

// Due reports whether a deadline has come. The zero time is no deadline.
func Due(deadline, now time.Time) bool { return !deadline.IsZero() && !deadline.After(now) }

// Earliest is the first of some deadlines, or the zero time if there is none.
func Earliest(deadlines ...time.Time) time.Time {
	var first time.Time
	for _, d := range deadlines {
		if first.IsZero() || Due(d, first) {
			first = d
		}
	}
	return first
}

func after(start time.Time, d time.Duration) time.Time {
	if start.IsZero() {
		return start
	}
	return start.Add(d)
}

func (s *Server) inactiveAt() time.Time { return after(s.idleSince, s.settings.HangTime) }

func (s *Server) tooLongAt(t *talk) time.Time {
	if t.revoked() {
		return time.Time{}
	}
	return after(t.since, s.settings.MaxTalkTime)
}

func (s *Server) deadlineOf(t *talk) time.Time {
	if t == nil {
		return time.Time{}
	}
	return Earliest(t.silentAt, t.graceEnds, s.tooLongAt(t), t.grantAgain.at, t.revokeAgain.at)
}

// Deadline is when Tick must next be called, or the zero time.
func (s *Server) Deadline() time.Time {
	return Earliest(s.deadlineOf(s.talk), s.deadlineOf(s.overridden), s.inactiveAt(), s.idleAgain.at)
}

// Tick handles the timers that have expired.
func (s *Server) Tick(now time.Time) {
	switch {
	case Due(s.deadlineOf(s.overridden), now):
		s.tickTalk(now, s.overridden)
	case s.talk != nil:
		s.tickTalk(now, s.talk)
	case Due(s.inactiveAt(), now):
		s.idleSince, s.idleAgain = time.Time{}, repeat{}
		s.emit(Inactive{})
	case s.idleAgain.fire(now):
		s.announce()
	}
}

func (s *Server) tickTalk(now time.Time, t *talk) {
	switch {
	case Due(t.silentAt, now), Due(t.graceEnds, now):
		s.free(now, t)
		s.settle(now)
	case Due(s.tooLongAt(t), now):
		s.revoke(now, t, mcpt.RevokeTooLong)
	case t.grantAgain.fire(now), t.revokeAgain.fire(now):
		s.tellTalker(now, t)
	}
}
