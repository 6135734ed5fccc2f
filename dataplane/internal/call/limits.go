package call

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
)

// The limits of a call's size and length, other than the floor's own hang time.

// fullFor reports whether MaxParticipants keeps out a leg that is not in the call.
func (o *owner) fullFor(l entry) bool {
	spared := l.Admitted || l.Seated || max(l.Level, o.settings.Level) > Normal
	return o.settings.MaxParticipants > 0 && len(o.members) >= o.settings.MaxParticipants && !spared
}

// silentAt is when the hang time runs out in a call without floor control, or the zero time.
func (o *owner) silentAt() time.Time {
	if o.spoke.IsZero() {
		return time.Time{}
	}
	return o.spoke.Add(o.settings.forFloor(nil).WithDefaults().HangTime)
}

// noteEmergency stops MaxDuration for an emergency, and starts it afresh after one.
func (o *owner) noteEmergency(now time.Time) {
	p, emergency := &o.claim.Progress, o.settings.Level == Emergency
	if o.settings.MaxDuration > 0 && p.Emergency != emergency {
		p.Changed, p.Emergency = latest(now.UTC(), p.Changed.Add(1)), emergency // later even than a pod whose clock is ahead
		o.tellProgress()
	}
}

// tooLongAt is when MaxDuration runs out, or the zero time. A new owner first hears what the other pods know.
func (o *owner) tooLongAt() time.Time {
	if o.settings.MaxDuration <= 0 || o.settings.Level == Emergency {
		return time.Time{}
	}
	return latest(latest(o.claim.Session.Since, o.claim.Progress.Changed).Add(o.settings.MaxDuration), o.holdUntil)
}

// expire ends a call whose time is up.
func (o *owner) expire(now time.Time) {
	switch {
	case floor.Due(o.tooLongAt(), now):
		o.end(TooLong)
	case floor.Due(o.silentAt(), now):
		o.end(Silent)
	}
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
