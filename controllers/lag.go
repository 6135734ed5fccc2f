package controllers

import (
	"sync"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"github.com/mcptt-operator/mcptt-operator/internal/compile"
)

// timedQueue knows how long its oldest write has been due. Unlike the queue's own metrics, it goes on counting while
// a write fails and is tried again.
type timedQueue struct {
	priorityqueue.PriorityQueue[compile.Ref]

	mu sync.Mutex
	// queued is since when a resource waits for a worker, and taken since when one that a worker has had is unwritten.
	queued, taken map[compile.Ref]time.Time
}

func timed(q priorityqueue.PriorityQueue[compile.Ref]) *timedQueue {
	return &timedQueue{PriorityQueue: q, queued: map[compile.Ref]time.Time{}, taken: map[compile.Ref]time.Time{}}
}

func (q *timedQueue) Add(ref compile.Ref) { q.AddWithOpts(priorityqueue.AddOpts{}, ref) }

func (q *timedQueue) AddWithOpts(o priorityqueue.AddOpts, refs ...compile.Ref) {
	now := time.Now()
	q.mu.Lock()
	for _, ref := range refs {
		if q.queued[ref].IsZero() {
			q.queued[ref] = now
		}
	}
	q.mu.Unlock()
	q.PriorityQueue.AddWithOpts(o, refs...)
}

func (q *timedQueue) GetWithPriority() (ref compile.Ref, priority int, shutdown bool) {
	ref, priority, shutdown = q.PriorityQueue.GetWithPriority()
	q.mu.Lock()
	defer q.mu.Unlock()
	if since, queued := q.queued[ref]; queued && q.taken[ref].IsZero() {
		q.taken[ref] = since
	}
	delete(q.queued, ref)
	return ref, priority, shutdown
}

// Forget says that a write has been made.
func (q *timedQueue) Forget(ref compile.Ref) {
	q.PriorityQueue.Forget(ref)
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.taken, ref)
}

// lag is zero if nothing is due.
func (q *timedQueue) lag(now time.Time) (longest time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, due := range []map[compile.Ref]time.Time{q.queued, q.taken} {
		for _, since := range due {
			longest = max(longest, now.Sub(since))
		}
	}
	return longest
}
