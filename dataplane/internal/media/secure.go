package media

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

const (
	// maxTrials bounds the keys that one packet from an unknown address is tried with.
	maxTrials = 16
	// maxEarly is how many packets that overtook their key are kept for each path.
	maxEarly = 4
)

// sealed is a packet that no key has opened yet.
type sealed struct {
	source   netip.AddrPort
	datagram []byte
}

// Keys are the leg's own, for its SDP. They last as long as its ports.
func (l *Leg) Keys() (audio, floor *sdes.Stream) { return &l.audio.keys, &l.floor.keys }

// Propose gives the keys of a first offer. The answer settles whether they are used.
func (l *Leg) Propose() (audio, floor sdes.Keying) {
	l.relay.change(func() {
		if !l.closed {
			l.audio.secure(proposed)
			l.floor.secure(proposed)
		}
	})
	return l.audio.keys.Propose(), l.floor.keys.Propose()
}

// Withhold keeps the call's voice from the leg, and who talks. It may still talk itself.
func (l *Leg) Withhold(on bool) {
	if l.withheld.Swap(on) != on {
		l.relay.change(l.publish)
	}
}

// AwaitsKeys reports whether a stream is to be encrypted, and the far end's key is missing.
func (l *Leg) AwaitsKeys() bool { return l.audio.keys.AwaitsKey() || l.floor.keys.AwaitsKey() }

// protection is whether a path's packets are SRTP or SRTCP under the leg's keys.
type protection uint8

const (
	unkeyed protection = iota
	proposed
	keyed
)

func (p *path) secure(to protection) {
	if p.protection == unkeyed && to != unkeyed {
		p.book.keyed.Add(1)
	} else if p.protection != unkeyed && to == unkeyed {
		p.book.keyed.Add(-1)
	}
	p.protection = to
}

// takeKeys follows describe. It reports whether the far end has a new key.
func (p *path) takeKeys(remote sdes.Keying) bool {
	if !remote.Keyed() {
		p.secure(unkeyed)
		return p.keys.Take(remote)
	}
	if p.protection == unkeyed && p.state == learnt { // anybody could have taught it that
		p.enter(assumed)
		p.use(netip.AddrPort{})
		p.book.offer(p.sdp)
	}
	p.secure(keyed)
	return p.keys.Take(remote)
}

// sealer is nil for a path whose packets go as they are.
func (p *path) sealer() *sdes.Stream {
	if p.protection == keyed {
		return &p.keys
	}
	return nil
}

func (p *path) open(dst, datagram []byte) ([]byte, error) {
	if p == &p.leg.audio {
		return p.keys.OpenRTP(dst, datagram)
	}
	return p.keys.OpenRTCP(dst, datagram)
}

// unseal decrypts a datagram into dst, and names the path whose key fits. A datagram that may be a plain leg's comes
// back as it is, with no path. One that is dropped is counted, and comes back as nil.
func (r *Relay) unseal(book *addressBook, source netip.AddrPort, datagram, dst []byte) (packet []byte, proven *path) {
	if book.keyed.Load() == 0 {
		return datagram, nil
	}
	var room [maxTrials]*path
	r.mu.RLock()
	candidates, sure := book.keyedFor(source, room[:0])
	r.mu.RUnlock()
	why, waiting := dropUnauthenticated, false
	for _, p := range candidates {
		packet, err := p.open(dst, datagram)
		if err == nil {
			return packet, p
		}
		if waiting = !sure.settled; errors.Is(err, sdes.ErrReplayed) {
			why, sure.keyed = dropReplayed, true
		}
	}
	if waiting && why != dropReplayed {
		announce(r.locked(func() { keepEarly(candidates, source, datagram) }))
	}
	if len(candidates) > 0 && sure.keyed {
		r.metrics.drop(why)
		return nil, nil
	}
	return datagram, nil
}

// certainty is what is known of a source: that only keyed paths can have it, and that one of them has.
type certainty struct{ keyed, settled bool }

// keyedFor lists the paths that could prove a packet from source to be theirs.
func (b *addressBook) keyedFor(source netip.AddrPort, paths []*path) ([]*path, certainty) {
	sure := certainty{keyed: true}
	consider := func(p *path) {
		if p.protection != keyed {
			sure.keyed = false
		}
		if p.protection != unkeyed && len(paths) < maxTrials && !slices.Contains(paths, p) {
			paths = append(paths, p)
		}
	}
	if p := b.inUse[source]; p != nil {
		if consider(p); p.settled(source) {
			sure.settled = true
			return paths, sure
		}
	}
	for _, list := range [...][]*path{b.named[source], b.learning[source.Addr()]} {
		for _, p := range list {
			consider(p)
		}
	}
	return paths, sure
}

// keepEarly is for a packet that may have overtaken the SDP with its key. A listener may not send another for a long time.
func keepEarly(paths []*path, source netip.AddrPort, datagram []byte) {
	kept := sealed{source, bytes.Clone(datagram)}
	for _, p := range paths {
		if p.state.learning() {
			p.unopened = slices.DeleteFunc(p.unopened, func(s sealed) bool { return s.source == source })
			p.unopened = append(p.unopened[max(0, len(p.unopened)-maxEarly+1):], kept)
		}
	}
}

// openEarly learns from the packets that were kept. What they said is lost, as it would be on the way.
func (p *path) openEarly(now time.Time) {
	unopened := p.unopened
	p.unopened = nil
	for _, s := range unopened {
		if p.protection != keyed || !p.state.learning() {
			return
		}
		if packet, err := p.open(nil, s.datagram); err == nil {
			p.book.learn(arrival{source: s.source, payloadType: packet[1] &^ rtpMarker, proven: p}, now)
		}
	}
}

// seal encrypts the batch's last datagram, or takes it back and counts why.
func (b *batch) seal(keys *sdes.Stream, with func(*sdes.Stream, []byte) ([]byte, error), metrics *metrics) {
	last := &b.datagrams[len(b.datagrams)-1]
	b.data = slices.Grow(b.data, sdes.Overhead)
	packet, err := with(keys, b.data[last.start:])
	if b.data = append(b.data[:last.start], packet...); err == nil {
		last.end = len(b.data)
		return
	}
	b.datagrams = b.datagrams[:len(b.datagrams)-1]
	if errors.Is(err, sdes.ErrReplayed) {
		metrics.drop(dropReplayed)
	} else {
		metrics.drop(dropNoKey)
	}
}
