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
	batch     batch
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
	h.add(to, data)
	return true
}

// add needs the lock.
func (h *held) add(to device.Flow, data []byte) {
	h.datagrams = append(h.datagrams, heldDatagram{to, len(h.bytes), len(h.bytes) + len(data)})
	h.bytes = append(h.bytes, data...)
}

// sendWithTheRest has a datagram leave after the work that is now on the loop, in one system call with that work's.
func (s *Stack) sendWithTheRest(to device.Flow, data []byte) {
	h := &s.held
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.add(to, data); !h.active.Swap(true) {
		s.config.Loop.Post(func() {
			if len(h.remotes) == 0 { // else it is for whoever holds them to release
				s.Release()
			}
		})
	}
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
		if data := h.bytes[d.start:d.end]; len(h.datagrams) == 1 || s.config.PeerUp(d.to.Pod) {
			_ = s.sendNow(d.to, data) // like any datagram that is lost
		} else {
			h.batch.add(d.to.Remote, data)
		}
	}
	h.batch.send(s.sockets)
	if h.remotes, h.datagrams, h.bytes = h.remotes[:0], h.datagrams[:0], h.bytes[:0]; cap(h.bytes) > maxHeldBytes {
		h.datagrams, h.bytes = nil, nil
	}
	h.active.Store(false)
}
