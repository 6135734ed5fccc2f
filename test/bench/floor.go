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

// requestToGrant times a Floor Request whose edge is not the call's owner, in turn with a bare UDP round trip.
func requestToGrant(ctx context.Context, r *rig) ([]*series, error) {
	calls, err := r.startCall(ctx, "floor")
	if err != nil {
		return nil, err
	}
	owner, err := r.owner(ctx)
	if err != nil {
		return nil, err
	}
	echo, err := startEcho(ctx)
	if err != nil {
		return nil, err
	}
	defer echo.stop()

	bare := &series{name: "bare UDP round trip"}
	grants := &series{name: "floor request to grant, across pods", target: target{99, 3 * time.Millisecond}, baseline: bare}
	request := mcpt.Message{Type: mcpt.Request, Has: mcpt.HasPriority | mcpt.HasIndicator}.Append(nil)
	edge := 1 - owner
	err = r.repeat(func(int) error {
		if err := grants.add(timeGrant(ctx, r.radios[edge].ID(), calls[edge], calls[owner])); err != nil {
			return err
		}
		return bare.add(echo.roundTrip(request))
	})
	if err != nil {
		return nil, err
	}
	if last, err := r.owner(ctx); err != nil || last != owner {
		return nil, errors.Join(fmt.Errorf("%s did not stay the call's owner", r.pods[owner].Name), err)
	}
	return []*series{grants, bare}, nil
}

// startCall puts the rig's radios in the call of a new group, and gives their parts in it.
func (r *rig) startCall(ctx context.Context, group string) ([]*radio.Call, error) {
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
	return calls, nil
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

// timeGrant takes the idle floor and gives it back. The listener must be told of both.
func timeGrant(ctx context.Context, talkerID string, talker, listener *radio.Call) (time.Duration, error) {
	pace()
	start := time.Now()
	answer, err := talker.RequestFloor(ctx)
	if err != nil {
		return 0, err
	}
	if answer.Type != mcpt.Granted {
		return 0, fmt.Errorf("the answer to a request for the idle floor was %s", answer)
	}
	// The event has the time at which the datagram was read, which is where the bare round trip ends too.
	granted, err := talker.Await(ctx, radio.Floor(mcpt.Granted).Since(start))
	if err != nil {
		return 0, err
	}
	taken, err := listener.Await(ctx, radio.TakenBy(talkerID).Since(start))
	if err != nil {
		return 0, err
	}
	if err := talker.ReleaseFloor(ctx); err != nil {
		return 0, err
	}
	_, err = listener.Await(ctx, radio.Floor(mcpt.Idle).Since(taken.Time))
	return granted.Time.Sub(start), err
}
