package main

import (
	"context"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var scene = body.Location{Latitude: 48.858, Longitude: 2.2945}

// alertToStatus times an emergency alert from the radio's MESSAGE to the watch event that shows it in the group.
func alertToStatus(ctx context.Context, r *rig) ([]*series, error) {
	const name = "alerts"
	if _, err := r.gather(ctx, name); err != nil {
		return nil, err
	}
	changes, err := r.watch(ctx, r.group(name))
	if err != nil {
		return nil, err
	}
	defer changes.Stop()
	alerts := &series{name: "alert to status", target: target{percentile: 95, under: 250 * time.Millisecond}}
	err = r.repeat(func(n int) error {
		sender, listener := r.radios[n%2], r.radios[1-n%2]
		if err := alerts.add(timeAlert(ctx, sender, r.id(name), changes)); err != nil {
			return err
		}
		if _, err := listener.Await(ctx, radio.Is(radio.Notice).Alert(true).From(sender.ID())); err != nil {
			return err
		}
		return cancelAlert(ctx, sender, r.id(name), changes)
	})
	return []*series{alerts}, err
}

func timeAlert(ctx context.Context, sender *radio.Radio, group string, changes watch.Interface) (time.Duration, error) {
	pace()
	// The status may come before the sender's receipt, so the two are awaited side by side.
	receipt, start := make(chan error, 1), time.Now()
	go func() {
		_, err := sender.Alert(ctx, group, &scene)
		if err != nil {
			changes.Stop()
		}
		receipt <- err
	}()
	unseen := awaitStatus(changes, "the alert", func(s v1alpha1.MCPTTGroupStatus) bool {
		return s.State == v1alpha1.StateAlert && len(s.Alerts) == 1 && s.Alerts[0].MCPTTID == sender.ID() && s.Alerts[0].Location != nil
	})
	took := time.Since(start)
	if err := <-receipt; err != nil {
		return 0, fmt.Errorf("alerting: %w", err)
	}
	return took, unseen
}

func cancelAlert(ctx context.Context, sender *radio.Radio, group string, changes watch.Interface) error {
	if _, err := sender.Cancel(ctx, group, radio.Cancellation{Alert: true}); err != nil {
		return err
	}
	return awaitStatus(changes, "Normal", func(s v1alpha1.MCPTTGroupStatus) bool { return s.State == v1alpha1.StateNormal })
}

func awaitStatus(changes watch.Interface, what string, shows func(v1alpha1.MCPTTGroupStatus) bool) error {
	if err := await(changes, func(o runtime.Object) bool { return shows(o.(*v1alpha1.MCPTTGroup).Status) }); err != nil {
		return fmt.Errorf("waiting until the status shows %s: %w", what, err)
	}
	return nil
}
