package radio

import (
	"context"
	"fmt"
	"iter"
	"strings"
	"sync"
	"time"
)

// Await gives the oldest matching event that no Await has given yet, waiting for one if need be. So it misses nothing
// that happened before it was called, and a story may ask for events in another order than they came in.
func (r *Radio) Await(ctx context.Context, match Match) (Event, error) {
	e, err := r.log.scan(ctx, 0, func(e *entry) bool {
		if e.awaited || !match(e.Event) {
			return false
		}
		e.awaited = true
		return true
	})
	if err != nil {
		return Event{}, fmt.Errorf("%s awaited an event in vain: %w; its last were: %s", r.cfg.ID, err, r.recent())
	}
	return e, nil
}

// AwaitCall awaits the start of a call of the group, as Await does.
func (r *Radio) AwaitCall(ctx context.Context, group string) (*Call, error) {
	e, err := r.Await(ctx, Is(CallStarted).In(group))
	return e.Call, err
}

// Await is the radio's Await, for this call's events.
func (c *Call) Await(ctx context.Context, match Match) (Event, error) {
	return c.radio.Await(ctx, match.And(c.owns))
}

func (c *Call) owns(e Event) bool { return e.Call == c }

// Events gives the events in the log that match, awaited or not. A nil match gives all. The event of each request that
// the radio has answered is among them.
func (r *Radio) Events(match Match) []Event {
	r.mu.Lock() // An answer and its event are made under it.
	entries := r.log.all()
	r.mu.Unlock()
	var events []Event
	for _, e := range entries {
		if match == nil || match(e.Event) {
			events = append(events, e.Event)
		}
	}
	return events
}

// Follow gives every event from the oldest in the log on, until ctx ends or the radio is closed and all were given.
// A follower that falls more than MaxEvents behind sees a gap in their numbers.
func (r *Radio) Follow(ctx context.Context) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for next := 0; ; {
			e, err := r.log.wait(ctx, next, func(Event) bool { return true })
			if err != nil || !yield(e) {
				return
			}
			next = e.Number + 1
		}
	}
}

func (r *Radio) recent() string {
	const shown = 8
	events := r.Events(nil)
	var lines []string
	for _, e := range events[max(0, len(events)-shown):] {
		lines = append(lines, e.String())
	}
	return "[" + strings.Join(lines, " | ") + "]"
}

type entry struct {
	Event
	awaited bool
}

type eventLog struct {
	mu      sync.Mutex
	entries []*entry
	count   int
	closed  bool
	changed signal
}

func (l *eventLog) add(e Event) {
	if e.Time.IsZero() {
		e.Time = time.Now()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	e.Number = l.count
	l.count++
	l.entries = appendBounded(l.entries, &entry{Event: e}, MaxEvents)
	l.changed.raise()
}

// all needs no copy, as entries are only ever appended.
func (l *eventLog) all() []*entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.entries
}

func (l *eventLog) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	l.changed.raise()
}

// mark gives the number of the next event, so that the answer to a request cannot be missed.
func (l *eventLog) mark() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.count
}

// wait gives the first match from a mark on, and leaves it for Await.
func (l *eventLog) wait(ctx context.Context, mark int, match Match) (Event, error) {
	return l.scan(ctx, mark, func(e *entry) bool { return match(e.Event) })
}

// scan offers each entry from number next on to take, once and in order.
func (l *eventLog) scan(ctx context.Context, next int, take func(*entry) bool) (Event, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for {
		for _, e := range l.entries[max(0, len(l.entries)-(l.count-next)):] {
			if take(e) {
				return e.Event, nil
			}
		}
		next = l.count
		if l.closed {
			return Event{}, ErrClosed
		}
		if ctx.Err() != nil {
			return Event{}, context.Cause(ctx)
		}
		l.changed.wait(ctx, &l.mu)
	}
}

// signal is a condition variable whose waiters also wake when their context ends. The caller's lock guards it.
type signal struct{ raised chan struct{} }

func (s *signal) raise() {
	if s.raised != nil {
		close(s.raised)
		s.raised = nil
	}
}

func (s *signal) wait(ctx context.Context, mu *sync.Mutex) {
	if s.raised == nil {
		s.raised = make(chan struct{})
	}
	raised := s.raised
	mu.Unlock()
	defer mu.Lock()
	select {
	case <-raised:
	case <-ctx.Done():
	}
}

// appendBounded appends, forgetting the oldest element if the list is full.
func appendBounded[T any](list []T, element T, limit int) []T {
	return append(list[max(0, len(list)+1-limit):], element)
}
