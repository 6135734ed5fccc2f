package e2e

import (
	"errors"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// In these stories a user who is in the emergency state makes calls that their radio does not mark as emergency calls.

var emergencyInvitation = radio.Is(radio.Invited).Emergency(true).AtPriority(emergencyPriority)

func TestEveryGroupCallOfAUserInEmergencyIsAnEmergencyCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	south := s.group("south", everybody)
	bob.affiliates(north, south)
	ann.alerts(north, bob, cat)

	ann.calls(north, bob, cat)
	equal(s, "the caller's Resource-Priority", ann.call.Status().ResourcePriority, emergencyPriority)
	for _, h := range []*handset{bob, cat} {
		h.getsInCall(emergencyInvitation.From(ann.ID()))
	}
	north.showsEmergency("ann")

	// The state is the user's, whichever radio and whichever group.
	s.onAir("ann", podB, south).calls(south, bob)
	bob.getsInCall(emergencyInvitation.From(ann.ID()))
	south.showsEmergency("ann")
}

func TestEveryPrivateCallOfAUserInEmergencyIsAnEmergencyCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)

	// A call to her is not one.
	cat.callsUser(ann, privateCall)
	equal(s, "the level of Cat's call", cat.call.Status().Level, radio.Normal)
	endCall(cat, ann)

	ann.callsUser(bob, privateCall)
	bob.getsInCall(emergencyInvitation.From(ann.ID()))
	ann.showsTo(bob, raisedTo{emergency: true, alert: true})
	cat.showsTo(ann, raisedTo{})
}

func TestUserInEmergencyNeedsNoPermissionToCallTheirTarget(t *testing.T) {
	s := newStory(t)
	s.user("ann", "permissions: []", "emergency: {privateCallTo: bob}")
	north := s.group("north", everybody)
	ann, bob, cat := s.onAir("ann", podA, north), s.switchOn("bob", podB, ringing), s.onAir("cat", podB, north)
	s.refused(ann.triesToCallUser(bob.ID(), privateCall), sip.StatusForbidden, 107)

	ann.alerts(north, cat)
	s.refused(ann.triesToCallUser(cat.ID(), privateCall), sip.StatusForbidden, 107)
	answered := ann.rings(s.soon(), privateCall, bob)
	s.must(errors.Join(bob.call.Answer(), answered()))
	equal(s, "the level of the call", bob.call.Status().Level, radio.Emergency)
}

func TestCallsStayOrdinaryWhereThePolicyAllowsNoEmergencyCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy("emergencyCall: {initiators: {users: [cat]}}", "privateCall: {disabled: true}")
	ann.alerts(north, bob, cat)

	ann.calls(north, bob, cat)
	north.showsCall(3)
	north.showsState(v1alpha1.StateAlert)
	ann.callsUser(bob, privateCall)
	ann.talksWith(bob)
	equal(s, "Bob's ordinary invitations", len(bob.Events(radio.Is(radio.Invited).AtPriority(normalPriority))), 2)
	bob.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).Emergency(true))
}

func TestNextCallPutsTheGroupBackInEmergency(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	endCall(ann, bob, cat)
	bob.cancels(north, theEmergency)
	ann.gets(notice(north).Emergency(false))
	north.showsCancelled(bob.ID())
	ann.user.showsState(v1alpha1.StateEmergency)

	ann.calls(north, bob, cat)
	for _, h := range []*handset{bob, cat} {
		h.getsInCall(emergencyInvitation.From(ann.ID()))
	}
	north.showsEmergency("ann")

	// Once her state has ended, so has that.
	s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	ann.user.showsState(v1alpha1.StateNormal)
	endCall(ann, bob, cat)
	ann.calls(north, bob, cat)
	equal(s, "the Resource-Priority of her next call", bob.invitation().ResourcePriority, normalPriority)
	north.showsCancelled(ann.ID())
}
