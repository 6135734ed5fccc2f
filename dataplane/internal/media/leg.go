package media

import (
	"errors"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// One leg may send this many floor messages each second and at once, and as many packets of voice. That is far above
// any radio or load generator, and keeps a flood off the mesh.
const maxRate, maxBurst = 20_000, 5_000

// Peer is what SIP tells of a leg's far end.
type Peer struct {
	Device  string     // one device's legs get different ports; empty if unknown
	IP      netip.Addr // the signalling peer's
	NAT     bool       // SIP shows that it is behind one
	Proxied bool       // IP is a trusted proxy's, not the radio's
	// Partner says that it is another system, which has many legs at one IP and moves them all at once.
	Partner bool
	// Controls says that it is another system's floor control: what it announces is taken as asked for, and it is told nothing.
	Controls bool
}

// Remote is what the radio's SDP says.
type Remote struct {
	Audio, Floor netip.AddrPort // Floor is invalid without floor control: the leg only listens, unless it is Duplex
	PayloadType  uint8
	// Offered is the server's own number for AMR-WB, where the radio's answer has another. By RFC 3264 the radio then
	// sends with this one, but some send with theirs.
	Offered      uint8
	OctetAligned bool
	FloorSSRC    uint32 // its mc_floor_ssrc, or 0
	Deaf         bool   // sendonly or inactive
	// AudioKeys and FloorKeys make a stream SRTP or SRTCP. If the key itself is missing, nothing is taken until it comes.
	AudioKeys, FloorKeys sdes.Keying
	// EndToEnd says that its speech is encrypted for the other radios. It passes untouched, and only to legs like it.
	EndToEnd bool
}

// format is how a leg carries AMR-WB.
type format struct {
	payloadType, offered   uint8
	octetAligned, endToEnd bool
}

func (f format) carries(payloadType uint8) bool {
	return payloadType == f.payloadType || payloadType == f.offered && f.offered != 0
}

// Leg is the media of one radio in one call.
type Leg struct {
	relay                *Relay
	peer                 Peer
	ports                *portSet
	outbox               outbox
	floorRate, voiceRate *rate.Limiter
	reported             report // guarded by the audio socket's reading lock
	pace                 pace   // likewise
	dscp                 atomic.Uint32
	withheld             atomic.Bool

	// Guarded by Relay.mu.
	membership
	remote                Remote
	audio, floor          path
	open, retired, closed bool
	bearer                reception
}

// membership is a leg's place in a call. It is zero while the leg is in none.
type membership struct {
	session *Session
	id      string
	rights  Rights
}

// NewLeg chooses ports for a leg. It comes before the radio's SDP is known, for the server makes offers too.
func (r *Relay) NewLeg(peer Peer) (*Leg, error) {
	if peer.IP = plainIP(peer.IP); !peer.IP.IsValid() {
		return nil, errors.New("a media leg needs its signalling peer's IP address")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil, errClosed
	}
	ports, err := r.choosePorts(peer)
	if err != nil {
		return nil, err
	}
	if peer.Device != "" {
		ports.devices[peer.Device] = true
	}
	l := &Leg{
		relay:     r,
		peer:      peer,
		ports:     ports,
		floorRate: rate.NewLimiter(maxRate, maxBurst),
		voiceRate: rate.NewLimiter(maxRate, maxBurst),
	}
	l.audio.leg, l.audio.book = l, ports.audioBook
	l.floor.leg, l.floor.book = l, ports.floorBook
	l.audio.enter(undescribed)
	l.floor.enter(undescribed)
	r.metrics.legs.Inc()
	return l, nil
}

// Ports gives the local ports, for the server's SDP.
func (l *Leg) Ports() (audio, floor uint16) { return l.ports.audio.port, l.ports.floor.port }

// SetRemote takes the radio's SDP, again after every re-INVITE. Unchanged addresses keep what was learnt.
func (l *Leg) SetRemote(remote Remote) {
	l.relay.change(func() {
		if l.closed {
			return
		}
		now := time.Now()
		l.remote = remote
		l.audio.describe(plain(remote.Audio), now)
		l.floor.describe(plain(remote.Floor), now)
		l.audio.takeKeys(remote.AudioKeys)
		if l.floor.takeKeys(remote.FloorKeys) { // it may have missed what was sent while the keys changed
			l.moved(&l.floor)
		}
		l.audio.openEarly(now)
		l.floor.openEarly(now)
		l.audio.replayEarly(now)
		l.floor.replayEarly(now)
		l.publish()
	})
}

// SetDSCP marks the voice and floor packets sent to the leg from now on. Only the low six bits count.
func (l *Leg) SetDSCP(dscp uint8) {
	if l.dscp.Swap(uint32(dscp)) != uint32(dscp) {
		l.relay.change(l.publish)
	}
}

// trafficClass is IPv4's TOS byte or IPv6's traffic class: the DSCP, and no ECN.
func (l *Leg) trafficClass() uint8 { return uint8(l.dscp.Load() << 2) }

// Open says that the SIP set-up is through. Until then no voice is sent, and floor messages are held.
func (l *Leg) Open() {
	l.relay.change(func() {
		l.open = true
		l.publish()
	})
	l.flush()
}

// Retire sends the leg nothing more, for another pod does. What it sends still counts, until Close.
func (l *Leg) Retire() {
	l.relay.change(func() {
		l.retired = true
		l.publish()
	})
}

// Close takes the leg out of its session and frees its addresses. It may be called again.
func (l *Leg) Close() {
	l.relay.change(func() {
		if l.closed {
			return
		}
		now := time.Now()
		l.closed = true
		l.leave()
		l.audio.forget(now)
		l.floor.forget(now)
		l.audio.secure(unkeyed)
		l.floor.secure(unkeyed)
		l.publish()
		delete(l.ports.devices, l.peer.Device)
		l.relay.metrics.legs.Dec()
	})
}

// The methods below need Relay.mu.

func (l *Leg) format() format {
	return format{l.remote.PayloadType, l.remote.Offered, l.remote.OctetAligned, l.remote.EndToEnd}
}

func (l *Leg) member() member {
	listen := l.open && !l.remote.Deaf && !l.withheld.Load() && l.audio.state != absent
	return member{l.id, l, listen, l.bearer.instead(), l.trafficClass(), l.audio.addr, l.format(), l.rights, l.audio.sealer()}
}

func (l *Leg) sender() sender { return sender{l.membership, l, l.format(), l.floor.state != absent} }

// moved follows a change of a path's address.
func (l *Leg) moved(p *path) {
	l.publish()
	if p == &l.floor && p.addr.IsValid() && l.session != nil {
		l.relay.learnt = append(l.relay.learnt, l.membership)
	}
}

// publish passes a change on to the copies that packets are sent by.
func (l *Leg) publish() {
	ssrc := l.remote.FloorSSRC
	if ssrc == 0 {
		ssrc = l.relay.ssrc
	}
	l.outbox.reroute(floorRoute{wanted: l.floor.state != absent, to: l.floor.addr, ssrc: ssrc, keys: l.floor.sealer(), withheld: l.withheld.Load()})
	if l.session != nil {
		l.session.roster.Store(nil)
	}
}

func (l *Leg) leave() {
	if l.session != nil {
		delete(l.session.legs, l.id)
		l.session.size.Add(-1)
		l.session.roster.Store(nil)
		l.membership, l.bearer.owed = membership{}, time.Time{}
	}
}
