package e2e

import (
	"context"
	"errors"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

var (
	privateCall = radio.CallOptions{Queueing: true, Commencement: radio.Automatic}
	duplexCall  = radio.CallOptions{Duplex: true, Commencement: radio.Automatic}
	manualCall  = radio.CallOptions{Queueing: true, Commencement: radio.Manual}

	privateCalls = map[string]radio.CallOptions{"with floor control": privateCall, "without floor control": duplexCall}
)

// twoUsers is the opening of a private call: Ann and Bob are on different pods, and in no group.
func (s *story) twoUsers() (ann, bob *handset) {
	s.Helper()
	return s.switchOn("ann", podA), s.switchOn("bob", podB)
}

// isKnownEverywhere waits for the user's status. A pod answers a REGISTER before the other pods have heard of it, and
// the news takes a far longer way to the status than to them.
func (h *handset) isKnownEverywhere() {
	h.s.Helper()
	h.user.shows("a radio", func(status userStatus) bool { return status.Registered })
}

// callsUser makes a private call that the callee's radio answers by itself.
func (h *handset) callsUser(callee *handset, options radio.CallOptions) {
	h.s.Helper()
	callee.isKnownEverywhere()
	h.s.must(h.triesToCallUser(callee.ID(), options))
	h.isConnectedTo(callee)
}

func (h *handset) triesToCallUser(id string, options radio.CallOptions) error {
	_, err := h.CallUser(h.s.soon(), id, options)
	return err
}

// rings starts a private call, and waits until it rings on these radios of the callee's, and the caller knows.
func (h *handset) rings(ctx context.Context, options radio.CallOptions, radios ...*handset) (outcome func() error) {
	h.s.Helper()
	radios[0].isKnownEverywhere()
	outcome = h.s.inBackground(func(context.Context) error {
		_, err := h.CallUser(ctx, radios[0].ID(), options)
		return err
	})
	for _, callee := range radios {
		callee.isInvitedBy(h)
		equal(h.s, callee.name+"'s radio rings", callee.call.Status().Ringing, true)
	}
	h.gets(radio.Is(radio.Ringing))
	return outcome
}

func (h *handset) isInvitedBy(caller *handset) {
	h.s.Helper()
	h.call = h.gets(radio.Is(radio.Invited).From(caller.ID())).Call
}

// isConnectedTo waits until a private call has started on both radios.
func (h *handset) isConnectedTo(other *handset) {
	h.s.Helper()
	for party, peer := range map[*handset]*handset{h: other, other: h} {
		if party.call = party.gets(radio.Is(radio.CallStarted).With(peer.ID())).Call; !party.call.Status().Duplex {
			party.settlesIn(party.call)
		}
	}
}

// talksWith has each of two radios hear the other: in turn, or at once if the call has no floor control.
func (h *handset) talksWith(other *handset) {
	h.s.Helper()
	if !h.call.Status().Duplex {
		h.says(other)
		other.says(h)
		return
	}
	ctx, stop := context.WithCancel(h.s.soon())
	defer stop()
	talk := func(talker *handset) burst {
		words := newSpeech(testkit.Patience)
		return burst{words, h.s.inBackground(func(context.Context) error {
			_, err := talker.call.Talk(ctx, words)
			return err
		})}
	}
	mine, theirs := talk(h), talk(other)
	other.hearsMoreOf(mine)
	h.hearsMoreOf(theirs)
	other.hearsMoreOf(mine)
	stop()
	for _, b := range []burst{mine, theirs} {
		equal(h.s, "the talker was not interrupted", errors.Is(b.outcome(), context.Canceled), true)
	}
}

func inEachPrivateCall(t *testing.T, tell func(s *story, options radio.CallOptions)) {
	t.Parallel()
	for name, options := range privateCalls {
		t.Run(name, func(t *testing.T) { tell(newStory(t), options) })
	}
}
