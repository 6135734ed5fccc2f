package e2e

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var (
	ordinaryCall  = radio.CallOptions{Queueing: true}
	emergencyCall = radio.CallOptions{Queueing: true, Emergency: true}
	perilCall     = radio.CallOptions{Queueing: true, ImminentPeril: true}
)

// calls makes or joins an ordinary call, and has the others enter it.
func (h *handset) calls(g *group, others ...*handset) {
	h.s.Helper()
	h.callsWith(g, ordinaryCall, others...)
}

func (h *handset) callsWith(g *group, options radio.CallOptions, others ...*handset) {
	h.s.Helper()
	call, err := h.Call(h.s.soon(), g.id, options)
	h.s.must(err)
	h.settlesIn(h.gets(radio.Is(radio.CallStarted).And(of(call))).Call)
	for _, other := range others {
		other.enters(g)
	}
	if options.RequestFloor && len(others) > 0 {
		// Its pod learns from the call's owner where voice must go. A radio that has the floor already would not wait for that.
		_, err = call.QueuePosition(h.s.soon())
		h.s.must(err)
	}
}

// triesToCall gives the error of a call that should fail.
func (h *handset) triesToCall(g *group, options radio.CallOptions) error {
	_, err := h.Call(h.s.soon(), g.id, options)
	return err
}

// enters waits until the radio has accepted an invitation.
func (h *handset) enters(g *group) {
	h.s.Helper()
	h.settlesIn(h.gets(radio.Is(radio.CallStarted).In(g.id)).Call)
}

// settlesIn waits for the state of the floor, which every new participant is told (TS 24.380 6.3.5.2), and leaves
// that event for the story to get.
func (h *handset) settlesIn(call *radio.Call) {
	h.s.Helper()
	h.call = call
	state := radio.Floor(mcpt.Idle, mcpt.Taken, mcpt.Granted).And(of(call))
	for e := range h.Follow(h.s.soon()) {
		if state(e) {
			return
		}
	}
	h.s.Fatalf("%s was not told the state of the floor", h.name)
}

func of(call *radio.Call) radio.Match { return func(e radio.Event) bool { return e.Call == call } }

// in is the same radio, with its part in this group's call selected.
func (h handset) in(g *group) *handset {
	h.s.Helper()
	calls := slices.DeleteFunc(h.Calls(), func(c *radio.Call) bool { return c.Group() != g.id })
	equal(h.s, h.name+"'s calls in "+g.name, len(calls), 1)
	h.call = calls[0]
	return &h
}

// invitation is the one that brought the radio into its call.
func (h *handset) invitation() radio.Event {
	h.s.Helper()
	return h.getsInCall(radio.Is(radio.Invited))
}

func (h *handset) getsInCall(match radio.Match) radio.Event {
	h.s.Helper()
	return h.gets(match.And(of(h.call)))
}

func (h *handset) hangsUp() {
	h.s.Helper()
	h.s.must(h.call.HangUp(h.s.soon()))
}

// isReleased waits until the server has ended the radio's call.
func (h *handset) isReleased() radio.Event {
	h.s.Helper()
	h.released = true
	return h.getsInCall(radio.Is(radio.CallEnded))
}

// endCall has all hang up but the last, whose release shows that the call is over.
func endCall(participants ...*handset) {
	last := participants[len(participants)-1]
	last.s.Helper()
	for _, h := range participants[:len(participants)-1] {
		h.hangsUp()
	}
	last.isReleased()
}

func (h *handset) upgrades(u radio.Upgrade) {
	h.s.Helper()
	h.s.must(h.call.Upgrade(h.s.soon(), u))
}

// wasGrantedInPart wants the warning that announces an INFO in the latest answer.
func (h *handset) wasGrantedInPart() {
	h.s.Helper()
	equal(h.s, "warning 149", slices.ContainsFunc(h.call.Status().Warnings, func(w radio.Warning) bool { return w.Code == 149 }), true)
}

// wasAnsweredWithTheFloor wants the latest answer to take an implicit floor request, and to give this result.
func (h *handset) wasAnsweredWithTheFloor(granted bool) {
	h.s.Helper()
	answer := h.call.Status().Remote.Floor
	equal(h.s, "mc_implicit_request and mc_granted in the answer", []bool{answer.ImplicitRequest, answer.Granted}, []bool{true, granted})
}

