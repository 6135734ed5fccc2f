package mesh

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// arrivals are the streams that have sent their hello, and are not yet links.
//
// When two pods dial each other at once, the first to have both streams closes the worse. The other may see that close
// before it has read the hello on the better one, and must not take its peer for lost: it would take over the peer's calls.
type arrivals struct {
	mu      sync.Mutex
	pending map[chan struct{}]struct{}
}

// begin gives a function that ends the arrival, and may be called again.
func (a *arrivals) begin() (settled func()) {
	done := make(chan struct{})
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.pending == nil {
		a.pending = map[chan struct{}]struct{}{}
	}
	a.pending[done] = struct{}{}
	return sync.OnceFunc(func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.pending, done)
		close(done)
	})
}

// await waits for those that have begun, until one has replaced the link, and no longer than a silent peer takes to be suspected.
func (a *arrivals) await(replaced <-chan struct{}) {
	a.mu.Lock()
	pending := slices.Collect(maps.Keys(a.pending))
	a.mu.Unlock()
	tooLong := time.After(missedBeats * heartbeat)
	for _, done := range pending {
		select {
		case <-done:
		case <-replaced:
			return
		case <-tooLong:
			return
		}
	}
}
