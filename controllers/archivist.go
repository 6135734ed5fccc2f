package controllers

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/recorder"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// pruneEvery is how often the record is pruned, and its status brought up to date.
const pruneEvery = 5 * time.Second

// archivist keeps the record within its limits, and fills in the raises and cancels whose pods died before they had
// written them.
type archivist struct {
	store    *store.Store
	reporter *reporter
	recorder *recorder.Recorder

	mu     sync.Mutex
	ledger *emergency.Ledger
	read   chan struct{} // closed once it has the stored one
	// unchecked says that the store may be a restored one, whose record lacks the cancels since its snapshot.
	unchecked atomic.Bool
	missing   absences
}

func newArchivist(s *store.Store, r *reporter, metrics prometheus.Registerer) *archivist {
	return &archivist{
		store: s, reporter: r, recorder: recorder.New(s, recorder.NewLog(slog.Default().Handler()), metrics),
		ledger: emergency.NewLedger(), read: make(chan struct{}),
	}
}

func (a *archivist) run(ctx context.Context) error {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	markRead := sync.OnceFunc(func() { close(a.read) })
	tasks.Go(func() { a.recorder.Run(ctx) })
	tasks.Go(func() {
		a.store.FollowEmergencies(ctx, func(d emergency.Delta, full bool) {
			a.fillIn(d, full)
			markRead()
		})
	})
	select {
	case <-ctx.Done():
	case <-a.read: // until then it is not known what stands
	}
	for failing := false; ctx.Err() == nil; wait.For(ctx, pruneEvery) {
		err := errors.Join(a.prune(ctx), a.closeRaises(ctx), a.forgetGroups(ctx))
		if err != nil && !failing && ctx.Err() == nil {
			slog.Warn("cannot prune the record; trying again", "error", err)
		}
		failing = err != nil
	}
	return nil
}

func (a *archivist) fillIn(d emergency.Delta, full bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	// In one step, the ledger would pass over a record that arrives together with its end.
	change := a.ledger.Merge(emergency.Delta{Records: d.Records})
	change.Ended = a.ledger.Merge(d).Ended
	if full { // the store may have been wiped
		change.Raised = a.ledger.Snapshot().Records
		a.unchecked.Store(true)
	}
	for _, entry := range record.OfChange(d, change, a.ledger, time.Now()) {
		a.recorder.FillIn(entry)
	}
}

// closeRaises keeps a restored record, and the webhooks that are sent from it, from leaving an emergency open for good.
// An end that the ledger has yet to hear of is filled in when it does.
func (a *archivist) closeRaises(ctx context.Context) error {
	if !a.unchecked.Swap(false) {
		return nil
	}
	a.mu.Lock()
	known := emergency.NewLedger()
	known.Merge(a.ledger.Snapshot())
	a.mu.Unlock()
	ended := known.Snapshot().Ended
	raises, err := a.store.OpenRaises(ctx, func(text string) bool {
		var id emergency.ID
		return id.UnmarshalText([]byte(text)) == nil && ended.Has(id)
	})
	if err != nil {
		a.unchecked.Store(true)
		return err
	}
	for i := range raises {
		a.recorder.FillIn(record.EndOf(&raises[i], known, time.Now()))
	}
	return nil
}

func (a *archivist) prune(ctx context.Context) error {
	a.mu.Lock()
	standing := record.StandingIn(a.ledger)
	a.mu.Unlock()
	use, err := a.store.PruneRecord(ctx, a.reporter.recordLimits(), standing, time.Now())
	if err != nil {
		return err
	}
	status := &v1alpha1.RecordStatus{Entries: use.Entries, Bytes: use.Bytes, MaxBytes: use.MaxBytes, Oldest: apiTime(use.Oldest)}
	if before := a.reporter.record.Swap(status); !equality.Semantic.DeepEqual(before, status) {
		a.reporter.later()
	}
	return nil
}

// recordLimits are zero without an MCPTTSystem, which keeps the last ones. Pruning cannot be undone, and the resource
// may only be late, as when a store is restored into a new cluster.
func (r *reporter) recordLimits() record.Limits {
	system, ok := r.resources.get(r.system).(*v1alpha1.MCPTTSystem)
	if !ok {
		return record.Limits{}
	}
	limits := record.DefaultLimits
	if retention, err := time.ParseDuration(string(system.Spec.Record.Retention)); err == nil {
		limits.Retention = retention
	}
	if size, err := resource.ParseQuantity(system.Spec.Record.MaxSize); err == nil {
		limits.MaxBytes = size.Value()
	}
	return limits
}
