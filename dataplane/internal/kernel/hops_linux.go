package kernel

import (
	"net/netip"
	"sync"
	"sync/atomic"
)

// maxAddresses bounds those whose hops are learnt between two reviews.
const maxAddresses = 1 << 17

// hops remembers which way each address lies. It does no I/O.
type hops struct {
	mu sync.RWMutex
	// The aged serve while they are looked up again, so that a review does not send every call back to user space.
	fresh, aged map[netip.Addr]Hop
	epoch       uint64        // counts the changes of routing
	version     atomic.Uint64 // counts those and the agings
}

// get also reports whether there is no need to look the address up, and gives the epoch for set.
func (h *hops) get(ip netip.Addr) (hop Hop, settled bool, epoch uint64) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	if hop, settled = h.fresh[ip]; !settled {
		hop, settled = h.aged[ip], len(h.fresh) >= maxAddresses
	}
	return hop, settled, h.epoch
}

// set ignores a hop that was looked up before the last change.
func (h *hops) set(ip netip.Addr, hop Hop, epoch uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.fresh == nil {
		h.fresh = map[netip.Addr]Hop{}
	}
	if epoch == h.epoch {
		h.fresh[ip] = hop
	}
}

func (h *hops) age() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.fresh, h.aged = nil, h.fresh
	h.version.Add(1)
}

func (h *hops) forget() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.fresh, h.aged = nil, nil
	h.epoch++
	h.version.Add(1)
}
