// Package pause notices that the process has stood still, as under SIGSTOP or a virtual machine's migration. Its
// peers will have taken over by then, so what it has queued and what it believes may do harm until it has caught up.
package pause

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	checkEvery = 50 * time.Millisecond
	// longest is a little under the silence after which peers suspect a pod.
	longest = 500 * time.Millisecond
	// catchUp is time enough to dial the peers again and to hear what they have taken over.
	catchUp = 600 * time.Millisecond
	// backlogFor is how long after that it may still be serving what was sent to it meanwhile.
	backlogFor = 2 * time.Second
)

// Watch is safe for concurrent use, and cheap enough to ask for every packet. A nil one never sees a pause.
type Watch struct {
	start              time.Time
	last, began, until atomic.Int64 // since start
}

// NewWatch returns a watch that must be Run at once.
func NewWatch() *Watch { return &Watch{start: time.Now()} }

// Run keeps the time until ctx ends.
func (w *Watch) Run(ctx context.Context) {
	for wait.Beat(ctx, checkEvery) {
		before := time.Since(w.start) // or a pause just after the check would be missed
		w.Behind()
		if last := w.last.Load(); last < int64(before) {
			w.last.CompareAndSwap(last, int64(before))
		}
	}
}

// Behind is how much longer the pod must keep quiet; usually not at all. Whoever wakes first finds the pause, so
// nobody acts in the moment before Run does.
func (w *Watch) Behind() time.Duration {
	if w == nil {
		return 0
	}
	last := w.last.Load()
	now := time.Since(w.start)
	if stood := now - time.Duration(last); stood > longest {
		w.until.Store(int64(now + catchUp))
		if w.last.CompareAndSwap(last, int64(now)) {
			w.began.Store(last)
			slog.Warn("the process was paused; catching up before it serves", "for", stood.Round(time.Millisecond))
		}
	}
	return max(time.Duration(w.until.Load())-now, 0)
}

// WhenCaughtUp calls f at once, or else later from another goroutine.
func (w *Watch) WhenCaughtUp(f func()) {
	if behind := w.Behind(); behind > 0 {
		time.AfterFunc(behind, func() { w.WhenCaughtUp(f) })
		return
	}
	f()
}

// Staleness is how long a request that is served now may have waited in a socket; usually not at all.
func (w *Watch) Staleness() time.Duration {
	now, until := time.Since(w.start), time.Duration(w.until.Load())
	if until == 0 || now > until+backlogFor {
		return 0
	}
	return now - time.Duration(w.began.Load())
}
