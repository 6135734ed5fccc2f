package dataplane

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	// storePatience is how long a starting pod waits for a silent store before it asks its peers too.
	storePatience = time.Second
	// loadPatience is how long it waits for a store that answers, and for its peers' devices.
	loadPatience = 30 * time.Second
)

// Run serves until stop ends, and then hands its radios to its peers.
func (d *Dataplane) Run(stop context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(stop))
	var running sync.WaitGroup
	for _, run := range []func(context.Context){d.paused.Run, d.loop.Run, d.replica.Run, d.regroups.Run, d.writer.Run, d.bearers.Run, d.tellTime} {
		running.Go(func() { run(ctx) })
	}
	running.Go(func() { d.recorder.Run(ctx) })
	running.Go(func() { d.documents.Run(ctx) })
	running.Go(func() { d.provider.Run(ctx) })
	running.Go(func() { d.serveXCAP(ctx) })
	stored := make(chan struct{})
	tables := append(d.follow(ctx, &running), d.replica.Loaded())
	running.Go(func() {
		if all(ctx, tables...) {
			close(stored)
		}
	})
	// Peers count on a pod to own calls as soon as they see it, so it reads the store first if it can.
	d.awaitStore(stop, stored)
	running.Go(func() { d.mesh.Run(ctx, peers{d}) })
	running.Go(func() { d.borrowUntilLoaded(ctx) })
	if d.awaitEither(stop, stored) && all(stop, d.mesh.Tried()) {
		d.awaitDevices(stop)
		d.learnTime(stop)
		running.Go(func() { d.stack.Run(ctx) })
		d.serve()
		<-stop.Done()
		d.drain()
	}
	d.calls.Close() // first, or it would take over the calls of each peer whose stream closes, and tell those still open
	cancel()
	d.stack.Close()
	running.Wait()
	d.relay.Close()
}

// awaitStore waits for as long as the store answers. A large one takes longer than storePatience to read, and to
// borrow all that as well would double the work, and cost a pod that serves.
func (d *Dataplane) awaitStore(ctx context.Context, stored <-chan struct{}) {
	for start := time.Now(); time.Since(start) < loadPatience; {
		patience, impatient := context.WithTimeout(ctx, storePatience)
		_, err := d.config.Store.Identity(patience)
		read := all(patience, stored)
		if impatient(); read || err != nil {
			return
		}
	}
}

// awaitEither waits until the store has been read, or a peer has lent its directory.
func (d *Dataplane) awaitEither(ctx context.Context, stored <-chan struct{}) bool {
	select {
	case <-ctx.Done():
		return false
	case <-stored:
	case <-d.borrowed:
	}
	return true
}

// awaitDevices waits until every peer has sent its own. Whatever is meant for a radio here would wait behind them.
func (d *Dataplane) awaitDevices(ctx context.Context) {
	patience, impatient := context.WithTimeout(ctx, loadPatience)
	defer impatient()
	all(patience, d.edge.Introduced(patience))
}

func (d *Dataplane) serve() {
	d.edge.Start()
	d.loop.Post(func() {
		d.since = d.clock.Now()
		d.announce()
		close(d.ready) // only now has the loop taken in all that was loaded
		slog.Info("serving radios", "name", d.config.Name, "pod", d.self, "sip", d.SIP())
	})
}

func (d *Dataplane) drain() {
	drained := make(chan struct{})
	d.edge.Drain(d.config.DrainFor, func() { close(drained) })
	select {
	case <-drained:
	case <-time.After(d.config.DrainFor):
		slog.Warn("stopping before every radio has been handed over; the peers adopt the rest", "after", d.config.DrainFor)
	}
}

// all waits for every channel to close, and reports false if ctx ends first.
func all(ctx context.Context, channels ...<-chan struct{}) bool {
	for _, c := range channels {
		select {
		case <-c:
		case <-ctx.Done():
			return false
		}
	}
	return true
}
