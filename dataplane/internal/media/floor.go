package media

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

const (
	// maxHeld bounds the floor messages kept for a leg that is not open yet. The oldest give way.
	maxHeld = 32
	// ssrcOffset is where RTCP has its sender's SSRC.
	ssrcOffset = 4
)

// floorReader takes the datagrams of one floor port.
type floorReader struct {
	relay  *Relay
	ports  *portSet
	opened [maxDatagram]byte
}

func (f *floorReader) receive(datagram []byte, source netip.AddrPort) {
	if f.relay.stale() {
		return
	}
	metrics, now := f.relay.metrics, time.Now()
	datagram, proven := f.relay.unseal(f.ports.floorBook, source, datagram, f.opened[:0])
	for more := datagram != nil; more; more = len(datagram) > 0 {
		metrics.floor.received.Inc()
		m, rest, err := mcpt.Decode(datagram)
		datagram = rest
		if errors.Is(err, mcpt.ErrNoMessage) {
			metrics.drop(dropUnexpected)
		} else if err != nil {
			metrics.drop(dropMalformed)
		} else if from, ok := f.relay.identify(f.ports.floorBook, arrival{source: source, proven: proven}, now); ok {
			f.deliver(from, m, now)
		}
	}
}

func (f *floorReader) deliver(from sender, m mcpt.Message, now time.Time) {
	if from.leg.peer.Controls {
		m = asParticipant(m)
	}
	switch {
	case m.Type == mcpt.Ack: // the floor's own timers repeat what matters, acknowledged or not
	case m.Type != mcpt.Request && m.Type != mcpt.Release && m.Type != mcpt.QueuePositionRequest:
		f.relay.metrics.drop(dropUnexpected)
	case !from.leg.floorRate.AllowN(now, 1):
		f.relay.metrics.drop(dropRateLimit)
	default:
		if m.Type == mcpt.Release {
			f.finishBurst(from, now)
		}
		from.session.handler.Floor(from.id, m)
	}
}

// finishBurst forwards the speech that a holder sent before its Release, which came by another socket and may have
// overtaken it.
func (f *floorReader) finishBurst(from sender, now time.Time) {
	if _, why := from.session.gate.admitLeg(from.id, now); why == notDropped {
		f.ports.audio.drain()
	}
}

// outbox is where a leg's floor messages go, and those that wait for it to open.
type outbox struct {
	mu    sync.Mutex
	route floorRoute
	open  bool
	held  []mcpt.Message
}

type floorRoute struct {
	wanted   bool // the leg has floor control
	to       netip.AddrPort
	ssrc     uint32
	keys     *sdes.Stream // nil for plain RTCP
	withheld bool
}

func (o *outbox) reroute(route floorRoute) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.route = route
}

// Send sends a floor message to one leg, with the sender's SSRC that the leg expects.
func (s *Session) Send(id string, m mcpt.Message) {
	if s.relay.stale() {
		return
	}
	s.relay.mu.RLock()
	leg := s.legs[id]
	if leg != nil && leg.rights.ReceiveOnly {
		m.Permission = false
	}
	s.relay.mu.RUnlock()
	if leg == nil {
		s.relay.metrics.drop(dropNoCall)
		return
	}
	b := newBatch(s.relay.metrics.floor.sent)
	defer b.release()
	leg.post(b, &m, m.Append(b.scratch[:0]))
	b.send(leg.ports.floor)
}

// Broadcast sends a floor message to every leg but those named, and those that have it from a bearer. Here and in
// Send, a leg that is ReceiveOnly is never given Permission to Request the Floor.
func (s *Session) Broadcast(m mcpt.Message, except ...string) {
	if s.relay.stale() {
		return
	}
	s.copier.flush() // or Floor Idle would overtake the end of the speech
	var talkers [3]string
	h := s.history.Load()
	if h != nil {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.addFloor(m, except)
		talkers = s.gate.talkers()
	}
	if members := s.members(); members.helpers() > 0 {
		s.announceInParallel(members, m, except, h != nil, talkers)
	} else {
		s.announceTo(members, m, except, h != nil, talkers)
	}
}

// announceInParallel has a list of its own, so that the caller's need not be on the heap.
func (s *Session) announceInParallel(members roster, m mcpt.Message, except []string, bearers bool, talkers [3]string) {
	own := slices.Clone(except)
	members.inParallel(func(share roster) { s.announceTo(share, m, own, bearers, talkers) })
}

// announceTo is Broadcast for some members. With bearers, those on one are left to it, unless they are talkers.
func (s *Session) announceTo(members roster, m mcpt.Message, except []string, bearers bool, talkers [3]string) {
	invites := forBearer(m).Permission // so a ReceiveOnly leg needs its own copy
	b := newBatch(s.relay.metrics.floor.sent)
	defer b.release()
	forbidding := m
	forbidding.Permission = false
	packet := m.Append(b.scratch[:0])
	forbiddingPacket := forbidding.Append(packet[len(packet):])
	for _, group := range members {
		for i := range group.members {
			switch member := &group.members[i]; {
			case slices.Contains(except, member.id):
			case bearers && member.onBearer && (!member.rights.ReceiveOnly || !invites) && !slices.Contains(talkers[:], member.id):
			case member.rights.ReceiveOnly:
				member.leg.post(b, &forbidding, forbiddingPacket)
			default:
				member.leg.post(b, &m, packet)
			}
		}
		b.send(group.ports.floor)
	}
}

// post adds packet, which is m encoded, to the batch, or holds m if the leg is not open yet.
func (l *Leg) post(b *batch, m *mcpt.Message, packet []byte) {
	o := &l.outbox
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.open {
		l.enqueue(b, m, packet)
		return
	}
	if len(o.held) == maxHeld {
		o.held = slices.Delete(o.held, 0, 1)
		l.relay.metrics.drop(dropHeldOverflow)
	}
	o.held = append(o.held, *m)
}

// flush opens the outbox. It sends under the lock, so that no later message overtakes those held.
func (l *Leg) flush() {
	b := newBatch(l.relay.metrics.floor.sent)
	defer b.release()
	o := &l.outbox
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, m := range o.held {
		l.enqueue(b, &m, m.Append(b.scratch[:0]))
	}
	b.send(l.ports.floor)
	o.open, o.held = true, nil
}

// enqueue needs the outbox's lock. What cannot be sent is not kept: Handler.Learnt brings the state of that moment.
func (l *Leg) enqueue(b *batch, m *mcpt.Message, packet []byte) {
	if l.peer.Controls {
		return
	}
	route := &l.outbox.route
	if !route.to.IsValid() {
		if route.wanted {
			l.relay.metrics.drop(dropNoAddress)
		}
		return
	}
	if route.withheld && m.Type == mcpt.Taken {
		nameless := *m
		nameless.Has &^= mcpt.HasGrantedParty | mcpt.HasAudioSSRC
		packet = nameless.Append(nil)
	}
	binary.BigEndian.PutUint32(b.add(route.to, l.trafficClass(), packet)[ssrcOffset:], route.ssrc)
	if route.keys != nil {
		b.seal(route.keys, (*sdes.Stream).SealRTCP, l.relay.metrics)
	}
}
