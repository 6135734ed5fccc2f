package radio

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// ErrStillInForce says that the server took a cancellation but left a part of it standing, as its receipt shows.
var ErrStillInForce = errors.New("the server left a part of it in force")

// Cancellation says what to cancel.
type Cancellation struct {
	Alert     bool   // the user's own alert
	AlertOf   string // instead, the alert of the user with this MCPTT ID
	Emergency bool   // the group's in-progress emergency
}

func (c Cancellation) applyTo(info body.Info) body.Info {
	if c.Alert || c.AlertOf != "" {
		info.Alert, info.OriginatedBy = body.False, c.AlertOf
	}
	if c.Emergency {
		info.Emergency = body.False
	}
	return info
}

// Alert raises an emergency alert in a group, with a location unless that is nil, and gives the server's receipt.
func (r *Radio) Alert(ctx context.Context, group string, location *body.Location) (body.Info, error) {
	info := r.infoFor(group)
	info.Alert = body.True
	receipt, err := r.message(ctx, info, location, func(receipt body.Info) bool { return receipt.Alert == body.True })
	if err != nil {
		return receipt, fmt.Errorf("alerting %s: %w", group, err)
	}
	return receipt, nil
}

// Cancel cancels an alert, a group's emergency or both by MESSAGE, and gives the server's receipt.
func (r *Radio) Cancel(ctx context.Context, group string, what Cancellation) (body.Info, error) {
	if what == (Cancellation{}) {
		return body.Info{}, errors.New("the cancellation names neither an alert nor the emergency")
	}
	info := what.applyTo(r.infoFor(group))
	receipt, err := r.message(ctx, info, nil, func(receipt body.Info) bool {
		return what.Emergency && receipt.Emergency != body.Absent || info.Alert == body.False && receipt.Alert == body.False
	})
	if err == nil && (what.Emergency && receipt.Emergency == body.True || info.Alert == body.False && receipt.Alert == body.True) {
		err = ErrStillInForce
	}
	if err != nil {
		return receipt, fmt.Errorf("cancelling in %s: %w", group, err)
	}
	return receipt, nil
}

// message sends a MESSAGE and waits for its receipt, which is a MESSAGE too (TS 24.379 12.1).
func (r *Radio) message(ctx context.Context, info body.Info, location *body.Location, answers func(body.Info) bool) (body.Info, error) {
	mark := r.log.mark()
	if _, err := r.send(ctx, r.toService(), sip.MESSAGE, forService(nil, withLocation(info, location)...)); err != nil {
		return body.Info{}, err
	}
	receipt, err := r.log.wait(ctx, mark, Is(Receipt).And(func(e Event) bool {
		sameGroup := e.Info.CallingGroupID == "" || strings.EqualFold(e.Info.CallingGroupID, info.RequestURI)
		return e.Info.ClientID == r.cfg.ClientID && sameGroup && answers(e.Info)
	}))
	if err != nil {
		return body.Info{}, fmt.Errorf("accepted, but no receipt came: %w", err)
	}
	return receipt.Info, nil
}

func withLocation(info body.Info, location *body.Location) []body.Part {
	if location == nil {
		return []body.Part{info.Part()}
	}
	report := *location
	report.Emergency = report.Emergency || info.Alert == body.True || info.Emergency == body.True
	return []body.Part{info.Part(), report.Part()}
}

func (r *Radio) serveMessage(in incoming) {
	if in.Find(body.TypeInfo) == nil {
		in.reply(sip.StatusUnsupportedMediaType, header{"Accept", body.TypeInfo})
		return
	}
	kind := Notice
	if in.info.AlertReceived != body.Absent || in.info.EmergencyReceived != body.Absent {
		kind = Receipt
	}
	in.reply(sip.StatusOK)
	r.log.add(in.event(kind, nil))
}