// asksForFloor wants this first answer to a Floor Request.
func (h *handset) asksForFloor(want mcpt.Type) mcpt.Message {
	h.s.Helper()
	answer, err := h.call.RequestFloor(h.s.soon())
	h.s.must(err)
	equal(h.s, "the answer to "+h.name+"'s floor request", answer.Type, want)
	return answer
}

func (h *handset) isDenied(cause mcpt.Cause) {
	h.s.Helper()
	equal(h.s, "the cause of the denial", h.asksForFloor(mcpt.Deny).Cause, cause)
}

func (h *handset) isQueuedAt(position uint8) {
	h.s.Helper()
	equal(h.s, h.name+"'s place in the queue", h.asksForFloor(mcpt.QueuePositionInfo).QueuePosition, position)
}

// getsFloor waits until an implicit or queued request is granted.
func (h *handset) getsFloor() {
	h.s.Helper()
	h.s.must(h.call.AwaitFloor(h.s.soon()))
}

func (h *handset) releasesFloor() {
	h.s.Helper()
	h.s.must(h.call.ReleaseFloor(h.s.soon()))
}

func revoked(cause mcpt.Cause) radio.Match {
	return radio.Floor(mcpt.Revoke).And(func(e radio.Event) bool { return e.Floor.Cause == cause })
}

// speech is frames that no other speech has.
type speech []amr.Frame

var speeches atomic.Int32

func newSpeech(d time.Duration) speech { return radio.Clip(fmt.Sprint(speeches.Add(1)), d) }

func (sp speech) has(frame amr.Frame) bool {
	return slices.ContainsFunc(sp, func(own amr.Frame) bool { return radio.SameFrame(own, frame) })
}

const fewWords = 5 * radio.FrameTime

// says takes the floor, says a few words and releases it. The listeners must hear every frame.
func (h *handset) says(listeners ...*handset) speech {
	h.s.Helper()
	words := newSpeech(fewWords)
	h.s.must(h.call.TakeFloor(h.s.soon()))
	_, err := h.call.Talk(h.s.soon(), words)
	h.s.must(err)
	for _, l := range listeners {
		l.hears(words)
	}
	h.releasesFloor()
	return words
}

// burst is speech that goes on while the story does.
type burst struct {
	speech
	// outcome waits for the end of the burst, and gives its cause.
	outcome func() error
}

// keepsTalking takes the floor and talks until the radio loses or releases it. The listeners must hear the beginning.
func (h *handset) keepsTalking(listeners ...*handset) burst {
	h.s.Helper()
	h.s.must(h.call.TakeFloor(h.s.soon()))
	return h.keepsSending(h.call.Talk, listeners)
}

// keepsTransmitting is keepsTalking by a faulty radio, which neither asks for the floor nor stops without it.
func (h *handset) keepsTransmitting(listeners ...*handset) burst {
	h.s.Helper()
	return h.keepsSending(h.call.Transmit, listeners)
}

func (h *handset) keepsSending(send func(context.Context, []amr.Frame) (int, error), listeners []*handset) burst {
	h.s.Helper()
	words := newSpeech(testkit.Patience)
	b := burst{words, h.s.inBackground(func(ctx context.Context) error {
		_, err := send(ctx, words)
		return err
	})}
	for _, l := range listeners {
		l.hears(words[:fewWords/radio.FrameTime])
	}
	return b
}

func (h *handset) hears(words speech) {
	h.s.Helper()
	h.s.must(h.call.Hear(h.s.soon(), words))
}

// hearsMoreOf waits for a frame of the burst that the radio has not heard yet.
func (h *handset) hearsMoreOf(b burst) {
	h.s.Helper()
	before := len(h.call.Heard())
	testkit.Eventually(h.s, h.name+" hears the talker", func() error {
		if !slices.ContainsFunc(h.call.Heard()[before:], b.has) {
			return errors.New("no frame has come")
		}
		return nil
	})
}

// heardNoneOf wants no frame of that speech so far.
func (h *handset) heardNoneOf(words speech) {
	h.s.Helper()
	if slices.ContainsFunc(h.call.Heard(), words.has) {
		h.s.Fatalf("%s heard speech that was not for them", h.name)
	}
}
