package media

import (
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"
)

// linger is how long an address that a leg gave up cannot be learnt by another device, whose leg would otherwise take
// the last packets of the old one for its own.
const linger = 5 * time.Second

// addressBook says which leg each remote address on one port belongs to. It does no I/O. Relay.mu guards it.
type addressBook struct {
	inUse     map[netip.AddrPort]*path
	named     index[netip.AddrPort] // by the address in their SDP, oldest first
	learning  index[netip.Addr]     // by each IP that they could learn from
	behindNAT map[netip.Addr]int    // how many of those are behind a NAT at that IP
	retired   map[netip.AddrPort]retirement
	nextSweep time.Time
	own       *ownSockets
	keyed     atomic.Int32 // paths that have or await keys; read with no lock
}

type retirement struct {
	device string
	until  time.Time
}

func newAddressBook() *addressBook {
	return &addressBook{
		inUse:     map[netip.AddrPort]*path{},
		named:     index[netip.AddrPort]{},
		learning:  index[netip.Addr]{},
		behindNAT: map[netip.Addr]int{},
		retired:   map[netip.AddrPort]retirement{},
	}
}

// awaits reports whether some leg has an address still to learn from ip.
func (b *addressBook) awaits(ip netip.Addr) bool { return len(b.learning[ip]) > 0 }

// owner is match for a packet that may have proved whose it is.
func (b *addressBook) owner(a arrival, now time.Time) (*path, dropReason) {
	p := a.proven
	if p == nil {
		return b.match(a.source, now)
	}
	user := b.inUse[a.source]
	switch {
	case p.protection != keyed: // it has changed since
	case user == p:
		return p, notDropped
	case user != nil && user.state != assumed, b.own.has(a.source):
	case a.source == p.sdp, p.state == assumed && (a.source.Addr() == p.leg.peer.IP || a.source.Addr() == p.sdp.Addr()):
		return p, notDropped
	}
	return nil, dropUnknownSource
}

// match finds the one path that a packet from source can belong to, or says why there is none. It changes nothing.
func (b *addressBook) match(source netip.AddrPort, now time.Time) (*path, dropReason) {
	if p := b.inUse[source]; p != nil && p.state != assumed {
		return p, notDropped
	} else if b.own.has(source) { // the port may have opened since the SDP came
		return nil, dropUnknownSource
	} else if p != nil {
		return p, notDropped
	}
	// Anybody can write any IP in SDP. That must neither catch the packets of a radio that is there, nor confuse them.
	vouched := func(p *path) bool { return p.vouchedAt(source.Addr()) }
	named, candidates := b.named[source], b.learning[source.Addr()]
	if slices.ContainsFunc(candidates, vouched) {
		named, candidates = only(named, vouched), only(candidates, vouched)
	}
	if len(named) > 0 {
		switch p := claimant(named); {
		case p == nil:
			return nil, dropAmbiguous
		case !p.trusted() && b.lingers(source, p.leg.peer.Device, now):
			return nil, dropUnknownSource
		default:
			return p, notDropped
		}
	}
	if len(candidates) > 1 {
		return nil, dropAmbiguous
	}
	if len(candidates) == 0 || b.lingers(source, candidates[0].leg.peer.Device, now) {
		return nil, dropUnknownSource
	}
	return candidates[0], notDropped
}

// only makes a copy if it has to leave any out.
func only(paths []*path, fit func(*path) bool) []*path {
	unfit := func(p *path) bool { return !fit(p) }
	if slices.ContainsFunc(paths, unfit) {
		return slices.DeleteFunc(slices.Clone(paths), unfit)
	}
	return paths
}

// claimant is the path with the best right to an address that its SDP names: the oldest trusted one, or the only one.
func claimant(paths []*path) *path {
	if i := slices.IndexFunc(paths, (*path).trusted); i >= 0 {
		return paths[i]
	}
	if len(paths) == 1 {
		return paths[0]
	}
	return nil
}

// offer gives a free address to the path that may send there on its SDP's word alone.
func (b *addressBook) offer(addr netip.AddrPort) {
	if p := claimant(b.named[addr]); p != nil && p.state == assumed && p.trusted() && b.inUse[addr] == nil {
		p.use(addr)
	}
}

func (b *addressBook) retire(addr netip.AddrPort, device string, now time.Time) {
	if now.After(b.nextSweep) {
		maps.DeleteFunc(b.retired, func(_ netip.AddrPort, r retirement) bool { return now.After(r.until) })
		b.nextSweep = now.Add(linger)
	}
	b.retired[addr] = retirement{device, now.Add(linger)}
}

func (b *addressBook) lingers(addr netip.AddrPort, device string, now time.Time) bool {
	r := b.retired[addr]
	return r.device != device && now.Before(r.until)
}

// index lists paths under keys.
type index[K comparable] map[K][]*path

func (x index[K]) add(key K, p *path) { x[key] = append(x[key], p) }

func (x index[K]) remove(key K, p *path) {
	if i := slices.Index(x[key], p); i >= 0 {
		x[key] = slices.Delete(x[key], i, i+1)
	}
	if len(x[key]) == 0 {
		delete(x, key)
	}
}

// plainIP is the form in which addresses are compared: IPv4 is not mapped into IPv6, and there is no zone.
func plainIP(ip netip.Addr) netip.Addr { return ip.Unmap().WithZone("") }

// plain is plainIP with a port. Port 0, with which SDP refuses a stream, is no address.
func plain(addr netip.AddrPort) netip.AddrPort {
	if !addr.IsValid() || addr.Port() == 0 {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(plainIP(addr.Addr()), addr.Port())
}
