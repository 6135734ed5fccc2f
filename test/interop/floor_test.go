package interop

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt/tsharktest"
)

// The Floor Indicators of a call that queues (TS 24.380 8.2.3.15).
const (
	normalCall    = 0x8400
	perilCall     = 0x0c00
	emergencyCall = 0x1400
	dualFloor     = 0x0200 // beside one of those
)

// floorLog pairs the datagrams that the server sent with what they should say.
type floorLog struct {
	datagrams [][]byte
	wanted    []mcpt.Message
	to        []string // MCPTT IDs
}

// await takes the next datagram of the wanted type. Idle and Taken are repeated, so those must have the wanted level.
func (l *floorLog) await(p *peer, want mcpt.Message) {
	p.Helper()
	level := []byte{13, 2, byte(want.Indicator >> 8), byte(want.Indicator)}
	l.wanted, l.to = append(l.wanted, want), append(l.to, p.id(p.user))
	l.datagrams = append(l.datagrams, p.floor.inbox.take(p, fmt.Sprint(want, " to ", p.user), func(datagram []byte) bool {
		repeated := want.Type == mcpt.Idle || want.Type == mcpt.Taken
		return subtype(datagram) == want.Type &&
			(!repeated || bytes.Contains(datagram, level) && bytes.Contains(datagram, []byte(want.GrantedParty)))
	}))
}

func idle(level mcpt.Indicator) mcpt.Message {
	return mcpt.Message{Type: mcpt.Idle, Has: mcpt.HasSequence | mcpt.HasIndicator, Indicator: level}
}

func granted(seconds uint16, level mcpt.Indicator) mcpt.Message {
	return mcpt.Message{
		Type: mcpt.Granted, Has: mcpt.HasDuration | mcpt.HasPriority | mcpt.HasAudioSSRC | mcpt.HasIndicator,
		Duration: seconds, Priority: 100, Indicator: level,
	}
}

func taken(by string, level mcpt.Indicator) mcpt.Message {
	return mcpt.Message{
		Type: mcpt.Taken, Has: mcpt.HasGrantedParty | mcpt.HasPermission | mcpt.HasSequence | mcpt.HasAudioSSRC | mcpt.HasIndicator,
		GrantedParty: by, Permission: true, Indicator: level,
	}
}

func queued(position, priority uint8) mcpt.Message {
	return mcpt.Message{Type: mcpt.QueuePositionInfo, Has: mcpt.HasQueueInfo, QueuePosition: position, QueuePriority: priority}
}

func TestTsharkReadsFloorControl(t *testing.T) {
	s := newSite(t)
	talker, waiter, plain := s.member(medic, udp, 0), s.member(engine, udp, 1), s.member(dispatch, udp, 1)
	plain.floorParameters = "mc_priority=100"
	invite := talker.invite()
	talker.send(invite)
	waiting := waiter.accept(waiter.await("INVITE"))
	plain.accept(plain.await("INVITE"))
	talker.dialogOf(talker.expectFinal(200, invite)).ack()

	var log floorLog
	// contend has two members ask for a floor that is taken, and the one that was queued withdraw.
	contend := func(queuer *peer) {
		plain.floor.send(floorRequest)
		log.await(plain, mcpt.Message{Type: mcpt.Deny, Has: mcpt.HasCause, Cause: 1})
		queuer.floor.send(floorRequest)
		log.await(queuer, queued(1, 100))
		queuer.floor.send(floorRelease)
		log.await(queuer, mcpt.Message{Type: mcpt.Ack, Has: mcpt.HasSource | mcpt.HasAcked, Source: 2, Acked: 4})
		queuer.floor.send(queuePositionRequest)
		log.await(queuer, queued(254, 0))
	}
	log.await(talker, idle(normalCall))
	log.await(waiter, idle(normalCall))
	s.awaitParticipants(3)
	talker.floor.send(floorRequest)
	log.await(talker, granted(30, normalCall))
	stop := talker.talk()
	log.await(waiter, taken(s.id(medic), normalCall))
	contend(waiter)

	waiting.reinvite(waiting.upgrade(false))
	log.await(talker, mcpt.Message{Type: mcpt.Revoke, Has: mcpt.HasCause, Cause: 4})
	stop()
	log.await(waiter, granted(65535, emergencyCall))
	stop = waiter.talk()
	log.await(talker, taken(s.id(engine), emergencyCall))
	talker.accept(talker.await("INVITE"))
	plain.accept(plain.await("INVITE"))
	contend(talker)
	stop()
	waiter.floor.send(floorRelease)
	log.await(talker, idle(emergencyCall))

	log.check(t, talker, waiter, plain)
}

// TS 24.380 6.3.6.
func TestTsharkReadsPerilAndDualFloor(t *testing.T) {
	s := newSite(t, func(object client.Object) {
		if group, ok := object.(*v1alpha1.MCPTTGroup); ok {
			for i, member := range group.Spec.Members {
				group.Spec.Members[i].HearsOverridden = member.User == dispatch
			}
		}
	})
	first, second, desk := s.member(medic, udp, 0), s.member(engine, udp, 1), s.member(dispatch, udp, 1)
	invite := first.invite().carrying(first.sdp(""), first.callInfo(indicator("imminentperil-ind", true)))
	first.send(invite)
	overriding := second.accept(second.await("INVITE"))
	desk.accept(desk.await("INVITE"))
	first.dialogOf(first.expectFinal(200, invite)).ack()

	var log floorLog
	for _, p := range []*peer{first, second, desk} {
		log.await(p, idle(perilCall))
	}
	first.floor.send(floorRequest)
	log.await(first, granted(30, perilCall))
	first.talk()
	log.await(desk, taken(s.id(medic), perilCall))

	overriding.reinvite(overriding.upgrade(false))
	log.await(second, granted(65535, emergencyCall|dualFloor))
	stop := second.talk()
	log.await(first, taken(s.id(engine), emergencyCall|dualFloor))
	first.accept(first.await("INVITE"))
	desk.accept(desk.await("INVITE"))
	stop()
	second.floor.inbox.discard() // it was told of the first talker before, too
	second.floor.send(floorRelease)
	log.await(second, idle(emergencyCall|dualFloor))
	log.await(second, taken(s.id(medic), emergencyCall))
	log.check(t, first, second, desk)
}

// check has tshark read the log. The repeats, and whatever else the peers were sent, must be well formed too.
func (l *floorLog) check(t *testing.T, peers ...*peer) {
	datagrams := l.datagrams
	for _, p := range peers {
		datagrams = slices.Concat(datagrams, p.floor.inbox.all())
	}
	decoded := tsharktest.Decode(t, datagrams...)
	ssrcs := map[string]uint32{} // as granted to each talker
	var sequence uint16
	for i, want := range l.wanted {
		got := decoded[i]
		if got.Type == mcpt.Granted {
			ssrcs[l.to[i]] = got.AudioSSRC
		}
		if want.Has&mcpt.HasAudioSSRC != 0 {
			want.AudioSSRC = ssrcs[cmp.Or(want.GrantedParty, l.to[i])]
		}
		if got.Type == mcpt.Taken && int16(got.Sequence-sequence) <= 0 {
			t.Errorf("message %d is %v, after sequence number %d", i, got, sequence)
		}
		if got.Has&mcpt.HasSequence != 0 {
			sequence = got.Sequence
		}
		// These are the server's to choose.
		if want.SSRC, want.Sequence, want.AckWanted = got.SSRC, got.Sequence, got.AckWanted; got != want {
			t.Errorf("tshark reads message %d as %v, want %v", i, got, want)
		}
	}
}
