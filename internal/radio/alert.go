package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// receiptPatience is how long a receipt that names another group is held to be another request's.
const receiptPatience = 500 * time.Millisecond

// ErrStillInForce says that the server took a cancellation but left a part of it standing, as its receipt shows.
var ErrStillInForce = errors.New("the server left a part of it in force")

// AlertOptions shape an alert.
type AlertOptions struct {
	Target             string         // a group or a user; empty leaves it to the server
	Location           *body.Location // sent along unless nil
	PersonDown         bool           // a sensor raised it
	NearbyRadiusMeters int            // users this near are to be told too; 0 leaves it to the server
}

// Alert raises an emergency alert to a group or a user, with a location unless that is nil, and gives the server's receipt.
func (r *Radio) Alert(ctx context.Context, target string, location *body.Location) (body.Info, error) {
	return r.RaiseAlert(ctx, AlertOptions{Target: target, Location: location})
}

// RaiseAlert is Alert with all the options.
func (r *Radio) RaiseAlert(ctx context.Context, opts AlertOptions) (body.Info, error) {
	info := r.infoFor(opts.Target)
	info.Alert, info.PersonDown, info.NearbyRadiusMeters = body.True, opts.PersonDown, opts.NearbyRadiusMeters
	receipt, err := r.message(ctx, info, opts.Location, func(receipt body.Info) bool { return receipt.Alert == body.True })
	if err != nil {
		return receipt, fmt.Errorf("alerting %s: %w", nameOf(opts.Target), err)
	}
	return receipt, nil
}

func nameOf(target string) string { return cmp.Or(target, "the configured target") }

// Cancellation says what to cancel.
type Cancellation struct {
	Alert         bool   // the user's own alert
	AlertOf       string // instead, the alert of the user with this MCPTT ID
	Emergency     bool   // the group's in-progress emergency, or the emergency of a private call
	ImminentPeril bool   // the group's in-progress imminent peril
}

func (c Cancellation) applyTo(info body.Info) body.Info {
	if c.Alert || c.AlertOf != "" {
		info.Alert, info.OriginatedBy = body.False, c.AlertOf
	}
	if c.Emergency {
		info.Emergency = body.False
	}
	if c.ImminentPeril {
		info.ImminentPeril = body.False
	}
	return info
}

// Cancel cancels by MESSAGE, and gives the server's receipt. The target is the group or, for what one user raised to
// another, the other user. Somebody who is neither of the two names the called user, and the caller in AlertOf.
func (r *Radio) Cancel(ctx context.Context, target string, what Cancellation) (body.Info, error) {
	if what == (Cancellation{}) {
		return body.Info{}, errors.New("the cancellation names no alert, emergency or imminent peril")
	}
	info := what.applyTo(r.infoFor(target))
	receipt, err := r.message(ctx, info, nil, func(receipt body.Info) bool {
		return what.Emergency && receipt.Emergency != body.Absent || what.ImminentPeril && receipt.ImminentPeril != body.Absent ||
			info.Alert == body.False && receipt.Alert == body.False
	})
	if err == nil && granted(info, receipt) != info {
		err = ErrStillInForce
	}
	if err != nil {
		return receipt, fmt.Errorf("cancelling in %s: %w", nameOf(target), err)
	}
	return receipt, nil
}

// granted gives a request without the cancellations that its receipt refuses.
func granted(asked, receipt body.Info) body.Info {
	drop := func(ind *body.Ind, answer body.Ind) {
		if *ind == body.False && answer == body.True {
			*ind = body.Absent
		}
	}
	drop(&asked.Alert, receipt.Alert)
	drop(&asked.Emergency, receipt.Emergency)
	drop(&asked.ImminentPeril, receipt.ImminentPeril)
	return asked
}

// message sends a MESSAGE and waits for its receipt, which is a MESSAGE too (TS 24.379 12.1).
func (r *Radio) message(ctx context.Context, info body.Info, location *body.Location, answers func(body.Info) bool) (body.Info, error) {
	mark := r.log.mark()
	if _, err := r.send(ctx, r.toService(), sip.MESSAGE, forService(nil, withLocation(info, location)...)); err != nil {
		return body.Info{}, err
	}
	receipt, err := r.receiptFor(ctx, mark, info.RequestURI, Is(Receipt).And(func(e Event) bool {
		return e.Info.ClientID == r.cfg.ClientID && answers(e.Info)
	}))
	if err != nil {
		return body.Info{}, fmt.Errorf("accepted, but no receipt came: %w", err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.note(r.cfg.ID, cmp.Or(targetOf(receipt.Info), info.RequestURI), granted(info, receipt.Info))
	return receipt.Info, nil
}

// receiptFor prefers a receipt for the target, but the server may have put the administrator's choice in its place.
func (r *Radio) receiptFor(ctx context.Context, mark int, target string, match Match) (Event, error) {
	first, err := r.log.wait(ctx, mark, match)
	if err != nil {
		return Event{}, err
	}
	ctx, stop := context.WithTimeout(ctx, receiptPatience)
	defer stop()
	if own, err := r.log.wait(ctx, mark, match.And(func(e Event) bool { return sameTarget(e.Group(), target) })); err == nil {
		return own, nil
	}
	return first, nil
}

func withLocation(info body.Info, location *body.Location) []body.Part {
	if location == nil {
		return []body.Part{info.Part()}
	}
	report := *location
	report.Emergency = report.Emergency || info.Alert == body.True || info.Emergency == body.True
	return []body.Part{info.Part(), report.Part()}
}
