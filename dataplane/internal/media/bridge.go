package media

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const radioSide, partnerSide = "radio", "partner"

// Bridge joins a radio to the call of another system, which controls the floor. It passes voice and floor messages both
// ways, and judges neither.
//
// The partner's leg has a set of ports to itself. The partner may share one port among all its legs, as this relay does,
// and could not tell two of ours apart otherwise.
type Bridge struct {
	Radio, Partner *Leg

	relay   *Relay
	session *Session
	port    uint16 // what goes back into the range, or 0
	reading sync.Once
	closing sync.Once
	down    *voiceReader                 // guarded by the partner's audio socket's reading lock
	opened  [maxDatagram]byte            // and by its floor socket's
	state   atomic.Pointer[mcpt.Message] // the partner's last word on who has the floor
}

// NewBridge chooses ports for both legs. The radio's voice goes up under this SSRC, unless a Floor Granted assigns another.
func (r *Relay) NewBridge(radio Peer, partner netip.Addr, ssrc uint32) (*Bridge, error) {
	b := &Bridge{relay: r}
	var err error
	if b.Radio, err = r.NewLeg(radio); err != nil {
		return nil, err
	}
	if r.change(func() { err = b.openPartner(Peer{IP: plainIP(partner), Proxied: true}) }); err != nil {
		b.Radio.Close()
		return nil, err
	}
	b.session = &Session{relay: r, handler: bridgeHandler{b}, legs: map[string]*Leg{}}
	b.session.SetPods(nil)
	b.session.Add(radioSide, b.Radio)
	b.session.Add(partnerSide, b.Partner)
	b.session.SetRights(radioSide, Rights{Duplex: true, SSRC: ssrc})
	return b, nil
}

// openPartner needs Relay.mu. It leaves this system's own calls the ports that they would spread over.
func (b *Bridge) openPartner(peer Peer) error {
	r := b.relay
	if len(r.unopened)+len(r.ports) <= maxSpread {
		return fmt.Errorf("a partner's call needs ports of its own: %w", ErrNoPort)
	}
	for i, audio := range slices.Backward(r.unopened) {
		set, err := listenSet(r.bind, audio)
		if errors.Is(err, syscall.EADDRINUSE) && audio != 0 {
			continue
		}
		if err != nil {
			return err
		}
		if b.port = audio; audio != 0 {
			r.unopened = slices.Delete(r.unopened, i, i+1)
		}
		l := &Leg{relay: r, peer: peer, ports: set, floorRate: rate.NewLimiter(maxRate, maxBurst), voiceRate: rate.NewLimiter(maxRate, maxBurst)}
		l.audio.leg, l.audio.book = l, set.audioBook
		l.floor.leg, l.floor.book = l, set.floorBook
		r.own.note(set, true)
		b.down = newVoiceReader(r, set)
		set.audio.handle, set.floor.handle = b.voiceDown, b.floorDown
		set.rtcp.handle = func([]byte, netip.AddrPort) { r.metrics.drop(dropRTCP) }
		for _, s := range set.sockets() {
			s.metrics = r.metrics
		}
		r.metrics.legs.Inc()
		b.Partner = l
		return nil
	}
	return ErrNoPort
}

// SetRemote is Leg.SetRemote. What the partner has sent ahead of its SDP waits in the sockets until then.
func (b *Bridge) SetRemote(l *Leg, remote Remote) {
	if l.SetRemote(remote); l == b.Partner {
		b.reading.Do(func() {
			for _, s := range l.ports.sockets() {
				go s.serve()
			}
		})
	}
}

// Open is Leg.Open for both.
func (b *Bridge) Open() {
	b.Partner.Open()
	b.Radio.Open()
}

