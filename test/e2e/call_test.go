package e2e

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestCallInvitesTheAffiliatedOnBothPods(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.switchOn("dan", podB)

	ann.calls(north, bob, cat)
	equal(s, "the caller's warnings", len(ann.call.Status().Warnings), 0)
	for _, h := range []*handset{bob, cat} {
		equal(s, h.name+"'s invitation", h.invitation().Info,
			body.Info{SessionType: "prearranged", RequestURI: h.ID(), CallingUserID: ann.ID(), CallingGroupID: north.id})
	}
	north.showsCall(3)

	for _, h := range []*handset{ann, dan} {
		h.catchesUp()
		h.neverGot(radio.Is(radio.Invited))
	}
}

func TestSameFramesAcrossPayloadTypesAndPackings(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north, declining, overTCP)
	ann.callsWith(north, radio.CallOptions{PayloadType: 104, OctetAligned: true}, bob, cat)
	dan.gets(radio.Is(radio.Invited))
	dan.callsWith(north, radio.CallOptions{PayloadType: 117})
	cat.hangsUp()
	cat.callsWith(north, radio.CallOptions{PayloadType: 99})

	first := ann.says(bob, cat, dan)
	second := dan.says(ann, bob, cat)
	third := bob.says(ann, cat, dan)
	equal(s, "all that Ann heard", speech(ann.call.Heard()), append(second, third...))
	equal(s, "all that Dan heard", speech(dan.call.Heard()), append(first, third...))
}

func TestRefusedCalls(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	closed := s.group("closed", "members: [{user: bob}]")
	bob.affiliates(north, closed)
	dan := s.switchOn("dan", podB)

	s.refused(ann.triesToCall(&group{id: s.idOf("nowhere")}, ordinaryCall), sip.StatusNotFound, 113)
	s.refused(ann.triesToCall(closed, ordinaryCall), sip.StatusForbidden, 116)
	s.refused(dan.triesToCall(north, ordinaryCall), sip.StatusForbidden, 120)

	cat.calls(north, ann, bob)
	equal(s, "Bob's invitations", len(bob.Events(radio.Is(radio.Invited))), 1)
	s.refused(dan.triesToCall(north, ordinaryCall), sip.StatusForbidden, 120)
	dan.neverGot(radio.AffiliatedTo(north.id))
}

func TestLeavingAndJoining(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	began := north.showsCall(3).Call.Since

	ann.hangsUp() // The call does not depend on its initiator.
	north.showsCall(2)
	bob.says(cat)

	burst := bob.keepsTalking(cat)
	ann.calls(north)
	equal(s, "told by warning 123 that the call was going on", ann.call.Status().Joined, true)
	ann.getsInCall(radio.TakenBy(bob.ID()))
	ann.hearsMoreOf(burst)
	equal(s, "the start of the call", north.showsCall(3).Call.Since, began)
	equal(s, "Cat's invitations", len(cat.Events(radio.Is(radio.Invited))), 1)
}

func TestLateEntry(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	burst := ann.keepsTalking(bob, cat)

	dan := s.onAir("dan", podB, north)
	dan.enters(north)
	dan.getsInCall(radio.TakenBy(ann.ID()))
	dan.hearsMoreOf(burst)
	north.showsCall(4)

	dan.affiliates()
	dan.isReleased()
	north.showsCall(3)
}

func TestLateEntryAtAPodThatHasNobodyInTheCall(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, cat := s.onAir("ann", podA, north), s.onAir("cat", podA, north)
	ann.calls(north, cat)
	burst := ann.keepsTalking(cat)

	bob := s.onAir("bob", podB, north)
	bob.enters(north)
	bob.hearsMoreOf(burst)
}

func TestLastOneIsReleased(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("hangTime: 1h")
	ann.calls(north, bob, cat)
	north.showsCall(3)

	endCall(ann, cat, bob)
	north.showsNoCall()

	bob.calls(north, ann, cat)
	equal(s, "joined the old call", bob.call.Status().Joined, false)
}

func TestCallerIsAnsweredWhenAMemberAnswers(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob, cat := s.onAir("ann", podA, north), s.onAir("bob", podB, north, ringing), s.onAir("cat", podA, north, declining)

	called := s.inBackground(func(ctx context.Context) error {
		_, err := ann.Call(ctx, north.id, ordinaryCall)
		return err
	})
	rings := bob.gets(radio.Is(radio.Invited)).Call
	cat.gets(radio.Is(radio.Invited))
	ann.catchesUp()
	ann.neverGot(radio.Is(radio.CallStarted))

	s.must(rings.Answer())
	s.must(called())
	ann.enters(north)
	bob.enters(north)
	ann.says(bob)
}

