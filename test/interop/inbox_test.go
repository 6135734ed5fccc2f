package interop

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// inbox keeps what a socket has received, so that a test misses nothing and may ask for things in any order.
type inbox[T any] struct {
	mu      sync.Mutex
	items   []T
	taken   []bool
	arrived chan struct{}
}

func newInbox[T any]() *inbox[T] { return &inbox[T]{arrived: make(chan struct{}, 1)} }

func (in *inbox[T]) put(item T) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.items, in.taken = append(in.items, item), append(in.taken, false)
	select {
	case in.arrived <- struct{}{}:
	default:
	}
}

func (in *inbox[T]) all() []T {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.items)
}

// discard makes take pass over everything that has come so far.
func (in *inbox[T]) discard() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.taken = slices.Repeat([]bool{true}, len(in.items))
}

// take gives the oldest match that it has not given yet, waiting for one if need be.
func (in *inbox[T]) take(t testing.TB, what string, match func(T) bool) T {
	t.Helper()
	for deadline := time.After(testkit.Patience); ; {
		if item, ok := in.poll(match); ok {
			return item
		}
		select {
		case <-in.arrived:
		case <-deadline:
			items := in.all()
			t.Fatalf("no %s came. The last to come were:\n%s", what, fmt.Sprint(items[max(0, len(items)-4):]))
		}
	}
}

func (in *inbox[T]) poll(match func(T) bool) (item T, ok bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for i, item := range in.items {
		if !in.taken[i] && match(item) {
			in.taken[i] = true
			return item, true
		}
	}
	return item, false
}
