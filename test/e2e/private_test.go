package e2e

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestPrivateCallWithFloorControl(t *testing.T) {
	s := newStory(t)
	_, ann, bob, cat := s.station()
	options := privateCall
	options.RequestFloor = true

	ann.callsUser(bob, options)
	ann.wasAnsweredWithTheFloor(true)
	invitation := bob.getsInCall(radio.Is(radio.Invited).AtPriority(normalPriority))
	equal(s, "the invitation", invitation.Info, body.Info{SessionType: "private", RequestURI: bob.ID(), CallingUserID: ann.ID()})
	equal(s, "its Answer-Mode", invitation.Commencement, radio.Automatic)

	ann.keepsTalking(bob)
	bob.gets(radio.TakenBy(ann.ID()))
	bob.isQueuedAt(1)
	ann.releasesFloor()
	bob.getsFloor()
	bob.says(ann)

	cat.catchesUp()
	cat.neverGot(radio.Is(radio.Invited))
}

func TestPrivateCallWithoutFloorControl(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()

	ann.callsUser(bob, duplexCall)
	ann.talksWith(bob)
	for _, h := range []*handset{ann, bob} {
		equal(s, h.name+" was given a floor control port", h.call.Status().Remote.Floor.Addr.IsValid(), false)
		h.neverGot(radio.Is(radio.FloorMessage))
	}
}

func TestPrivateCallIsEndedByEitherSide(t *testing.T) {
	inEachPrivateCall(t, func(s *story, options radio.CallOptions) {
		ann, bob := s.twoUsers()
		ann.callsUser(bob, options)
		endCall(ann, bob)

		ann.callsUser(bob, options)
		ann.talksWith(bob)
		endCall(bob, ann)
	})
}

func TestManualCommencement(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()

	answered := ann.rings(s.soon(), manualCall, bob)
	ann.catchesUp()
	ann.neverGot(radio.Is(radio.CallStarted))

	s.must(bob.call.Answer())
	s.must(answered())
	ann.isConnectedTo(bob)
	ann.talksWith(bob)
}

func TestForcedCommencement(t *testing.T) {
	s := newStory(t)
	s.user("ann", "permissions: [PrivateCall, ForceAutoAnswer]")
	ann, bob := s.switchOn("ann", podA), s.switchOn("bob", podB, ringing)

	ann.callsUser(bob, radio.CallOptions{Commencement: radio.Forced})
	equal(s, "the invitation's Priv-Answer-Mode", bob.invitation().Commencement, radio.Forced)
	ann.talksWith(bob)
}

func TestDeclinedPrivateCallPassesItsWarningBack(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()
	s.refused(ann.triesToCallUser(s.switchOn("cat", podA, declining).ID(), privateCall), sip.StatusTemporarilyUnavailable, 110)

	declined := ann.rings(s.soon(), manualCall, bob)
	bob.hangsUp()
	s.refused(declined(), sip.StatusTemporarilyUnavailable, 110)
}

func TestCallerGivesUpAPrivateCall(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()
	patience, giveUp := context.WithCancel(s.soon())
	defer giveUp()

	called := ann.rings(patience, manualCall, bob)
	giveUp()
	equal(s, "the caller gave up", errors.Is(called(), context.Canceled), true)
	bob.isReleased()
}

func TestPrivateCallPermissions(t *testing.T) {
	const declined = 110 // The call has got as far as the callee.
	s := newStory(t)
	s.user("bob", "permissions: []") // Anybody may be called.
	ann, bob := s.switchOn("ann", podA), s.switchOn("bob", podB, declining)
	invitations := 0
	for permissions, codes := range map[string]map[radio.Commencement]int{
		"[]":                             {radio.CalleeChooses: 107, radio.Automatic: 107, radio.Manual: 107, radio.Forced: 107},
		"[PrivateCallManual]":            {radio.CalleeChooses: declined, radio.Automatic: 125, radio.Manual: declined, radio.Forced: 143},
		"[PrivateCallAutomatic]":         {radio.Automatic: declined, radio.Manual: 126, radio.Forced: 143},
		"[PrivateCall]":                  {radio.CalleeChooses: declined, radio.Automatic: declined, radio.Manual: declined, radio.Forced: 143},
		"[PrivateCall, ForceAutoAnswer]": {radio.Forced: declined},
	} {
		s.user("ann", "permissions: "+permissions)
		for mode, code := range codes {
			status := sip.StatusForbidden
			if code == declined {
				status = sip.StatusTemporarilyUnavailable
				invitations++
			}
			t.Logf("with %s, commencement %q", permissions, mode)
			s.refused(ann.triesToCallUser(bob.ID(), radio.CallOptions{Commencement: mode}), status, code)
		}
	}
	equal(s, "Bob's invitations", len(bob.Events(radio.Is(radio.Invited))), invitations)
}