func TestCallerCancels(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob, cat := s.onAir("ann", podA, north), s.onAir("bob", podB, north, ringing), s.onAir("cat", podA, north, ringing)

	patience, giveUp := context.WithCancel(s.soon())
	defer giveUp()
	called := s.inBackground(func(context.Context) error {
		_, err := ann.Call(patience, north.id, ordinaryCall)
		return err
	})
	bob.call, cat.call = bob.gets(radio.Is(radio.Invited)).Call, cat.gets(radio.Is(radio.Invited)).Call
	giveUp()
	equal(s, "the caller gave up", errors.Is(called(), context.Canceled), true)
	bob.isReleased()
	cat.isReleased()
	north.showsNoCall()
}

func TestEverybodyDeclines(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob, cat := s.onAir("ann", podA, north), s.onAir("bob", podB, north, declining), s.onAir("cat", podA, north, declining)

	s.refused(ann.triesToCall(north, ordinaryCall), sip.StatusTemporarilyUnavailable, noCode)
	bob.gets(radio.Is(radio.Invited))
	cat.gets(radio.Is(radio.Invited))
}

func TestNobodyToInvite(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob := s.onAir("ann", podA, north), s.switchOn("bob", podB)
	s.refused(ann.triesToCall(north, ordinaryCall), sip.StatusTemporarilyUnavailable, noCode)

	// Bob's pod may yet have to hear that the first call is over, and invite him to that too.
	bob.affiliates(north)
	ann.calls(north)
	bob.call = bob.gets(radio.Floor(mcpt.Idle)).Call
	ann.says(bob)
}

func TestHangTime(t *testing.T) {
	const hangTime = 3 * time.Second
	s := newStory(t)
	north, ann, bob, cat := s.station("hangTime: " + hangTime.String())
	ann.calls(north, bob, cat)
	burst := ann.keepsTalking()
	bob.hears(burst.speech[:(hangTime+time.Second)/radio.FrameTime]) // It does not run while somebody talks.

	silence := time.Now()
	ann.releasesFloor()
	for _, h := range []*handset{ann, bob, cat} {
		if lasted := h.isReleased().Time.Sub(silence); lasted < hangTime {
			t.Errorf("%s was released after only %s of silence", h.name, lasted)
		}
	}
	north.showsNoCall()
}

func TestTwoCallersAtOnceEndUpInOneCall(t *testing.T) {
	const rounds = 25
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north)
	for round := 1; round <= rounds; round++ {
		dial := func(h *handset) func() error {
			return s.inBackground(func(ctx context.Context) (err error) {
				h.call, err = h.Call(ctx, north.id, ordinaryCall)
				return err
			})
		}
		annCalled, bobCalled := dial(ann), dial(bob)
		s.must(errors.Join(annCalled(), bobCalled()))
		ann.settlesIn(ann.call)
		bob.settlesIn(bob.call)
		cat.enters(north)
		dan.enters(north)

		ann.says(bob, cat, dan)
		bob.says(ann, cat, dan)
		for _, h := range []*handset{ann, bob, cat, dan} {
			testkit.Eventually(t, h.name+" is in one call", func() error {
				if calls := len(h.Calls()); calls != 1 {
					return fmt.Errorf("in round %d it is in %d", round, calls)
				}
				return nil
			})
		}
		endCall(ann, bob, cat, dan)
	}
	equal(s, "Cat's invitations", len(cat.Events(radio.Is(radio.Invited))), rounds)
	equal(s, "Dan's invitations", len(dan.Events(radio.Is(radio.Invited))), rounds)
}

func TestOneRadioInTwoCalls(t *testing.T) {
	s := newStory(t)
	north, south := s.group("north", everybody), s.group("south", everybody)
	ann, cat, bob := s.onAir("ann", podA, north), s.onAir("cat", podA, south), s.switchOn("bob", podB)
	bob.affiliates(north, south)
	ann.calls(north, bob)
	cat.calls(south, bob)

	inNorth := ann.keepsTalking(bob.in(north))
	inSouth := cat.keepsTalking(bob.in(south))
	bob.in(north).hearsMoreOf(inNorth)
	bob.in(north).heardNoneOf(inSouth.speech)
	bob.in(south).heardNoneOf(inNorth.speech)

	cat.releasesFloor()
	ann.heardNoneOf(bob.in(south).says(cat))
	endCall(bob.in(south), cat)
	bob.in(north).hearsMoreOf(inNorth)
}
