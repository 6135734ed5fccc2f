package e2e

import (
	"errors"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// movesInCallTo waits for the new pod's re-INVITE, which must continue the session of the old (RFC 3264 section 8).
func (h *handset) movesInCallTo(p pod) {
	h.s.Helper()
	before, began := h.call.Status().Remote, time.Now()
	h.movesTo(p)
	h.getsInCall(reinvited.Since(began))
	if !h.call.Status().Duplex { // only with the floor's state does it have its place in the call again
		testkit.Eventually(h.s, h.name+" is told the state of the floor", func() error {
			if len(h.Events(radio.Is(radio.FloorMessage).Since(began).And(of(h.call)))) == 0 {
				return errors.New("no floor message has come")
			}
			return nil
		})
	}
	h.catchesUp()
	after := h.call.Status().Remote
	if after.ID != before.ID || after.Version <= before.Version || after.Audio.Addr == before.Audio.Addr {
		h.s.Fatalf("%s moved from %+v to %+v", h.name, before, after)
	}
}

func TestRadioMovesToTheOtherPodInMidCall(t *testing.T) {
	t.Parallel()
	for transport, settings := range transports {
		t.Run(transport, func(t *testing.T) {
			s := newStory(t)
			north := s.group("north", everybody, "hangTime: 1h")
			ann, bob, cat := s.onAir("ann", podA, north, settings...), s.onAir("bob", podB, north, settings...), s.onAir("cat", podA, north)
			ann.callsWith(north, radio.CallOptions{PayloadType: 104, OctetAligned: true}, bob, cat)
			burst := cat.keepsTalking(ann, bob)

			// One dialog was made by the radio, and one by the server.
			ann.movesInCallTo(podB)
			ann.hearsMoreOf(burst)
			bob.movesInCallTo(podA)
			bob.hearsMoreOf(burst)
			cat.releasesFloor()
			ann.says(bob, cat)
			bob.says(ann, cat)
			north.showsCall(3)
			ann.user.showsDevices(ann)

			endCall(bob, cat, ann)
			cat.calls(north, ann, bob) // Their affiliations have moved too.
		})
	}
}

func TestTalkerKeepsTheFloorWhenMoving(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	burst := ann.keepsTalking(bob, cat)
	cat.isQueuedAt(1)

	ann.movesInCallTo(podB)
	cat.movesInCallTo(podB)
	bob.hearsMoreOf(burst)
	cat.hearsMoreOf(burst)
	equal(s, "Ann has the floor", ann.call.Status().HasFloor, true)

	ann.releasesFloor()
	cat.getsFloor()
	cat.says(ann, bob)
}

func TestMovedRadioIsToldOfTheEndOfAnAlert(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	north.showsReceipts(2, 2)

	cat.movesTo(podB)
	ann.cancels(north, ownAlert)
	cat.gets(notice(north).Alert(false))
	equal(s, "alerts that Cat got", len(cat.Events(alertOf(ann, north))), 1)
}
