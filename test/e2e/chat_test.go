package e2e

import (
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const chat = "type: Chat"

func TestChatGroupInvitesNobody(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station(chat)
	dan := s.switchOn("dan", podB)

	ann.calls(north)
	north.showsCall(1)
	ann.isDenied(mcpt.DenyOnlyParticipant)
	dan.calls(north)
	dan.isAffiliatedTo(north)
	bob.calls(north)
	dan.says(ann, bob)
	eve := s.onAir("eve", podA, north)
	for _, h := range []*handset{ann, bob, cat, dan, eve} {
		h.catchesUp()
		h.neverGot(radio.Is(radio.Invited))
	}

	ann.hangsUp()
	dan.hangsUp()
	north.showsCall(1)
	cat.calls(north)
	cat.says(bob)
	bob.hangsUp()
	cat.hangsUp()
	north.showsNoCall()

	ordinary := s.group("ordinary", everybody)
	s.refused(ann.triesToCall(ordinary, radio.CallOptions{Chat: true}), sip.StatusNotFound, 117)
	s.refused(ann.triesToCall(s.group("closed", chat), ordinaryCall), sip.StatusForbidden, 116)
}

func TestChatEmergencyCallsInThoseOutside(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station(chat)

	ann.callsWith(north, radio.CallOptions{Emergency: true, RequestFloor: true}, bob, cat)
	ann.wasAnsweredWithTheFloor(true)
	invitation := bob.invitation().Info
	equal(s, "Bob's invitation", []string{invitation.SessionType, invitation.CallingUserID, invitation.Emergency.String()}, []string{body.SessionChat, ann.ID(), "true"})
	ann.says(bob, cat)
	north.showsEmergency("ann")

	bob.hangsUp()
	bob.gotOnce(radio.Is(radio.Invited, radio.Notice))
	ann.cancels(north, radio.Cancellation{Alert: true, Emergency: true})
	north.showsState(v1alpha1.StateNormal)

	cat.upgrades(radio.Upgrade{ImminentPeril: true})
	bob.enters(north)
	equal(s, "the level of Bob's call", bob.call.Status().Level, radio.ImminentPeril)
	cat.says(ann, bob)
	north.showsState(v1alpha1.StateImminentPeril)
}
