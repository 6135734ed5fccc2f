package media

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxInline is the most legs that are served by the goroutine that read the packet. It reads for other calls too,
	// and while it sends, a pod that is otherwise idle has no thread that waits for the network.
	maxInline = 128
	// A pod that cannot keep up with a call drops its oldest packets, rather than let the speech fall ever further behind.
	maxBacklog, maxLateness = 64, 250 * time.Millisecond
)

// copier delivers a large call's packets in order, on a goroutine that exists only while there are some.
type copier struct {
	running atomic.Bool // written under mu

	mu      sync.Mutex
	run     func()     // bound once because each binding allocates
	waiting []delivery // a ring, whose places keep their packets' memory
	// Packets are numbered as they are added. Those before taken have left the ring, and those before done are through.
	added, taken, done uint64
	progress           sync.Cond
	current            []byte // belongs to the goroutine
}

func (c *copier) busy() bool { return c.running.Load() }

func (c *copier) add(s *Session, d delivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.waiting == nil {
		c.waiting, c.progress.L, c.run = make([]delivery, maxBacklog), &c.mu, func() { c.deliverAll(s) }
	}
	if c.added-c.taken == maxBacklog {
		c.taken++
		s.relay.metrics.drop(dropBehind)
	}
	place := &c.waiting[c.added%maxBacklog]
	v := voice{append(place.voice.packet[:0], d.voice.packet...), d.voice.octetAligned, d.voice.kind, d.voice.endToEnd}
	*place = delivery{v, d.to, d.read, d.timer}
	if c.added++; !c.running.Swap(true) {
		go c.run()
	}
}

func (c *copier) deliverAll(s *Session) {
	for d, ok := c.next(); ok; d, ok = c.next() {
		if time.Since(d.read) > maxLateness {
			s.relay.metrics.drop(dropBehind)
		} else if !s.relay.stale() {
			s.deliver(d)
		}
	}
}

// next notes that the last packet is through, and gives another. If there is none, the goroutine must end.
func (c *copier) next() (d delivery, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.done = c.taken
	c.progress.Broadcast()
	if c.taken == c.added {
		c.running.Store(false)
		return d, false
	}
	place := &c.waiting[c.taken%maxBacklog]
	d = *place
	place.voice.packet, c.current = c.current, d.voice.packet
	c.taken++
	return d, true
}

// flush returns once the packets that were added before the call are through.
func (c *copier) flush() {
	if !c.busy() {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for last := c.added; c.done < last; {
		c.progress.Wait()
	}
}
