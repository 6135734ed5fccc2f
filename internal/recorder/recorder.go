// Package recorder takes the entries of the record to the log and to the store. Its callers never wait.
package recorder

import (
	"context"
	"crypto/rand"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// maxPending bounds what waits for the store, in entries or recipients.
	maxPending = 100_000
	// writeEvery keeps the record's writes out of the way of the emergency's own, and lets entries go together.
	writeEvery = 100 * time.Millisecond
	// authorsLead is how long a witness leaves it to an entry's author, who knows more, to write it.
	authorsLead = 2 * time.Second
	// lastWriteFor is how long a process that is stopping waits for the store.
	lastWriteFor = time.Second
	// maxOffer bounds the entries that are copied for one attempt.
	maxOffer = 1000
)

// Store is where entries last.
type Store interface {
	OfferRecord(ctx context.Context, writer string, entries []record.Entry) ([]store.Fate, error)
}

// Recorder is safe for concurrent use.
type Recorder struct {
	store Store
	log   *Log
	name  string // no other writer's
	count atomic.Uint64
	lost  atomic.Uint64
	wake  chan struct{}

	mu      sync.Mutex
	pending []pending // in the order in which they happened here, so a raise is before its cancel
	weight  int
	batches batches
	// escalated are the standing records whose escalation was queued, since each move of the alert tells of it again.
	escalated map[string]bool
}

type pending struct {
	record.Entry
	detail directory.LocationDetail
	due    time.Time
	// logIfFirst lets the store choose which of the processes that all know of it logs it.
	logIfFirst bool
}

// New returns a recorder that logs at once, and writes to the store once it is Run. Metrics may be nil.
func New(s Store, log *Log, metrics prometheus.Registerer) *Recorder {
	r := &Recorder{store: s, log: log, name: rand.Text()[:12], wake: make(chan struct{}, 1), escalated: map[string]bool{}}
	for where, lost := range map[string]*atomic.Uint64{"log": &log.lost, "store": &r.lost} {
		promauto.With(metrics).NewCounterFunc(prometheus.CounterOpts{
			Name: "mcptt_record_lost_total", Help: "Lines and entries of the record for which the log or the store had no room.",
			ConstLabels: prometheus.Labels{"where": where},
		}, func() float64 { return float64(lost.Load()) })
	}
	promauto.With(metrics).NewGaugeFunc(prometheus.GaugeOpts{Name: "mcptt_record_pending", Help: "Entries of the record that wait for the store."}, func() float64 {
		r.mu.Lock()
		defer r.mu.Unlock()
		return float64(len(r.pending))
	})
	return r
}

func weight(e *record.Entry) int { return max(len(e.Recipients), 1) }

// allowance is how full a queue may be for an entry to get in, so that a flood of the lesser leaves room for the greater.
func allowance(e *record.Entry, size int) int {
	switch {
	case e.Vital():
		return size
	case e.Event == record.Denied || e.Unverified || !e.Kept():
		return size / 2
	}
	return size / 8 * 7
}

func (r *Recorder) newID(event record.Event) string {
	return string(event) + "/" + r.name + "-" + strconv.FormatUint(r.count.Add(1), 10)
}

// Note records what this process alone has done. An entry without an ID is given one. Detail is how much of its
// position the log may show.
func (r *Recorder) Note(e record.Entry, detail directory.LocationDetail) {
	if e.ID == "" {
		e.ID = r.newID(e.Event)
	}
	r.log.entry(e, detail)
	if e.Kept() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.queue(pending{Entry: e})
	}
}

// Witness records what others know of too, in case they die first. If it has no author, its first writer logs it.
func (r *Recorder) Witness(e record.Entry, detail directory.LocationDetail) {
	r.witness(pending{Entry: e, detail: detail, logIfFirst: e.Common()}, !e.Common())
}

// FillIn is Witness for a process that leaves everything to the dataplanes, if there are any.
func (r *Recorder) FillIn(e record.Entry) { r.witness(pending{Entry: e, logIfFirst: e.Common()}, true) }

func (r *Recorder) witness(p pending, defers bool) {
	if defers {
		p.due = time.Now().Add(authorsLead)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch p.Event {
	case record.Cancelled:
		delete(r.escalated, p.Record)
	case record.Escalated:
		if r.escalated[p.Record] {
			return
		}
		r.escalated[p.Record] = true
	}
	r.queue(p)
}

// queue needs r.mu.
func (r *Recorder) queue(p pending) {
	if r.weight+weight(&p.Entry) > allowance(&p.Entry, maxPending) {
		r.settle(&p, store.NoRoom)
		return
	}
	r.pending, r.weight = append(r.pending, p), r.weight+weight(&p.Entry)
	r.poke()
}

func (r *Recorder) poke() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// settle logs an entry that the store cannot decide on as well: better twice than never.
func (r *Recorder) settle(p *pending, fate store.Fate) {
	if fate == store.NoRoom {
		r.lost.Add(1)
	}
	if p.logIfFirst && fate != store.Known {
		r.log.entry(p.Entry, p.detail)
	}
}

// Run writes through any outage until ctx ends, and then has one more try.
func (r *Recorder) Run(ctx context.Context) {
	for failing := false; r.await(ctx); {
		err := r.write(ctx, time.Now())
		if err != nil && !failing && ctx.Err() == nil {
			slog.Warn("the record waits in memory until the store is back", "error", err)
		}
		failing = err != nil
	}
	r.closeBatches()
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastWriteFor)
	defer cancel()
	if err := r.write(last, time.Now().Add(authorsLead)); err != nil {
		slog.Warn("stopping with entries of the record that the store does not have", "error", err)
	}
	r.log.Flush()
}

func (r *Recorder) await(ctx context.Context) bool {
	r.mu.Lock()
	idle := len(r.pending) == 0
	r.mu.Unlock()
	if idle {
		select {
		case <-ctx.Done():
		case <-r.wake:
		}
	}
	return wait.For(ctx, writeEvery)
}

// write offers all that is due, and whatever is ahead of that in the queue.
func (r *Recorder) write(ctx context.Context, now time.Time) error {
	for entries := r.due(now); len(entries) > 0; entries = r.due(now) {
		fates, err := r.store.OfferRecord(ctx, r.name, entries)
		r.mu.Lock()
		for i, fate := range fates {
			r.settle(&r.pending[i], fate)
			r.weight -= weight(&entries[i])
		}
		r.pending = slices.Delete(r.pending, 0, len(fates))
		r.mu.Unlock()
		if err != nil || len(entries) < maxOffer {
			return err
		}
	}
	return nil
}

func (r *Recorder) due(now time.Time) (entries []record.Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	end := len(r.pending)
	for end > 0 && r.pending[end-1].due.After(now) {
		end--
	}
	for i := range min(end, maxOffer) {
		entries = append(entries, r.pending[i].Entry)
	}
	return entries
}
