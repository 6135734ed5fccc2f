package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// storedLedger follows the emergencies in a site's store, as the operator would.
type storedLedger struct {
	mu     sync.Mutex
	ledger *emergency.Ledger
}

func (s *site) followLedger(ctx context.Context) *storedLedger {
	l := &storedLedger{ledger: emergency.NewLedger()}
	ctx, stop := context.WithCancel(ctx)
	s.job.atEnd(stop)
	go s.client.FollowEmergencies(ctx, func(d emergency.Delta, _ bool) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.ledger.Merge(d)
	})
	return l
}

// await waits until the records that stand are as wanted.
func (l *storedLedger) await(ctx context.Context, what string, wanted func(emergency.Records) bool) error {
	var standing emergency.Records
	err := pollUntil(ctx, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		standing = l.ledger.Snapshot().Records
		return wanted(standing)
	})
	if err != nil {
		return fmt.Errorf("waiting until the store shows %s, with %d records standing: %w", what, len(standing), err)
	}
	return nil
}

func (l *storedLedger) awaitNone(ctx context.Context) error {
	return l.await(ctx, "no emergency", func(standing emergency.Records) bool { return len(standing) == 0 })
}

// pollUntil looks seldom enough to take no CPU from what it waits for.
func pollUntil(ctx context.Context, done func() bool) error {
	return wait.PollUntilContextTimeout(ctx, 50*time.Millisecond, patience, false, func(context.Context) (bool, error) { return done(), nil })
}
