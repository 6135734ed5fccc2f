package media

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kpi"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// delivery is a packet that is to be copied.
type delivery struct {
	voice voice
	to    audience
	read  time.Time
	timer *kpi.Timer // nil if it is not timed
}

// fanOut sends a packet to its listeners, in a large call from another goroutine. It does not keep the packet.
func (s *Session) fanOut(d delivery) {
	if s.size.Load() > maxInline || s.copier.busy() {
		s.copier.add(s, d)
	} else {
		s.deliver(d)
	}
}

// deliver returns when the last copy is out.
func (s *Session) deliver(d delivery) {
	if h := s.history.Load(); h != nil && d.voice.kind == holderVoice {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.addVoice(d.voice, d.to.holder)
		d.to.onBearer = true
	}
	if members := s.members(); members.helpers() > 0 {
		s.copyInParallel(members, d.voice, d.to)
	} else {
		s.copyVoice(members, d.voice, d.to)
	}
	if d.timer != nil {
		timeRelay(*d.timer, d.voice.packet, d.read)
	}
}

// copyInParallel has a packet of its own, so that the caller's need not be on the heap.
func (s *Session) copyInParallel(members roster, v voice, to audience) {
	own := voice{slices.Clone(v.packet), v.octetAligned, v.kind, v.endToEnd}
	members.inParallel(func(share roster) { s.copyVoice(share, own, to) })
}

// copyVoice gives each listener a packet in its own format.
func (s *Session) copyVoice(members roster, v voice, to audience) {
	metrics := s.relay.metrics
	b := newBatch(metrics.userCopies)
	defer b.release()
	if s.relay.kernel != nil {
		plan := newKernelPlan()
		defer plan.release()
		members = plan.copy(s.relay, b, members, v, to)
	}
	var repacked []byte
	var repackErr error
	for _, group := range members {
		for i := range group.members {
			m, packet := &group.members[i], v.packet
			if !to.includes(m, v) {
				continue
			}
			if !m.audio.IsValid() {
				metrics.drop(dropNoAddress)
				continue
			}
			if m.format.endToEnd || v.endToEnd {
				if m.format.endToEnd == v.endToEnd {
					b.add(m.audio, m.class, packet)
				} else {
					metrics.drop(dropOtherEncryption)
				}
				continue
			}
			if m.format.octetAligned != v.octetAligned {
				if repacked == nil {
					repacked, repackErr = v.repack(b.scratch[:0])
				}
				if packet = repacked; repackErr != nil {
					metrics.drop(dropBadPayload)
					continue
				}
			}
			sent := b.add(m.audio, m.class, packet)
			sent[1] = sent[1]&rtpMarker | m.format.payloadType&^rtpMarker
			if m.keys != nil {
				b.seal(m.keys, (*sdes.Stream).SealRTP, metrics)
			}
		}
		b.send(group.ports.audio)
	}
}

// repack appends the packet in the other packing.
func (v voice) repack(buf []byte) ([]byte, error) {
	return amr.Repack(append(buf, v.packet[:rtpHeaderSize]...), v.packet[rtpHeaderSize:], v.octetAligned)
}
