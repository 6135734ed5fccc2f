package media

import (
	"net/netip"
	"sync"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mb2u"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// A call's voice goes on a multicast bearer from the talker's pod, and its floor messages from its owner's. Each has
// one origin, so no pod has to be chosen to send, and none has to take over.

// Route is the way to an address on a multicast bearer. Only Gateway is ever sent to.
type Route struct {
	Gateway netip.AddrPort
	Source  netip.Addr
	DSCP    uint8
}

// Subchannel is one call's place on a bearer.
type Subchannel struct {
	Route
	Audio, Floor netip.AddrPort
	SSRC         uint32 // of its floor messages, whichever pod sends them
}

// OpenGateways opens the port that packets for bearers leave from, unless it is open. Nothing is read there.
func (r *Relay) OpenGateways() error {
	if r.toGateways.Load() != nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return errClosed
	}
	s, err := listen(r.bind, 0)
	if err != nil {
		return err
	}
	_ = s.raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 0) }) // the least that the system allows
	if s.metrics = r.metrics; !r.toGateways.CompareAndSwap(nil, s) {
		s.close()
	}
	return nil
}

// SetSubchannels says where every call is on bearers, by its name. It keeps the map.
func (r *Relay) SetSubchannels(calls map[string][]Subchannel) {
	if len(calls) == 0 {
		r.subchannels.Store(nil)
	} else {
		r.subchannels.Store(&calls)
	}
}

func (r *Relay) subchannelsOf(call string) []Subchannel {
	if calls := r.subchannels.Load(); calls != nil {
		return (*calls)[call]
	}
	return nil
}

// Talking names the calls in which a leg of this pod has had the floor since it was last asked.
func (r *Relay) Talking() (calls []string) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	for call, s := range r.sessions {
		if holder := s.gate.busy(); holder != "" && s.legs[holder] != nil {
			calls = append(calls, call)
		}
	}
	return calls
}

// gatewayFailures has a lock of its own, since it is written on the way of a packet.
type gatewayFailures struct {
	mu     sync.Mutex
	latest map[netip.AddrPort]error
}

func (g *gatewayFailures) add(failed []failure) {
	if len(failed) == 0 {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.latest == nil {
		g.latest = map[netip.AddrPort]error{}
	}
	for _, f := range failed {
		g.latest[f.to] = f.errno
	}
}

// FailedGateways gives those that the system has refused a packet for, as for want of a route, since it was last asked.
func (r *Relay) FailedGateways() map[netip.AddrPort]error {
	r.failures.mu.Lock()
	defer r.failures.mu.Unlock()
	failed := r.failures.latest
	r.failures.latest = nil
	return failed
}

// SendOnBearer sends a message of subchannel control, or a notification.
func (r *Relay) SendOnBearer(via Route, to netip.AddrPort, m mcpt.BearerMessage) {
	if r.stale() {
		return
	}
	b := newBatch(r.metrics.bearer)
	defer b.release()
	b.wrap(via, to, m.Append(b.scratch[:0]))
	r.sendToGateways(b)
}

// FloorOnBearers sends Floor Taken or Floor Idle on each of a call's subchannels.
func (r *Relay) FloorOnBearers(call string, m mcpt.Message) {
	subchannels := r.subchannelsOf(call)
	if len(subchannels) == 0 || r.stale() {
		return
	}
	b := newBatch(r.metrics.bearer)
	defer b.release()
	m = forBearer(m)
	for _, sub := range subchannels {
		m.SSRC = sub.SSRC
		b.wrap(sub.Route, sub.Floor, m.Append(b.scratch[:0]))
	}
	r.sendToGateways(b)
}

// forBearer is a floor message as all the listeners get it.
func forBearer(m mcpt.Message) mcpt.Message {
	m.AckWanted = false
	m.Permission = m.Permission && m.Indicator&(mcpt.Broadcast|mcpt.System) == 0
	return m
}

func (r *Relay) voiceOnBearers(call string, v voice) {
	subchannels := r.subchannelsOf(call)
	if len(subchannels) == 0 || v.endToEnd {
		return
	}
	b := newBatch(r.metrics.bearer)
	defer b.release()
	packet := append(b.scratch[:0], v.packet...)
	if v.octetAligned {
		var err error
		if packet, err = v.repack(b.scratch[:0]); err != nil {
			r.metrics.drop(dropBadPayload)
			return
		}
	}
	packet[1] = packet[1]&rtpMarker | sdp.BearerPayloadType
	for _, sub := range subchannels {
		b.wrap(sub.Route, sub.Audio, packet)
	}
	r.sendToGateways(b)
}

// wrap adds a datagram for a gateway, which holds a whole IP packet (MB2-U).
func (b *batch) wrap(via Route, to netip.AddrPort, payload []byte) {
	start := len(b.data)
	b.data = mb2u.Packet{From: netip.AddrPortFrom(via.Source, to.Port()), To: to, DSCP: via.DSCP, Payload: payload}.Append(b.data)
	b.datagrams = append(b.datagrams, datagram{via.Gateway, via.DSCP << 2, start, len(b.data)})
}

func (r *Relay) sendToGateways(b *batch) {
	if s := r.toGateways.Load(); s != nil {
		b.send(s)
		r.failures.add(b.failed)
		return
	}
	r.metrics.dropped[dropSendFailed].Add(float64(len(b.datagrams)))
	b.data, b.datagrams = b.data[:0], b.datagrams[:0]
}
