package signalling

import (
	"container/heap"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
)

// maxDueAtOnce is how many requests are repeated before the loop turns to its other work, their answers among it.
const maxDueAtOnce = 256

// agenda is the one timer of all client transactions.
type agenda struct {
	waiting soonestFirst
	timer   *loop.Timer
	setFor  time.Time
}

// wakeAt has a transaction's onDue called at a time, and at no other.
func (s *Stack) wakeAt(t *Transaction, due time.Time) {
	a := &s.clients.agenda
	if t.due = due; t.position == 0 {
		heap.Push(&a.waiting, t)
	} else {
		heap.Fix(&a.waiting, t.position-1)
	}
	s.setTimer()
}

// remove leaves the timer as it is: to go off for nothing costs less than to be set anew for every answer.
func (a *agenda) remove(t *Transaction) {
	if t.position > 0 {
		heap.Remove(&a.waiting, t.position-1)
	}
}

func (s *Stack) setTimer() {
	a := &s.clients.agenda
	if len(a.waiting) == 0 || a.timer.Pending() && !a.waiting[0].due.Before(a.setFor) {
		return
	}
	a.timer.Stop()
	a.setFor = a.waiting[0].due
	a.timer = s.config.Loop.After(time.Until(a.setFor), s.serveDue)
}

func (s *Stack) serveDue() {
	defer s.setTimer()
	a, now := &s.clients.agenda, time.Now()
	s.Together(func() {
		for n := 0; n < maxDueAtOnce && len(a.waiting) > 0 && !a.waiting[0].due.After(now); n++ {
			a.waiting[0].onDue(now)
		}
	})
}

// soonestFirst is a heap.
type soonestFirst []*Transaction

func (h soonestFirst) Len() int           { return len(h) }
func (h soonestFirst) Less(i, j int) bool { return h[i].due.Before(h[j].due) }

func (h soonestFirst) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].position, h[j].position = i+1, j+1
}

func (h *soonestFirst) Push(x any) {
	t := x.(*Transaction)
	*h = append(*h, t)
	t.position = len(*h)
}

func (h *soonestFirst) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.position = nil, (*h)[:last], 0
	return t
}
