package call

import (
	"slices"
	"time"
)

// Setup is an acknowledged set-up (TS 24.379 6.3.3.3): nobody is admitted, and so nobody talks, until it is over.
type Setup struct {
	Required []string `json:"required,omitzero"` // MCPTT IDs
	Minimum  int      `json:"minimum,omitzero"`  // users, besides the caller
	// Short says that more were wanted than can be invited.
	Short   bool          `json:"short,omitzero"`
	Timeout time.Duration `json:"timeout"` // TNG1, from Session.Since
	Abandon bool          `json:"abandon,omitzero"`
}

// acknowledgement is how a Setup stands at the owner.
type acknowledgement struct {
	until                 time.Time // zero unless the call waits
	incomplete, abandoned bool
}

// awaitsAcknowledgement reports whether a Setup holds back a call in which all who have answered are still asking.
// The Setup comes with its caller's entry, so a new owner has it just while that caller waits.
func (o *owner) awaitsAcknowledgement(now time.Time, asking []entry) bool {
	session, waited := o.claim.Session, !o.ack.until.IsZero()
	o.ack.until = time.Time{}
	i := slices.IndexFunc(asking, func(l entry) bool { return l.Setup != nil && l.MCPTTID == session.Initiator })
	if i < 0 || o.settings.Level > Normal {
		o.ack.abandoned = o.ack.abandoned || waited && o.settings.Level == Normal // the caller has given up
		return o.ack.abandoned
	}
	setup := asking[i].Setup
	o.caller = asking[i].Leg
	switch until := session.Since.Add(setup.Timeout); {
	case setup.metBy(asking, session.Initiator):
		o.ack.incomplete = setup.Short
	case now.Before(until) && o.expectsOthers():
		o.ack.until = until
		return true
	case now.Before(o.holdUntil): // those who answered at the last owner's pod are yet to be adopted
		o.ack.until = o.holdUntil
		return true
	case setup.Abandon:
		o.ack.abandoned = true
	default:
		o.ack.incomplete = true
	}
	return o.ack.abandoned
}

func (s *Setup) metBy(answered []entry, caller string) bool {
	if len(answered) <= max(s.Minimum, len(s.Required)) {
		return false
	}
	users := map[string]bool{}
	for _, l := range answered {
		users[l.MCPTTID] = true
	}
	delete(users, caller)
	return len(users) >= s.Minimum && !slices.ContainsFunc(s.Required, func(id string) bool { return !users[id] })
}
