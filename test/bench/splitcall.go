package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// splitCall is a call of the rig's two radios. The near one is at the dataplane that owns it.
type splitCall struct {
	owner     int
	near, far *radio.Call
	farID     string
}

// besideEcho fills a series, in turn with a bare UDP round trip. The call must keep its owner meanwhile.
func (r *rig) besideEcho(ctx context.Context, c *splitCall, s *series, sample func() (time.Duration, error)) ([]*series, error) {
	echo, err := startEcho(ctx)
	if err != nil {
		return nil, err
	}
	defer echo.stop()
	s.baseline = &series{name: "bare UDP round trip"}
	request := mcpt.Message{Type: mcpt.Request, Has: mcpt.HasPriority | mcpt.HasIndicator}.Append(nil)
	err = r.repeat(func(int) error {
		if err := s.add(sample()); err != nil {
			return err
		}
		return s.baseline.add(echo.roundTrip(request))
	})
	if err != nil {
		return nil, err
	}
	if last, err := r.owner(ctx); err != nil || last != c.owner {
		return nil, errors.Join(fmt.Errorf("%s did not stay the call's owner", r.pods[c.owner].Name), err)
	}
	return []*series{s, s.baseline}, nil
}

// startCall puts the rig's radios in the call of a new group.
func (r *rig) startCall(ctx context.Context, group string) (*splitCall, error) {
	if _, err := r.gather(ctx, group); err != nil {
		return nil, err
	}
	caller, err := r.radios[0].Call(ctx, r.id(group), radio.CallOptions{})
	if err != nil {
		return nil, err
	}
	called, err := r.radios[1].AwaitCall(ctx, r.id(group))
	if err != nil {
		return nil, err
	}
	calls := []*radio.Call{caller, called}
	for _, call := range calls {
		if _, err := call.Await(ctx, radio.Floor(mcpt.Idle)); err != nil {
			return nil, err
		}
	}
	owner, err := r.owner(ctx)
	if err != nil {
		return nil, err
	}
	return &splitCall{owner: owner, near: calls[owner], far: calls[1-owner], farID: r.radios[1-owner].ID()}, nil
}

// owner tells which dataplane owns the system's only call.
func (r *rig) owner(ctx context.Context) (int, error) {
	var owned []float64
	for _, pod := range r.pods {
		calls, err := pod.Metric(ctx, "mcptt_calls", nil)
		if err != nil {
			return 0, err
		}
		owned = append(owned, calls)
	}
	if !slices.Equal(slices.Sorted(slices.Values(owned)), []float64{0, 1}) {
		return 0, fmt.Errorf("the dataplanes' mcptt_calls are %v, where one of them should own one call", owned)
	}
	return slices.Index(owned, 1), nil
}

// timeGrant has the far radio take the floor and give it back. The near one must be told of both.
func (c *splitCall) timeGrant(ctx context.Context) (time.Duration, error) {
	pace()
	start := time.Now()
	answer, err := c.far.RequestFloor(ctx)
	if err != nil {
		return 0, err
	}
	if answer.Type != mcpt.Granted {
		return 0, fmt.Errorf("the answer to a request for the floor was %s", answer)
	}
	// The event has the time at which the datagram was read, which is where the bare round trip ends too.
	granted, err := c.far.Await(ctx, radio.Floor(mcpt.Granted).Since(start))
	if err != nil {
		return 0, err
	}
	taken, err := c.near.Await(ctx, radio.TakenBy(c.farID).Since(start))
	if err != nil {
		return 0, err
	}
	if err := c.far.ReleaseFloor(ctx); err != nil {
		return 0, err
	}
	_, err = c.near.Await(ctx, radio.Floor(mcpt.Idle).Since(taken.Time))
	return granted.Time.Sub(start), err
}