// Close may be called again.
func (b *Bridge) Close() {
	b.closing.Do(func() {
		b.Radio.Close()
		b.Partner.Close()
		b.session.Close()
		b.relay.change(func() { b.relay.own.note(b.Partner.ports, false) })
		go func() { // closing a socket waits for its reader
			b.Partner.ports.close()
			if b.port != 0 { // it is used again as late as can be
				b.relay.change(func() { b.relay.unopened = slices.Insert(b.relay.unopened, 0, b.port) })
			}
		}()
	})
}

// voiceDown keeps the talker's SSRC, which the partner has announced.
func (b *Bridge) voiceDown(datagram []byte, source netip.AddrPort) {
	r, p, now := b.relay, &b.down.parsed, time.Now()
	switch from, ok := b.down.read(datagram, source, now); {
	case !ok:
	case !from.format.carries(p.PayloadType):
		r.metrics.drop(dropPayloadType)
	case len(p.Payload) == 0:
		r.metrics.drop(dropKeepAlive)
	case !from.leg.voiceRate.AllowN(now, 1):
		r.metrics.drop(dropRateLimit)
	default:
		b.session.fanOut(delivery{voice: b.down.outgoing(from, holderVoice, p.SSRC), to: audience{holder: partnerSide}, read: now})
	}
}

func (b *Bridge) floorDown(datagram []byte, source netip.AddrPort) {
	r, now := b.relay, time.Now()
	if r.stale() {
		return
	}
	datagram, proven := r.unseal(b.Partner.ports.floorBook, source, datagram, b.opened[:0])
	for more := datagram != nil; more; more = len(datagram) > 0 {
		r.metrics.floor.received.Inc()
		m, rest, err := mcpt.Decode(datagram)
		if datagram = rest; err != nil {
			r.metrics.drop(dropMalformed)
		} else if _, ok := r.identify(b.Partner.ports.floorBook, arrival{source: source, proven: proven}, now); ok {
			b.passDown(m, now)
		}
	}
}

func (b *Bridge) passDown(m mcpt.Message, now time.Time) {
	switch {
	case m.Type == mcpt.Request || m.Type == mcpt.Release || m.Type == mcpt.QueuePositionRequest:
		b.relay.metrics.drop(dropUnexpected)
		return
	case !b.Partner.floorRate.AllowN(now, 1):
		b.relay.metrics.drop(dropRateLimit)
		return
	case m.Type == mcpt.Idle: // it may have overtaken the end of the burst
		b.Partner.ports.audio.drain()
	case m.Type == mcpt.Granted && m.Has&mcpt.HasAudioSSRC != 0:
		b.session.SetRights(radioSide, Rights{Duplex: true, SSRC: m.AudioSSRC})
	}
	if m.Type == mcpt.Granted || m.Type == mcpt.Taken || m.Type == mcpt.Idle {
		b.state.Store(&m)
	}
	if b.session.Send(radioSide, m); m.AckWanted { // the radio's own ends in the relay
		b.session.Send(partnerSide, mcpt.Message{Type: mcpt.Ack, Has: mcpt.HasSource | mcpt.HasAcked, Source: mcpt.SourceParticipating, Acked: m.Type})
	}
}

// bridgeHandler hears the radio.
type bridgeHandler struct{ *Bridge }

func (b bridgeHandler) Floor(_ string, m mcpt.Message) {
	if m.Type == mcpt.Release {
		b.Radio.ports.audio.drain()
	}
	b.session.Send(partnerSide, m)
}

func (bridgeHandler) Media(string, uint32) {}

func (b bridgeHandler) Learnt(leg string) {
	if m := b.state.Load(); m != nil && leg == radioSide {
		b.session.Send(radioSide, *m)
	}
}

// asParticipant turns what another system's floor control says into what its talker would say here.
func asParticipant(m mcpt.Message) mcpt.Message {
	switch m.Type {
	case mcpt.Taken:
		return mcpt.Message{Type: mcpt.Request}
	case mcpt.Idle:
		return mcpt.Message{Type: mcpt.Release}
	}
	return mcpt.Message{Type: mcpt.Ack}
}