func TestRefusedPrivateCalls(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()
	s.user("absent")

	s.refused(ann.triesToCallUser("", privateCall), sip.StatusForbidden, 145)
	s.refused(ann.triesToCallUser(s.idOf("nobody"), privateCall), sip.StatusNotFound, noCode)
	s.refused(ann.triesToCallUser(s.idOf("absent"), privateCall), sip.StatusNotFound, noCode)
	s.refused(ann.triesToCallUser(bob.ID(), perilCall), sip.StatusForbidden, noCode)

	ann.callsUser(bob, privateCall)
	s.refused(ann.call.Upgrade(s.soon(), radio.Upgrade{ImminentPeril: true}), sip.StatusForbidden, noCode)
	ann.talksWith(bob)
	equal(s, "Bob's invitations", len(bob.Events(radio.Is(radio.Invited, radio.Reinvited))), 1)
}

func TestPrivateCallRingsOnEveryRadioOfTheCallee(t *testing.T) {
	s := newStory(t)
	ann, portable := s.twoUsers()
	vehicle, desk := s.switchOn("bob", podA), s.switchOn("bob", podB)

	answered := ann.rings(s.soon(), manualCall, portable, vehicle, desk)
	desk.hangsUp() // One that declines does not speak for the others.
	s.must(portable.call.Answer())
	s.must(answered())
	ann.isConnectedTo(portable)
	vehicle.isReleased()
	ann.talksWith(portable)
	endCall(portable, ann)
}

func TestOnlyOneRadioOfTheCalleeStaysInAPrivateCall(t *testing.T) {
	s := newStory(t)
	ann, portable := s.twoUsers()
	vehicle := s.switchOn("bob", podA)

	s.must(ann.triesToCallUser(portable.ID(), privateCall))
	vehicle.isInvitedBy(ann)
	portable.isInvitedBy(ann)
	bob, other := portable, vehicle
	testkit.Eventually(t, "one radio has left", func() error {
		if bob, other = other, bob; len(other.Calls()) > 0 {
			return fmt.Errorf("its calls are %v", other.Calls())
		}
		return nil
	})
	ann.isConnectedTo(bob)
	ann.talksWith(bob)
	equal(s, "what the other radio heard", len(other.call.Heard()), 0)
}

func TestRightTakenAwayEndsAPrivateCall(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ user, spec string }{
		"the caller's permission":                {"ann", "permissions: []"},
		"the same, calling the emergency target": {"ann", "permissions: [], emergency: {privateCallTo: bob}"},
		"the callee is disabled":                 {"bob", "disabled: true"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			ann, bob := s.twoUsers()
			ann.callsUser(bob, privateCall)
			burst := ann.keepsTalking(bob)
			s.user("bob", "permissions: []") // The callee needs none.
			bob.hearsMoreOf(burst)

			s.user(c.user, c.spec)
			ann.isReleased()
			bob.isReleased()
		})
	}
}

func TestPartiesOfAPrivateCallMoveToTheOtherPod(t *testing.T) {
	inEachPrivateCall(t, func(s *story, options radio.CallOptions) {
		ann, bob := s.twoUsers()
		ann.callsUser(bob, options)
		ann.talksWith(bob)

		ann.movesInCallTo(podB)
		ann.talksWith(bob)
		bob.movesInCallTo(podA)
		ann.talksWith(bob)
		endCall(bob, ann)
	})
}
