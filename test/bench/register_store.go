package main

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// storeCommitsWithin is how long etcd leaves a write in its log before it puts it in its database, which is work too.
const storeCommitsWithin = 100 * time.Millisecond

// startSiteOf starts a site that serves a plan, and lets it fall quiet.
func (j *job) startSiteOf(ctx context.Context, pods int, p plan.Plan) (*site, error) {
	s, err := j.startSite(ctx, pods)
	if err != nil {
		return nil, err
	}
	err = s.applyPlan(ctx, p)
	settle(s.processes())
	return s, err
}

func (s *site) applyPlan(ctx context.Context, p plan.Plan) error {
	var objects []client.Object
	for object := range p.Objects() {
		objects = append(objects, object)
	}
	return s.apply(ctx, objects...)
}

// deviceWatch follows the store's devices as the operator would, and at the same cost to the store.
type deviceWatch struct {
	changed chan struct{}

	mu      sync.Mutex
	latest  map[string]*device.Stored
	written map[string]bool // since countAnew
	grew    time.Time       // when written last did
}

func (s *site) followDevices(ctx context.Context) *deviceWatch {
	w := &deviceWatch{changed: make(chan struct{}, 1), latest: map[string]*device.Stored{}, written: map[string]bool{}}
	ctx, stop := context.WithCancel(ctx)
	s.job.atEnd(stop)
	go s.client.StoredDevices().Follow(ctx, func(u store.Update[device.Stored]) {
		w.mu.Lock()
		defer w.mu.Unlock()
		for _, entry := range u.Entries {
			if w.latest[entry.Name] = entry.Value; !w.written[entry.Name] {
				w.written[entry.Name], w.grew = true, time.Now()
			}
		}
		select {
		case w.changed <- struct{}{}:
		default:
		}
	})
	return w
}

func (w *deviceWatch) countAnew() {
	w.mu.Lock()
	defer w.mu.Unlock()
	clear(w.written)
}

// await gives the time at which so many devices had been written.
func (w *deviceWatch) await(ctx context.Context, devices int) (time.Time, error) {
	for {
		w.mu.Lock()
		written, at := len(w.written), w.grew
		w.mu.Unlock()
		if written >= devices {
			return at, nil
		}
		select {
		case <-w.changed:
		case <-ctx.Done():
			return at, fmt.Errorf("only %d of %d devices reach the store: %w", written, devices, context.Cause(ctx))
		}
	}
}

// check holds the store to having each radio, at its address and in its groups. Radio n is the plan's user n.
func (w *deviceWatch) check(p plan.Plan, radios load.Radios) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, r := range radios {
		stored := w.latest[string(device.IDOf(directory.KeyOf(p.Namespace, plan.UserName(r.Index)), r.ClientID()))]
		if stored == nil {
			return fmt.Errorf("the store lacks %s", r.ID)
		}
		d, err := stored.Device()
		if err != nil {
			return err
		}
		missing := func(g int) bool { return !d.Affiliated(directory.KeyOf(p.Namespace, plan.GroupName(g))) }
		if d.Binding.Contact != r.Contact() || slices.ContainsFunc(p.GroupsOf(r.Index), missing) {
			return fmt.Errorf("the store has %s at %s and in %v", r.ID, d.Binding.Contact, d.Affiliations)
		}
	}
	return nil
}
