package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// preemptionToGrant times an emergency user's Floor Request, whose edge is not the call's owner, while another talks.
func preemptionToGrant(ctx context.Context, r *rig) ([]*series, error) {
	c, err := r.startCall(ctx, "preempt")
	if err != nil {
		return nil, err
	}
	if err := c.far.Upgrade(ctx, radio.Upgrade{}); err != nil {
		return nil, err
	}
	if _, err := c.near.Await(ctx, radio.Is(radio.Reinvited).Emergency(true)); err != nil {
		return nil, err
	}
	speech := radio.Clip("talker", 20*time.Second)
	grants := &series{name: "emergency pre-emption, across pods", target: target{99, 5 * time.Millisecond}}
	results, err := r.besideEcho(ctx, c, grants, func() (time.Duration, error) { return c.timePreemption(ctx, speech) })
	if err != nil {
		return nil, err
	}
	return results, c.far.CancelEmergency(ctx, radio.Cancellation{})
}

// timePreemption has the near radio talk until the far one, having heard it, takes the floor away.
func (c *splitCall) timePreemption(ctx context.Context, speech []amr.Frame) (time.Duration, error) {
	start := time.Now()
	if err := c.near.TakeFloor(ctx); err != nil {
		return 0, err
	}
	stopped := make(chan error, 1)
	go func() {
		_, err := c.near.Talk(ctx, speech)
		stopped <- err
	}()
	if _, err := c.far.Await(ctx, radio.Is(radio.Speech).Since(start)); err != nil {
		return 0, err
	}
	took, err := c.timeGrant(ctx)
	if err != nil {
		return 0, err
	}
	revoke, err := c.near.Await(ctx, radio.Floor(mcpt.Revoke).Since(start))
	if err != nil {
		return 0, err
	}
	if revoke.Floor.Cause != mcpt.RevokePreempted {
		return 0, fmt.Errorf("the pre-empted talker got %s", revoke.Floor)
	}
	if err := <-stopped; !errors.Is(err, radio.ErrRevoked) {
		return 0, errors.Join(errors.New("the talker was not talking when it was revoked"), err)
	}
	return took, nil
}
