package signalling

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// held has the datagrams that must not leave before the other pods have been told of something. Its callers release it
// within one turn of the loop, which bounds it.
type held struct {
	active atomic.Bool

	mu        sync.Mutex
	remotes   []netip.AddrPort
	datagrams []heldDatagram
	bytes     []byte
}

type heldDatagram struct {
	to         device.Flow
	start, end int
}

// maxHeldBytes is the most room that is kept from one release to the next.
const maxHeldBytes = 1 << 16

// Hold keeps back all that is sent down a flow until Release. It refuses a connection, where a send can fail.
func (s *Stack) Hold(f device.Flow) bool {
	if f.Transport != device.UDP {
		return false
	}
	s.held.mu.Lock()
	defer s.held.mu.Unlock()
	s.held.remotes = append(s.held.remotes, f.Remote)
	s.held.active.Store(true)
	return true
}

// keep copies a message if its flow is held, and reports whether it is.
func (h *held) keep(to device.Flow, data []byte) bool {
	if !h.active.Load() || to.Transport != device.UDP {
		return false
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if !slices.Contains(h.remotes, to.Remote) {
		return false
	}
	h.datagrams = append(h.datagrams, heldDatagram{to, len(h.bytes), len(h.bytes) + len(data)})
	h.bytes = append(h.bytes, data...)
	return true
}

// Release sends what was held, in order.
func (s *Stack) Release() {
	h := &s.held
	if !h.active.Load() {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, d := range h.datagrams {
		_ = s.sendNow(d.to, h.bytes[d.start:d.end]) // like any datagram that is lost
	}
	if h.remotes, h.datagrams, h.bytes = h.remotes[:0], h.datagrams[:0], h.bytes[:0]; cap(h.bytes) > maxHeldBytes {
		h.datagrams, h.bytes = nil, nil
	}
	h.active.Store(false)
}
