package call

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Setup is an acknowledged set-up (TS 24.379 6.3.3.3): nobody is admitted, and so nobody talks, until it is over.
type Setup struct {
	Required []string `json:"required,omitzero"` // MCPTT IDs
	Minimum  int      `json:"minimum,omitzero"`  // users, besides the caller
	// Short says that more were wanted than can be invited.
	Short   bool          `json:"short,omitzero"`
	Timeout time.Duration `json:"timeout"` // TNG1, from Session.Since
	Abandon bool          `json:"abandon,omitzero"`

	compat.Unknown
}

// acknowledgement is how a Setup stands at the owner. It counts as members come and go, so no event costs more in a
// large call.
type acknowledgement struct {
	required map[string]bool
	present  map[string]int // the legs of each user but the caller
	missing  int            // of the required
	until    time.Time      // zero unless the call waits

	incomplete, abandoned bool
}

func newAcknowledgement(s *Setup) (a acknowledgement) {
	if s != nil {
		a.required, a.present = map[string]bool{}, map[string]int{}
		for _, user := range s.Required {
			a.required[user] = true
		}
		a.missing = len(a.required)
	}
	return a
}

// acknowledging reports whether the call has a Setup that is not over.
func (o *owner) acknowledging() bool { return o.claim.Session.Setup != nil && !o.claim.Progress.Begun }

// countLeg notes that a user has one leg more or less in the call.
func (o *owner) countLeg(user string, n int) {
	if !o.acknowledging() || user == "" || user == o.claim.Session.Initiator {
		return
	}
	a := &o.ack
	before := a.present[user]
	if a.present[user] += n; a.required[user] && min(before, a.present[user]) == 0 {
		a.missing -= n
	}
	if a.present[user] == 0 {
		delete(a.present, user)
	}
}

// arrives notes a leg that is new to the owner. One that is in already, or an emergency's caller, ends the set-up.
func (o *owner) arrives(l entry) {
	o.countLeg(l.MCPTTID, +1)
	switch {
	case !o.acknowledging():
	case l.Admitted || l.Role == Caller && l.Level > Normal:
		o.begin()
	case l.Setup != nil && l.MCPTTID == o.claim.Session.Initiator:
		o.caller = l.Leg
	}
}

// givesUp handles a leg's own leaving. A call that nobody but its caller wanted does not go on without them.
func (o *owner) givesUp(leg string) {
	if o.acknowledging() && leg == o.caller {
		o.ack.abandoned = !slices.ContainsFunc(o.asking, func(l entry) bool { return l.Role == Caller && l.Leg != leg && o.members[l.Leg] != nil })
	}
}

func (o *owner) begin() {
	o.claim.Progress.Begun = true
	o.tellProgress()
}

// awaitsAcknowledgement reports whether a Setup holds the call back, and ends the Setup when its time has come.
func (o *owner) awaitsAcknowledgement(now time.Time) bool {
	if o.ack.until = (time.Time{}); !o.acknowledging() {
		return false
	}
	setup := o.claim.Session.Setup
	switch until := o.claim.Session.Since.Add(setup.Timeout); {
	case o.ack.abandoned, o.settings.Level > Normal:
	case o.ack.missing == 0 && len(o.ack.present) >= setup.Minimum && len(o.members) > 0:
		o.ack.incomplete = setup.Short
	case now.Before(until) && o.expectsOthers():
		o.ack.until = until
	case now.Before(o.holdUntil): // those who answered at the last owner's pod are yet to be adopted
		o.ack.until = o.holdUntil
	default:
		o.ack.abandoned, o.ack.incomplete = setup.Abandon, true
	}
	if o.ack.abandoned || !o.ack.until.IsZero() {
		return true
	}
	o.begin()
	return false
}
