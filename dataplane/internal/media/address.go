package media

import (
	"maps"
	"net/netip"
	"slices"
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

// match finds the one path that a packet from source can belong to, or says why there is none. It changes nothing.
func (b *addressBook) match(source netip.AddrPort, now time.Time) (*path, dropReason) {
	if p := b.inUse[source]; p != nil {
		return p, notDropped
	}
	if len(b.named[source]) > 0 {
		if p := b.claimant(source); p != nil {
			return p, notDropped
		}
		return nil, dropAmbiguous
	}
	candidates := b.learning[source.Addr()]
	if len(candidates) > 1 {
		return nil, dropAmbiguous
	}
	if len(candidates) == 0 || b.lingers(source, candidates[0].leg.peer.Device, now) {
		return nil, dropUnknownSource
	}
	return candidates[0], notDropped
}

// claimant is the path with the best right to an address that its SDP names: the oldest trusted one, or the only one.
func (b *addressBook) claimant(addr netip.AddrPort) *path {
	paths := b.named[addr]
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
	if p := b.claimant(addr); p != nil && p.state == assumed && p.trusted() && b.inUse[addr] == nil {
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
