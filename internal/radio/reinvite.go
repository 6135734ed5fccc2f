package radio

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// maxReinviteTries bounds the tries of a re-INVITE that keeps crossing the server's own.
const maxReinviteTries = 4

// Upgrade shapes the upgrade of a call to an emergency call.
type Upgrade struct {
	ImminentPeril bool           // to an imminent peril call instead
	Alert         bool           // raise an alert with the emergency
	Location      *body.Location // sent along unless nil
	RequestFloor  bool           // an implicit floor request; AwaitFloor waits for its outcome
}

// Upgrade makes the call an emergency call, or an imminent peril call. A refusal leaves it as it was.
func (c *Call) Upgrade(ctx context.Context, u Upgrade) error {
	info := c.info()
	if u.ImminentPeril {
		info.ImminentPeril = body.True
	} else {
		info.Emergency, info.Alert = body.True, body.IndOf(u.Alert)
	}
	err := c.modify(ctx, modification{info: info, location: u.Location, priority: Normal.after(info).priority(), requestFloor: u.RequestFloor})
	if err != nil {
		return fmt.Errorf("upgrading the call of %s: %w", c.Target(), err)
	}
	return nil
}

// CancelEmergency ends the emergency from within its call, together with any alert that also names.
// If the server grants only a part, Status has warning 149 and a CallInfo event follows.
func (c *Call) CancelEmergency(ctx context.Context, also Cancellation) error {
	also.Emergency = true
	if err := c.modify(ctx, modification{info: also.applyTo(c.info()), priority: Normal.priority()}); err != nil {
		return fmt.Errorf("cancelling the emergency of %s: %w", c.Target(), err)
	}
	return nil
}

// CancelImminentPeril ends the group's imminent peril from within its call.
func (c *Call) CancelImminentPeril(ctx context.Context) error {
	info := Cancellation{ImminentPeril: true}.applyTo(c.info())
	if err := c.modify(ctx, modification{info: info, priority: c.Status().Level.after(info).priority()}); err != nil {
		return fmt.Errorf("cancelling the imminent peril of %s: %w", c.Target(), err)
	}
	return nil
}

// modification is what a re-INVITE asks for. The zero value asks for nothing, and so refreshes the session.
type modification struct {
	info         body.Info
	location     *body.Location
	priority     string
	requestFloor bool
	rekey        bool
}

// modify sends a re-INVITE. If ctx ends first, the one in progress still runs its course, as SIP requires.
func (c *Call) modify(ctx context.Context, m modification) error {
	ctx, stop := within(ctx, c.life)
	defer stop()
	for try := 1; ; try++ {
		request, err := c.beginOffer(ctx, m)
		if err != nil {
			return err
		}
		done := make(chan error, 1)
		go func() { done <- c.reinvite(request, m) }()
		select {
		case err = <-done:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		delay, again := c.retryDelay(err)
		if !again || try == maxReinviteTries {
			c.checkAlive(err)
			return err
		}
		if err := pause(ctx, delay); err != nil {
			return err
		}
	}
}

// beginOffer waits until no other INVITE is in progress, and takes the turn.
func (c *Call) beginOffer(ctx context.Context, m modification) (content, error) {
	c.radio.mu.Lock()
	defer c.radio.mu.Unlock()
	for (c.offering || c.accepted != nil || c.state != established) && ctx.Err() == nil {
		c.settled.wait(ctx, &c.radio.mu)
	}
	if ctx.Err() != nil {
		return content{}, context.Cause(ctx)
	}
	c.offering = true
	if m.rekey {
		c.media.audioKeys.Renew()
		c.media.floorKeys.Renew()
	}
	offer := c.local
	offer.Audio.Keys, offer.Floor.Keys = c.media.audioKeys.Offer(), c.media.floorKeys.Offer()
	offer.Floor.ImplicitRequest, offer.Floor.Granted = m.requestFloor, m.requestFloor
	c.describe(offer)
	if m.requestFloor {
		c.media.requested()
	}
	request := content{headers: append(c.timer.headers(), header{"Allow", allowed}), parts: []body.Part{c.description()}}
	if m.priority != "" {
		request.headers = append(request.headers, header{"Resource-Priority", m.priority})
		request.parts = append(request.parts, withLocation(m.info, m.location)...)
	}
	return request, nil
}

func (c *Call) reinvite(request content, m modification) error {
	r := c.radio
	ctx, stop := context.WithTimeout(r.life, sip.Timer_B)
	defer stop()
	x, err := r.send(ctx, c.dialog, sip.INVITE, request)

	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		err = c.takeAnswer(x, m.info)
		c.media.open()
	}
	c.offering = false
	c.settled.raise()
	return err
}

// retryDelay follows RFC 3261 section 14: whoever made the call backs off for longer.
func (c *Call) retryDelay(err error) (time.Duration, bool) {
	refusal, ok := errors.AsType[*Refusal](err)
	switch {
	case !ok:
		return 0, false
	case refusal.Status == sip.StatusRequestPending && c.outgoing:
		return 2100*time.Millisecond + rand.N(1900*time.Millisecond), true
	case refusal.Status == sip.StatusRequestPending:
		return rand.N(2 * time.Second), true
	}
	return refusal.RetryAfter, refusal.Status == sip.StatusInternalServerError && refusal.RetryAfter > 0
}

// checkAlive ends the call if a request in it failed because the server has lost it (RFC 3261 12.2.1.2).
func (c *Call) checkAlive(err error) {
	if statusOf(err) == sip.StatusCallTransactionDoesNotExists {
		c.endLocking("the server does not know the call")
	}
}
