// Package heap tunes Go's collector for a process that works in bursts: it collects seldom while the heap is small, and
// gives back afterwards what a burst has taken.
package heap

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// headroom is allocated between two collections of a small heap. Go's default is as much as is live.
	headroom = 32 << 20
	// maxPercent bounds the harm of a percentage that is one collection behind a heap that grows.
	maxPercent = 400

	// Memory is given back when more than minSpare, and more than an eighth of what is live, would come of it.
	minSpare = 8 << 20
	// That takes a collection, so there must have been none for minCalm, and for a second per calmBytes that are live.
	// It so costs about a hundredth of a CPU at most.
	minCalm, calmBytes = 5 * time.Second, 10 << 20
	// lingering is for how long a burst leaves answers behind for the repeats of its requests: SIP's 32 s, and a little.
	lingering = 35 * time.Second
)

// Tend runs until ctx ends. It does nothing if GOGC is set.
func Tend(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	retune(ctx)
	for t := new(tidier); wait.Beat(ctx, time.Second); {
		if t.due(read(), time.Now()) {
			debug.FreeOSMemory()
		}
	}
}

// retune sets the percentage, and again after each collection.
func retune(ctx context.Context) {
	if ctx.Err() == nil {
		debug.SetGCPercent(percent(read().live))
		runtime.AddCleanup(new([64]byte), retune, ctx) // a tiny object would share its fate with others
	}
}

func percent(live int64) int { return int(min(max(100, 100*headroom/max(live, 1)), maxPercent)) }

// state is the heap's, in bytes. Spare is what it holds beyond the live, and a collection might give back.
type state struct{ live, spare, collections int64 }

func read() state {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/free:bytes"},
		{Name: "/gc/cycles/total:gc-cycles"},
	}
	metrics.Read(samples)
	value := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return state{live: value(0), spare: value(1) + value(2) - value(0), collections: value(3)}
}

// tidier decides when memory is given back.
type tidier struct {
	collections int64
	collected   time.Time
	again       time.Time // when what still lingered the last time has gone
}

func (t *tidier) due(s state, now time.Time) bool {
	if s.collections != t.collections {
		t.collections, t.collected = s.collections, now
	}
	switch {
	case now.Sub(t.collected) < max(minCalm, time.Duration(s.live/calmBytes)*time.Second):
		return false
	case s.spare > max(minSpare, s.live/8):
		t.again = now.Add(lingering)
	case !t.again.IsZero() && !now.Before(t.again):
		t.again = time.Time{}
	default:
		return false
	}
	return true
}
