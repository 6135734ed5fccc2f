package media

import (
	"net/netip"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// path is what is known of the far end of a leg's audio or of its floor control. Relay.mu guards it.
type path struct {
	leg   *Leg
	book  *addressBook
	state pathState
	sdp   netip.AddrPort
	addr  netip.AddrPort // where packets go and come from; invalid while there is no such place
	early arrival        // from behind NAT, ahead of the SDP that it must be judged by

	protection protection
	keys       sdes.Stream // has its own lock
	unopened   []sealed
}

type pathState uint8

const (
	absent      pathState = iota // the leg has no such stream, or is closed
	undescribed                  // the SDP is still to come
	assumed                      // there is only the SDP's word
	learnt                       // a valid packet came from elsewhere: there is a NAT
	pinned                       // a packet came from an address in the SDP: there is none
)

func (s pathState) learning() bool { return s == undescribed || s == assumed }

// arrival is a well-formed packet, as far as addresses are concerned.
type arrival struct {
	source      netip.AddrPort
	payloadType uint8 // of RTP
	proven      *path // whose key it was under, if any
	badPadding  bool
}

// trusted reports whether the SDP's address may be sent to unproven, without aiming media at a third party.
func (p *path) trusted() bool {
	ip, peer := p.sdp.Addr(), p.leg.peer
	// A proxy speaks for radios, and none of those is inside this host or on its link unless the proxy is too.
	near := ip.IsLoopback() && !peer.IP.IsLoopback() || ip.IsLinkLocalUnicast() && !peer.IP.IsLinkLocalUnicast()
	return unicast(ip) && (ip == peer.IP || peer.Proxied && !near) && !p.book.own.has(p.sdp)
}

// vouchedAt reports whether more than its own SDP says that the leg's radio is at an IP.
func (p *path) vouchedAt(ip netip.Addr) bool {
	return ip == p.leg.peer.IP || ip == p.sdp.Addr() && p.trusted()
}

func unicast(ip netip.Addr) bool { return ip.IsValid() && !ip.IsUnspecified() && !ip.IsMulticast() }

// describe takes the address from a new SDP. An unchanged one keeps what was learnt.
func (p *path) describe(sdp netip.AddrPort, now time.Time) {
	if p.state != undescribed && sdp == p.sdp {
		return
	}
	p.forget(now)
	if sdp.IsValid() {
		p.sdp = sdp
		p.book.named.add(sdp, p)
		p.enter(assumed)
		p.reclaim()
		p.book.offer(sdp)
	}
}

// reclaim frees a partner's new address of the leg that has learnt it, from packets that overtook this SDP.
func (p *path) reclaim() {
	if other := p.book.inUse[p.sdp]; p.leg.peer.Partner && other != nil && other.state == learnt && other.leg.peer.IP == p.leg.peer.IP {
		other.enter(assumed)
		other.use(netip.AddrPort{})
		p.book.offer(other.sdp)
	}
}

// replayEarly judges the packet that overtook the SDP. A listener may not send another for a long time.
func (p *path) replayEarly(now time.Time) {
	early := p.early
	p.early = arrival{}
	if match, _ := p.book.match(early.source, now); match == p && p.protection == unkeyed {
		p.hear(early)
	}
}

// forget takes the path out of its book.
func (p *path) forget(now time.Time) {
	p.enter(absent)
	p.book.named.remove(p.sdp, p)
	if p.addr.IsValid() {
		p.book.retire(p.addr, p.leg.peer.Device, now)
	}
	p.use(netip.AddrPort{})
	p.book.offer(p.sdp)
	p.sdp = netip.AddrPort{}
}

// settled reports whether a packet from source has nothing to teach.
func (p *path) settled(source netip.AddrPort) bool { return source == p.addr && p.state != assumed }

// hear learns what it can from a packet that the book matched to the path, and reports whether it is the leg's.
func (p *path) hear(a arrival) bool {
	switch {
	case p.protection == keyed && a.proven != p, a.badPadding && !p.leg.remote.EndToEnd:
		return false
	case p.settled(a.source):
	case p.state == undescribed:
		if p.leg.peer.NAT {
			p.early = a
		}
		return false
	case a.proven == nil && p.leg.heardThroughNAT() && !p.vouchedAt(a.source.Addr()):
		return false // the radio's private address is another host's on this side of its NAT
	case a.source == p.sdp:
		for _, each := range [...]*path{&p.leg.audio, &p.leg.floor} {
			if each.protection != keyed || a.proven != nil {
				each.pin(a.source.Addr())
			}
		}
	case !p.state.learning():
		return false
	case p == &p.leg.audio && !p.leg.format().carries(a.payloadType):
		return false
	default:
		p.enter(learnt)
		p.use(a.source)
	}
	return true
}

// heardThroughNAT reports whether media has come from the NAT that SIP came through, so that the SDP's IP is not the radio's.
func (l *Leg) heardThroughNAT() bool {
	through := func(p *path) bool { return p.state == learnt && p.addr.Addr() == l.peer.IP }
	return l.peer.NAT && (through(&l.audio) || through(&l.floor))
}

// pin settles on the SDP's address. Proof from one IP does not vouch for another, nor for another leg's address.
func (p *path) pin(proven netip.Addr) {
	user := p.book.inUse[p.sdp]
	if (p.sdp.Addr() == proven || p.trusted()) && (user == nil || user == p) && !p.book.own.has(p.sdp) {
		p.enter(pinned)
		p.use(p.sdp)
	}
}

// use moves the path to addr, which is free or invalid.
func (p *path) use(addr netip.AddrPort) {
	old := p.addr
	if addr == old {
		return
	}
	delete(p.book.inUse, old)
	if p.addr = addr; addr.IsValid() {
		p.book.inUse[addr] = p
	}
	p.leg.moved(p)
	p.book.offer(old)
}

// enter sets the state, and keeps the book's lists of learners in step.
func (p *path) enter(state pathState) {
	was := p.state.learning()
	p.state = state
	if was == state.learning() {
		return
	}
	list, count := p.book.learning.add, 1
	if was {
		list, count = p.book.learning.remove, -1
	}
	peer := p.leg.peer
	list(peer.IP, p)
	if ip := p.sdp.Addr(); ip.IsValid() && ip != peer.IP {
		list(ip, p)
	}
	if peer.NAT && !peer.Proxied {
		if p.book.behindNAT[peer.IP] += count; p.book.behindNAT[peer.IP] == 0 {
			delete(p.book.behindNAT, peer.IP)
		}
	}
}

// sender is the leg that a packet came from, as it was at that moment.
type sender struct {
	membership
	leg      *Leg
	format   format
	hasFloor bool
}

// identify finds the leg of a packet and learns from it. If the leg is in no call the packet is counted as dropped.
func (r *Relay) identify(book *addressBook, a arrival, now time.Time) (from sender, ok bool) {
	r.mu.RLock()
	p, why := book.owner(a, now)
	settled := p != nil && p.settled(a.source) && (p.protection != keyed || a.proven == p)
	if settled {
		from = p.leg.sender()
	}
	r.mu.RUnlock()
	if p != nil && !settled {
		announce(r.locked(func() { from, why = book.learn(a, now) }))
	}
	if why == notDropped && from.session == nil {
		why = dropNoCall
	}
	if why != notDropped {
		r.metrics.drop(why)
	}
	return from, why == notDropped
}

func (b *addressBook) learn(a arrival, now time.Time) (sender, dropReason) {
	p, why := b.owner(a, now)
	if p == nil {
		return sender{}, why
	}
	if other := b.inUse[a.source]; other != nil && other != p { // it had only its SDP's word
		b.named.remove(other.sdp, other) // or it would be offered the address again at once
		other.use(netip.AddrPort{})
		defer b.named.add(other.sdp, other)
	}
	if !p.hear(a) {
		return sender{}, dropUnknownSource
	}
	return p.leg.sender(), notDropped
}
