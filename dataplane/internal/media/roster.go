package media

import (
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// maxShare bounds a portGroup, which is what one goroutine takes at a time. It is about 2 ms of sending.
const maxShare = 512

// roster is a session's legs by port, in a copy that is never changed and so is read with no lock.
type roster []portGroup

type portGroup struct {
	ports   *portSet
	members []member
	hops    *atomic.Pointer[groupHops] // for the kernel path
}

func newPortGroup(ports *portSet, members []member) portGroup {
	return portGroup{ports, members, new(atomic.Pointer[groupHops])}
}

type member struct {
	id       string
	leg      *Leg
	listen   bool // it is set up and wants voice
	onBearer bool // it gets no copy of what goes on its subchannel
	class    uint8
	audio    netip.AddrPort
	format   format
	rights   Rights
	keys     *sdes.Stream // nil for plain RTP
}

func (s *Session) members() roster {
	if current := s.roster.Load(); current != nil {
		return *current
	}
	s.relay.mu.RLock()
	defer s.relay.mu.RUnlock()
	sizes := map[*portSet]int{}
	for _, leg := range s.legs {
		sizes[leg.ports]++
	}
	byPort := make(map[*portSet][]member, len(sizes))
	for _, leg := range s.legs {
		if leg.retired {
			continue
		}
		m := leg.member()
		if m.onBearer && s.history.Load() == nil {
			s.history.CompareAndSwap(nil, new(history))
		}
		members := byPort[leg.ports]
		byPort[leg.ports] = append(slices.Grow(members, sizes[leg.ports]-len(members)), m)
	}
	var groups roster
	for ports, members := range byPort {
		for share := range slices.Chunk(members, maxShare) {
			groups = append(groups, newPortGroup(ports, share))
		}
	}
	s.roster.Store(&groups)
	return groups
}

// helpers is how many more goroutines should share the sending to a roster. One CPU is left to the rest of the pod:
// while all are busy, Go looks for packets only every 10 ms.
func (r roster) helpers() int {
	size := 0
	for _, group := range r {
		size += len(group.members)
	}
	if size < 2*maxShare {
		return 0
	}
	return max(min(size/maxShare, runtime.GOMAXPROCS(0)-1)-1, 0)
}

// inParallel calls send for each of a roster's groups, and returns when all are through.
func (r roster) inParallel(send func(roster)) {
	var taken atomic.Int32
	work := func() {
		for n := int(taken.Add(1)); n <= len(r); n = int(taken.Add(1)) {
			send(r[n-1 : n])
		}
	}
	var helpers sync.WaitGroup
	for range r.helpers() {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
}
