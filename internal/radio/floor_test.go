package radio_test

import (
	"context"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestSayRepeatsItsRequestAndItsRelease(t *testing.T) {
	g := registered(t, radio.Config{})
	leg := peer.NewLeg(t, peer.NewDialog())
	leg.Local.Audio.PayloadType, leg.Local.Audio.OctetAligned = 99, true
	leg.Local.Floor.HasPriority, leg.Local.Floor.Priority, leg.Local.Floor.FloorSSRC = true, 5, 77
	g.Invite(leg, invitation(north))
	call, err := g.radio.AwaitCall(g.ctx, north)
	must(t, err)
	leg.ExpectFloor(mcpt.Ack) // the keep-alive

	clip := radio.Clip(medic, 200*time.Millisecond)
	done := begin(func() error { return call.Say(g.ctx, clip) })
	for range 2 {
		equal(t, "request", leg.ExpectFloor(mcpt.Request), mcpt.Message{
			Type: mcpt.Request, SSRC: 77, Has: mcpt.HasPriority | mcpt.HasIndicator, Priority: 5, Indicator: mcpt.Normal,
		})
	}
	granted := time.Now()
	leg.SendFloor(mcpt.Message{Type: mcpt.Granted, AckWanted: true, Has: mcpt.HasAudioSSRC, AudioSSRC: 4711})
	equal(t, "acknowledged", leg.ExpectFloor(mcpt.Ack).Acked, mcpt.Granted)
	first := leg.ExpectRTP(true)
	for i, p := 0, first; i < len(clip); i++ {
		if i > 0 {
			p = leg.ExpectRTP(true)
		}
		frames, err := amr.ParsePayload(p.Payload, true)
		must(t, err)
		equal(t, "frames", frames, clip[i:i+1])
		equal(t, "header", []any{p.PayloadType, p.SSRC, p.Marker, p.SequenceNumber, p.Timestamp},
			[]any{uint8(99), uint32(4711), i == 0, first.SequenceNumber + uint16(i), first.Timestamp + 320*uint32(i)})
	}
	leg.ExpectFloor(mcpt.Release)
	if took := time.Since(granted); took < 200*time.Millisecond {
		t.Errorf("200 ms of speech were sent in %s", took)
	}
	leg.ExpectFloor(mcpt.Release)
	leg.SendFloor(mcpt.Message{Type: mcpt.Idle})
	must(t, <-done)
}

func TestARevokedTalkerStopsAndReleases(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.call(radio.CallOptions{RequestFloor: true})
	clip := radio.Clip(medic, time.Minute)
	_, err := call.Talk(g.ctx, clip)
	wantError(t, err, radio.ErrNoFloor)

	leg.SendFloor(mcpt.Message{Type: mcpt.Granted})
	must(t, call.AwaitFloor(g.ctx))
	done := begin(func() error { _, err := call.Talk(g.ctx, clip); return err })
	leg.ExpectRTP(true)
	leg.SendFloor(
		mcpt.Message{Type: mcpt.Revoke, Has: mcpt.HasCause, Cause: mcpt.RevokePreempted},
		mcpt.Message{Type: mcpt.Taken, Has: mcpt.HasGrantedParty, GrantedParty: chief})
	wantError(t, <-done, radio.ErrRevoked)
	leg.ExpectFloor(mcpt.Release)
	g.await(radio.TakenBy(chief))
	equal(t, "cause", g.await(radio.Floor(mcpt.Revoke)).Floor.Cause, mcpt.RevokePreempted)

	sent, err := call.Transmit(g.ctx, clip[:3])
	must(t, err)
	equal(t, "sent without the floor", sent, 3)
}

func TestAnOvertakenIdleDoesNotTakeTheFloor(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.call(radio.CallOptions{RequestFloor: true})
	idle := func(n uint16) mcpt.Message { return mcpt.Message{Type: mcpt.Idle, Has: mcpt.HasSequence, Sequence: n} }
	hasFloorAfter := func(n uint16) bool {
		leg.SendFloor(idle(n))
		g.await(radio.Floor(mcpt.Idle).And(func(e radio.Event) bool { return e.Floor.Sequence == n }))
		return call.Status().HasFloor
	}
	leg.SendFloor(idle(0), mcpt.Message{Type: mcpt.Granted})
	equal(t, "the floor after an earlier one", hasFloorAfter(65535), true)
	equal(t, "the floor after a later one", hasFloorAfter(1), false)

	leg.SendFloor(idle(40), mcpt.Message{Type: mcpt.Granted})
	equal(t, "the floor after an earlier one", hasFloorAfter(39), true)
	time.Sleep(time.Second)
	equal(t, "the floor when the server counts afresh", hasFloorAfter(2), false)
}

func TestTheQueue(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.call(radio.CallOptions{Queueing: true})
	position := func(n uint8) mcpt.Message {
		return mcpt.Message{Type: mcpt.QueuePositionInfo, Has: mcpt.HasQueueInfo, QueuePosition: n}
	}
	take := func(ctx context.Context, answer mcpt.Message) <-chan error {
		done := begin(func() error { return call.TakeFloor(ctx) })
		leg.ExpectFloor(mcpt.Request)
		leg.SendFloor(answer)
		g.await(radio.Floor(answer.Type))
		return done
	}

	done := take(g.ctx, mcpt.Message{Type: mcpt.Deny, Has: mcpt.HasCause, Cause: mcpt.DenyQueueFull})
	equal(t, "cause", errorAs[*radio.Denied](t, <-done).Cause, mcpt.DenyQueueFull)

	ctx, giveUp := context.WithCancel(g.ctx)
	done = take(ctx, position(3))
	giveUp()
	wantError(t, <-done, context.Canceled)
	leg.ExpectFloor(mcpt.Release)

	done = take(g.ctx, position(2))
	var place uint8
	asked := begin(func() (err error) { place, err = call.QueuePosition(g.ctx); return err })
	leg.ExpectFloor(mcpt.QueuePositionRequest)
	leg.SendFloor(position(1))
	must(t, <-asked)
	equal(t, "position", place, 1)
	leg.SendFloor(mcpt.Message{Type: mcpt.Taken}, mcpt.Message{Type: mcpt.Granted})
	must(t, <-done)
}

func TestAFloorRequestIsTriedThreeTimes(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.call(radio.CallOptions{})
	_, err := call.RequestFloorAt(g.ctx, 200)
	wantError(t, err, radio.ErrNoAnswer)
	for range 3 {
		equal(t, "priority", leg.ExpectFloor(mcpt.Request).Priority, 200)
	}
}

func TestSpeechOfAnotherPayloadTypeIsNotHeard(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.call(radio.CallOptions{})
	leg.Local.Audio.PayloadType++
	leg.SendSpeech(radio.Clip(chief, radio.FrameTime))
	equal(t, "failure", g.await(radio.Is(radio.Failed)).Text, "speech: payload type 97 where 96 was agreed")
	equal(t, "heard", len(call.Heard()), 0)
}
