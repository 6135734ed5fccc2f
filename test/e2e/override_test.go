package e2e

import (
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestFloorGoesToEmergencyThenPerilThenPriority(t *testing.T) {
	s := newStory(t)
	s.user("ann", "priority: 1")
	s.user("bob", "priority: 50")
	s.user("dan", "priority: 255")
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north)
	dan.calls(north, ann, bob, cat)
	dan.keepsTalking(ann, bob, cat)

	bob.upgrades(radio.Upgrade{ImminentPeril: true, RequestFloor: true})
	bob.getsFloor()
	dan.gets(revoked(mcpt.RevokePreempted))
	bob.keepsTalking(ann, cat, dan)

	// An alert puts Ann in the emergency state, and leaves the group in imminent peril.
	ann.alerts(north, bob, cat, dan)
	ann.asksForFloor(mcpt.Granted)
	bob.gets(revoked(mcpt.RevokePreempted))
	burst := ann.keepsTalking(bob, cat, dan)

	dan.isQueuedAt(1)
	bob.isQueuedAt(1)
	cat.alerts(north, ann, bob, dan)
	cat.isQueuedAt(1)
	dan.hearsMoreOf(burst)
	ann.neverGot(radio.Floor(mcpt.Revoke))

	ann.releasesFloor()
	for _, next := range []*handset{cat, bob, dan} {
		next.getsFloor()
		next.says(ann)
	}
}

func TestSecondEmergencyUsersImplicitRequestIsQueued(t *testing.T) {
	s := newStory(t)
	s.user("cat", "priority: 255")
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	burst := ann.keepsTalking(bob, cat)
	cat.isQueuedAt(1)

	bob.upgrades(radio.Upgrade{RequestFloor: true})
	bob.wasAnsweredWithTheFloor(false)
	equal(s, "Bob's place in the queue", bob.gets(radio.Floor(mcpt.QueuePositionInfo)).Floor.QueuePosition, 1)
	cat.hearsMoreOf(burst)

	ann.releasesFloor()
	bob.getsFloor()
}

// override is a call in which Ann, in an emergency, talks over Bob. The controllers, one on each pod, may hear both.
type override struct {
	north                *group
	ann, bob, cat        *handset
	controllers          []*handset
	overridden, override burst
}

func (s *story) override() (o override) {
	s.Helper()
	o.north = s.group("north", "members: [{user: east, hearsOverridden: true}, {user: west, hearsOverridden: true}, {selector: {}}]")
	o.ann, o.bob, o.cat = s.onAir("ann", podA, o.north), s.onAir("bob", podB, o.north), s.onAir("cat", podB, o.north)
	east, west := s.onAir("east", podA, o.north), s.onAir("west", podB, o.north)
	o.controllers = []*handset{east, west}
	o.ann.calls(o.north, o.bob, o.cat, east, west)
	o.overridden = o.bob.keepsTalking(o.ann, o.cat, east, west)

	o.ann.upgrades(radio.Upgrade{RequestFloor: true})
	o.ann.gets(radio.Floor(mcpt.Granted).DualFloor(true))
	o.override = o.ann.keepsTalking(o.bob, o.cat, east, west)
	return o
}

func TestAuthorisedListenersHearTheOverriddenTalkerToo(t *testing.T) {
	s := newStory(t)
	o := s.override()

	for _, h := range append(o.controllers, o.bob, o.cat) {
		h.gets(radio.TakenBy(o.ann.ID()).DualFloor(true))
	}
	for _, h := range o.controllers {
		h.hearsMoreOf(o.overridden)
		h.hearsMoreOf(o.override)
		equal(s, "the streams that "+h.name+" can tell apart", len(h.call.Streams()), 2)
	}
	heard := o.cat.call.Heard()
	equal(s, "Cat heard Bob after Ann", slices.ContainsFunc(heard[slices.IndexFunc(heard, o.override.has):], o.overridden.has), false)

	o.ann.releasesFloor()
	for _, h := range append(o.controllers, o.cat) {
		h.gets(radio.Floor(mcpt.Idle).DualFloor(true))
		h.hearsMoreOf(o.overridden)
	}
	o.bob.neverGot(radio.Floor(mcpt.Revoke))
}

func TestOverriddenTalkerStopsFirst(t *testing.T) {
	s := newStory(t)
	o := s.override()

	o.bob.releasesFloor()
	o.cat.isQueuedAt(1)
	for _, h := range append(o.controllers, o.bob, o.cat) {
		h.gets(radio.TakenBy(o.ann.ID()).DualFloor(false))
		h.hearsMoreOf(o.override)
	}

	o.ann.releasesFloor()
	o.cat.getsFloor()
	o.cat.says(append(o.controllers, o.ann, o.bob)...)
}

func TestRightToHearTheOverriddenTalkerIsTakenAway(t *testing.T) {
	s := newStory(t)
	o := s.override()

	o.north.apply(everybody)
	o.bob.gets(revoked(mcpt.RevokePreempted))
	for _, h := range append(o.controllers, o.bob, o.cat) {
		h.hearsMoreOf(o.override)
	}
}
