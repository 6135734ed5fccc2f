package controllers

import (
	"context"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// probeEvery is the pause between checks of the store's health.
	probeEvery = time.Second
	// probeTimeout is how long the store may take to answer before the system is Degraded. It outlasts an election.
	probeTimeout = 3 * time.Second
)

// followStore feeds the store's tables to those who need them, until ctx ends.
func followStore(ctx context.Context, s *store.Store, p *publisher, r *reporter) error {
	var followers sync.WaitGroup
	followers.Go(func() { s.Directory.Follow(ctx, p.directoryChanged) })
	followers.Go(func() { p.provider.Run(ctx) })
	followers.Go(func() { s.Pods.Follow(ctx, r.podsChanged) })
	followers.Go(func() { s.Devices.Follow(ctx, r.devicesChanged) })
	followers.Go(func() { r.followRegroups(ctx, s) })
	followers.Go(func() { s.Calls.Follow(ctx, r.callsChanged) })
	followers.Go(func() {
		s.FollowEmergencies(ctx, func(d emergency.Delta, full bool) {
			r.emergenciesChanged(d)
			if r.carryEmergencies(d, full); full {
				writeBack(ctx, s, &r.emergencies, d)
			}
		})
	})
	probe(ctx, s, r.healthChanged)
	followers.Wait()
	return nil
}

// writeBack gives a store that was wiped or restored what status shows and it lacks. The pods do so too, but they may
// all have been restarted.
func writeBack(ctx context.Context, s *store.Store, known *emergencies, listed emergency.Delta) {
	stored := emergency.NewLedger()
	stored.Merge(listed)
	var lacking emergency.Delta
	known.view(func(l *emergency.Ledger) { lacking = l.Beyond(stored) })
	for !lacking.Empty() && s.MergeEmergencies(ctx, lacking, nil) != nil {
		if !wait.For(ctx, probeEvery) {
			return
		}
	}
}

// probe reports why the store does not answer, or nil, until ctx ends.
func probe(ctx context.Context, s *store.Store, report func(error)) {
	for {
		checkCtx, cancel := context.WithTimeout(ctx, probeTimeout)
		_, err := s.Identity(checkCtx)
		cancel()
		if ctx.Err() != nil {
			return
		}
		report(err)
		wait.For(ctx, probeEvery)
	}
}
