package controllers

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

const (
	// probeEvery is the pause between checks of the store's health.
	probeEvery = time.Second
	// probeTimeout is how long the store may take to answer before the system is Degraded. It outlasts an election.
	probeTimeout = 3 * time.Second
)

// followStore feeds the store's tables to those who need them, until ctx ends.
func followStore(ctx context.Context, s *store.Store, p *publisher, r *reporter) error {
	for ctx.Err() == nil {
		ctx, cancel := context.WithCancel(ctx)
		var followers sync.WaitGroup
		followers.Go(func() { s.Directory.Follow(ctx, p.directoryChanged) })
		followers.Go(func() { s.Pods.Follow(ctx, r.podsChanged) })
		followers.Go(func() { s.Devices.Follow(ctx, r.devicesChanged) })
		followers.Go(func() { s.Calls.Follow(ctx, r.callsChanged) })
		followers.Go(func() {
			s.FollowEmergencies(ctx, func(d emergency.Delta, _ bool) { r.emergenciesChanged(d) })
		})
		probe(ctx, s, r.healthChanged)
		cancel()
		followers.Wait()
	}
	return nil
}

// probe reports whether the store answers. It returns when ctx ends or the store's revision goes back: the store was
// then wiped or restored, and a watch would wait in silence for revisions that it believes it has seen.
func probe(ctx context.Context, s *store.Store, report func(healthy bool)) {
	for revision := int64(0); ; {
		listCtx, cancel := context.WithTimeout(ctx, probeTimeout)
		pods, err := s.Pods.List(listCtx)
		cancel()
		if ctx.Err() != nil {
			return
		}
		if report(err == nil); err == nil {
			if pods.Revision < revision {
				slog.Warn("the store was wiped or restored; reading it again", "revision", pods.Revision, "before", revision)
				return
			}
			revision = pods.Revision
		}
		select {
		case <-ctx.Done():
		case <-time.After(probeEvery):
		}
	}
}
