package connlimit

import (
	"container/heap"
	"container/list"
	"net/netip"
	"time"
)

// sourceOf is an IPv4 address, or an IPv6 /64, which is what one subscriber gets.
func sourceOf(addr netip.Addr) netip.Prefix {
	if addr = addr.Unmap(); addr.Is4() {
		return netip.PrefixFrom(addr, 32)
	}
	return netip.PrefixFrom(addr.WithZone(""), 64).Masked()
}

// crowd is connections that may have to make room, by source. The source that has most gives way first, so that a
// flood displaces only itself.
type crowd struct {
	queues  map[netip.Prefix]*queue
	longest queueHeap
	size    int
}

// queue is one source's places, oldest first.
type queue struct {
	list.List
	index int // in the heap
}

// place is a connection's standing in a crowd. The zero value is in none.
type place struct {
	conn    *Conn
	since   time.Time
	element *list.Element
}

func (q *queue) oldest() *place { return q.Front().Value.(*place) }

func (w *crowd) join(p *place, c *Conn, now time.Time) {
	q, known := w.queues[c.source]
	if !known {
		q = &queue{}
		w.queues[c.source] = q
	}
	*p = place{conn: c, since: now, element: q.PushBack(p)}
	if w.size++; known {
		heap.Fix(&w.longest, q.index)
	} else {
		heap.Push(&w.longest, q)
	}
}

func (w *crowd) leave(p *place) {
	if p.element == nil {
		return
	}
	source := p.conn.source
	q := w.queues[source]
	q.Remove(p.element)
	*p = place{}
	if w.size--; q.Len() > 0 {
		heap.Fix(&w.longest, q.index)
		return
	}
	heap.Remove(&w.longest, q.index)
	delete(w.queues, source)
}

func (w *crowd) from(source netip.Prefix) int {
	if q := w.queues[source]; q != nil {
		return q.Len()
	}
	return 0
}

// overdue is a source's oldest, if it came by the cutoff. A younger one is spared: in a rush of honest clients each
// would else be displaced before it is through.
func (w *crowd) overdue(source netip.Prefix, cutoff time.Time) *Conn {
	if q := w.queues[source]; q != nil && !q.oldest().since.After(cutoff) {
		return q.oldest().conn
	}
	return nil
}

// yieldsTo gives the connection that makes room for a newcomer, or nil.
func (w *crowd) yieldsTo(newcomer netip.Prefix, cutoff time.Time) *Conn {
	if w.size == 0 {
		return nil
	}
	q := w.longest[0]
	if q.Len() > w.from(newcomer)+1 {
		return q.oldest().conn
	}
	return w.overdue(q.oldest().conn.source, cutoff)
}

// queueHeap has the longest queue on top, and among equals the one that has waited most.
type queueHeap []*queue

func (h queueHeap) Len() int { return len(h) }

func (h queueHeap) Less(i, j int) bool {
	if a, b := h[i].Len(), h[j].Len(); a != b {
		return a > b
	}
	return h[i].oldest().since.Before(h[j].oldest().since)
}

func (h queueHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *queueHeap) Push(q any) {
	q.(*queue).index = len(*h)
	*h = append(*h, q.(*queue))
}

func (h *queueHeap) Pop() any {
	last := len(*h) - 1
	q := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return q
}
