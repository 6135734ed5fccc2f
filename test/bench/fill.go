package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// fill declares users in groups of ten, has each register and affiliate a radio, and waits until the store shows it.
func (s *site) fill(ctx context.Context, users int) (plan.Plan, *load.Fleet, error) {
	p := plan.Plan{Namespace: "city", Users: users, Groups: (users + usersPerGroup - 1) / usersPerGroup, Members: usersPerGroup, Password: password}
	var objects []client.Object
	for object := range p.Objects() {
		objects = append(objects, object)
	}
	if err := s.apply(ctx, objects...); err != nil {
		return p, nil, err
	}
	fleet, err := load.New(load.Config{Servers: s.sipAddresses(), IDs: p.UserIDs(), Password: password})
	if err != nil {
		return p, nil, err
	}
	s.job.atEnd(fleet.Close)
	const window = 64
	if err := fleet.Radios.Register(ctx, window); err != nil {
		return p, nil, err
	}
	if err := fleet.Radios.Affiliate(ctx, window, func(r *load.Radio) []string { return p.GroupIDsOf(r.Index) }); err != nil {
		return p, nil, err
	}
	return p, fleet, s.awaitAffiliated(ctx, users)
}

func (s *site) awaitAffiliated(ctx context.Context, users int) error {
	for {
		settle(s.processes())
		stored, err := s.client.Devices.List(ctx)
		affiliated := slices.DeleteFunc(stored.Entries, func(e store.Entry[device.Device]) bool { return len(e.Value.Affiliations) == 0 })
		if len(affiliated) == users {
			return nil
		}
		if err != nil || !wait.For(ctx, 250*time.Millisecond) {
			return fmt.Errorf("the store has %d of %d devices affiliated: %w", len(affiliated), users, cmp.Or(err, ctx.Err()))
		}
	}
}

// expectDevices checks that the dataplanes together are the edge of so many.
func (s *site) expectDevices(ctx context.Context, want int) error {
	var got float64
	for _, p := range s.dataplanes() {
		devices, err := p.Metric(ctx, "mcptt_devices", nil)
		if got += devices; err != nil {
			return err
		}
	}
	if int(got) != want {
		return fmt.Errorf("the pods serve %v devices, and not %d", got, want)
	}
	return nil
}
