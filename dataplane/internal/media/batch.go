package media

import (
	"net/netip"
	"sync"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"
)

// batch gathers datagrams for one socket and sends them together.
type batch struct {
	scratch [maxDatagram]byte // for the caller to build a packet in
	counter prometheus.Counter

	data      []byte
	datagrams []datagram

	// The state of one send.
	vectors vectors
	ipv6    bool
	next    int
	failed  []failure
	cutting bool // it has allowed fragments

	// Method values, bound once because each binding allocates.
	tryNow   func(fd uintptr)
	tryLater func(fd uintptr) bool
}

type datagram struct {
	to         netip.AddrPort
	class      uint8 // IPv4's TOS byte, or IPv6's traffic class
	start, end int   // in batch.data
}

// failure is the system's refusal of a datagram.
type failure struct {
	to    netip.AddrPort
	errno syscall.Errno
}

var batches = sync.Pool{New: func() any {
	b := new(batch)
	b.tryNow, b.tryLater = func(fd uintptr) { b.try(fd) }, b.try
	return b
}}

// newBatch gives an empty batch that adds what it sends to counter.
func newBatch(counter prometheus.Counter) *batch {
	b := batches.Get().(*batch)
	b.counter = counter
	return b
}

func (b *batch) release() { batches.Put(b) }

// add copies a packet into the batch. The copy may be edited until the next add.
func (b *batch) add(to netip.AddrPort, class uint8, packet []byte) []byte {
	start := len(b.data)
	b.data = append(b.data, packet...)
	b.datagrams = append(b.datagrams, datagram{to, class, start, len(b.data)})
	return b.data[start:]
}

// send empties the batch into a socket.
func (b *batch) send(s *socket) {
	total := len(b.datagrams)
	if total == 0 {
		return
	}
	b.ipv6, b.next, b.failed, b.cutting = s.ipv6, 0, b.failed[:0], false
	// Control takes no lock, so calls that share a port send in parallel. Only Write can wait for room.
	if s.raw.Control(b.tryNow) == nil && b.next < total {
		_ = s.raw.Write(b.tryLater) // what it leaves unsent is counted
	}
	sent := b.next - len(b.failed)
	b.counter.Add(float64(sent))
	if sent < total {
		s.metrics.dropped[dropSendFailed].Add(float64(total - sent))
	}
	b.data, b.datagrams = b.data[:0], b.datagrams[:0]
}

// try sends until the socket is full, and reports whether it is through. One bad address does not stop the rest.
func (b *batch) try(fd uintptr) (done bool) {
	for b.next < len(b.datagrams) {
		n, errno := b.vectors.send(fd, b.ipv6, b.data, b.datagrams[b.next:])
		switch {
		case errno == 0:
			b.next += n
		case errno == syscall.EINTR:
		case errno == syscall.EAGAIN:
			return false
		case errno == syscall.EMSGSIZE && !b.cutting: // for good: the path will be used again
			b.cutting = true
			allowFragments(fd, true)
		default:
			b.failed = append(b.failed, failure{b.datagrams[b.next].to, errno})
			b.next++
		}
	}
	return true
}
