package e2e

import (
	"errors"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestGrantedTakenIdle(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("floor: {maxTalkTime: 45s}")
	ann.calls(north, bob, cat)

	granted := bob.asksForFloor(mcpt.Granted)
	equal(s, "the time to talk", granted.Duration, 45)
	equal(s, "the indicator", granted.Indicator, mcpt.Normal|mcpt.Queueing)
	bob.says(ann, cat)
	for _, h := range []*handset{ann, cat} {
		taken := h.gets(radio.TakenBy(bob.ID()))
		equal(s, h.name+" may ask for the floor", taken.Floor.Permission, true)
		idle := h.gets(radio.Floor(mcpt.Idle).Since(taken.Time))
		equal(s, "the sequence number of Floor Idle", idle.Floor.Sequence, taken.Floor.Sequence+1)
	}
	bob.neverGot(radio.Floor(mcpt.Taken))
}

func TestImplicitRequest(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, radio.CallOptions{RequestFloor: true}, bob, cat)
	equal(s, "mc_implicit_request in the answer", ann.call.Status().Remote.Floor.ImplicitRequest, true)
	ann.gets(radio.Floor(mcpt.Granted))
	bob.gets(radio.TakenBy(ann.ID()))
	ann.says(bob, cat)

	// It does not count for somebody who joins.
	bob.hangsUp()
	bob.callsWith(north, radio.CallOptions{RequestFloor: true})
	equal(s, "mc_implicit_request in a joiner's answer", bob.call.Status().Remote.Floor.ImplicitRequest, false)
	cat.asksForFloor(mcpt.Granted)
}

func TestDeniedWithoutQueueing(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		group string
		offer radio.CallOptions
	}{
		"in the group": {"floor: {queueing: false}", ordinaryCall},
		"in the radio": {"floor: {queueing: true}", radio.CallOptions{}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.station(c.group)
			ann.callsWith(north, c.offer, bob, cat)
			burst := bob.keepsTalking(ann, cat)

			ann.isDenied(mcpt.DenyAnotherHasPermission)
			cat.hearsMoreOf(burst)
			bob.releasesFloor()
			ann.says(bob, cat)
		})
	}
}

func TestQueue(t *testing.T) {
	s := newStory(t)
	s.user("ann", "priority: 200")
	s.user("dan", "priority: 150")
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north)
	ann.calls(north, bob, cat, dan)
	ann.keepsTalking(bob, cat, dan)
	isAt := func(h *handset, want uint8) {
		t.Helper()
		position, err := h.call.QueuePosition(s.soon())
		s.must(err)
		equal(s, h.name+"'s place", position, want)
	}
	movesTo := func(h *handset, position uint8) {
		t.Helper()
		h.gets(radio.Floor(mcpt.QueuePositionInfo).And(func(e radio.Event) bool { return e.Floor.QueuePosition == position }))
	}

	isAt(bob, mcpt.NotQueued)
	bob.isQueuedAt(1)
	cat.isQueuedAt(2)
	bob.isQueuedAt(1) // Asking again keeps the place.
	dan.isQueuedAt(1)
	movesTo(bob, 2)
	movesTo(cat, 3)

	bob.releasesFloor()
	isAt(bob, mcpt.NotQueued)

	ann.releasesFloor()
	dan.getsFloor()
	dan.says(ann, bob, cat)
	cat.getsFloor()
	cat.says(ann, bob, dan)
	bob.neverGot(radio.Floor(mcpt.Granted))
}

func TestTalkerWhoLeavesFreesTheFloor(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	ann.keepsTalking(bob, cat)
	bob.isQueuedAt(1)

	ann.hangsUp()
	bob.getsFloor()
	bob.says(cat)
}

func TestHigherPriorityPreempts(t *testing.T) {
	s := newStory(t)
	s.user("bob", "priority: 200")
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	burst := ann.keepsTalking(bob, cat)

	// A radio cannot ask for more than its user has.
	answer, err := cat.call.RequestFloorAt(s.soon(), 255)
	s.must(err)
	equal(s, "the answer to Cat", answer.Type, mcpt.QueuePositionInfo)
	equal(s, "Cat's priority", answer.QueuePriority, 100)

	bob.says(ann, cat)
	ann.gets(revoked(mcpt.RevokePreempted))
	equal(s, "Ann lost the floor", errors.Is(burst.outcome(), radio.ErrRevoked), true)
	cat.getsFloor()
}

func TestPreemptedTalkerHasAGrace(t *testing.T) {
	s := newStory(t)
	s.user("bob", "priority: 200")
	north := s.group("north", everybody)
	ann, bob := s.onAir("ann", podA, north, ignoringRevoke), s.onAir("bob", podB, north)
	ann.calls(north, bob)
	ann.asksForFloor(mcpt.Granted)
	ann.keepsTransmitting(bob)

	asked := time.Now()
	bob.isQueuedAt(1)
	if waited := bob.gets(radio.Floor(mcpt.Granted)).Time.Sub(asked); waited < 3*time.Second {
		t.Errorf("the floor moved after %s, before T3", waited)
	}
	ann.gets(revoked(mcpt.RevokePreempted))
	ann.gets(revoked(mcpt.RevokePreempted)) // T8
	bob.says(ann)
}

func TestTalkTime(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("floor: {maxTalkTime: 1s}")
	ann.calls(north, bob, cat)

	began := time.Now()
	ann.keepsTalking(bob, cat)
	revoke := ann.gets(revoked(mcpt.RevokeTooLong))
	if talked := revoke.Time.Sub(began); talked < time.Second {
		t.Errorf("revoked after only %s", talked)
	}
	ann.gets(radio.Floor(mcpt.Idle).Since(revoke.Time))
	ann.isDenied(mcpt.DenyRetryAfter)
	bob.asksForFloor(mcpt.Granted)
}

func TestEndOfMedia(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)

	asked := time.Now()
	ann.asksForFloor(mcpt.Granted)
	s.must(bob.call.TakeFloor(s.soon()))
	if waited := time.Since(asked); waited < 4*time.Second {
		t.Errorf("the floor moved after %s, before T1", waited)
	}
	ann.gets(radio.TakenBy(bob.ID()))
	ann.neverGot(radio.Floor(mcpt.Revoke))
}

func TestReceiveOnly(t *testing.T) {
	s := newStory(t)
	north := s.group("north", "members: [{user: bob, receiveOnly: true}, {selector: {}}]")
	ann, bob := s.onAir("ann", podA, north), s.onAir("bob", podB, north)
	ann.calls(north, bob)
	equal(s, "mc_priority is offered", bob.call.Status().Remote.Floor.HasPriority, false)

	bob.isDenied(mcpt.DenyReceiveOnly)
	ann.keepsTalking(bob)
	bob.isDenied(mcpt.DenyReceiveOnly)
}

func TestVoiceWithoutTheFloorIsNotHeard(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north)
	ann.calls(north, bob, cat, dan)

	stray := dan.keepsTransmitting()
	dan.gets(revoked(mcpt.RevokeNoPermission))
	ann.says(bob, cat)
	bob.says(ann, cat)
	for _, h := range []*handset{ann, bob, cat} {
		h.heardNoneOf(stray.speech)
	}
}
