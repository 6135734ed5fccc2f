package e2e

import (
	"errors"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The values of Resource-Priority (RFC 8101).
const (
	emergencyPriority = "mcpttp.15"
	perilPriority     = "mcpttp.8"
	normalPriority    = "mcpttp.0"
)

var reinvited = radio.Is(radio.Reinvited)

func floorShows(bit mcpt.Indicator) radio.Match {
	return radio.Is(radio.FloorMessage).And(func(e radio.Event) bool { return e.Floor.Indicator&bit != 0 })
}

func TestEmergencyCall(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob, cat := s.switchOn("ann", podA), s.onAir("bob", podB, north), s.onAir("cat", podA, north)

	ann.callsWith(north, radio.CallOptions{Emergency: true, RequestFloor: true}, bob, cat)
	ann.isAffiliatedTo(north)
	ann.wasAnsweredWithTheFloor(true)
	ann.getsFloor()
	ann.says(bob, cat)
	for _, h := range []*handset{bob, cat} {
		invitation := h.getsInCall(radio.Is(radio.Invited).From(ann.ID()).Emergency(true).Alert(false))
		equal(s, h.name+"'s Resource-Priority", invitation.ResourcePriority, emergencyPriority)
		h.gets(radio.TakenBy(ann.ID()).And(floorShows(mcpt.Emergency)))
	}

	status := north.showsEmergency("ann")
	equal(s, "the initiator", status.Emergency.Initiators[0].MCPTTID, ann.ID())
	equal(s, "alerts", len(status.Alerts), 0)
	ann.user.showsState(v1alpha1.StateEmergency)
	bob.user.showsState(v1alpha1.StateNormal)
}

func TestAlertWithTheCall(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		policy string
		asks   bool
	}{
		"asked for by the radio": {"emergencyCall: {sendsAlert: false}", true},
		"sent by the policy":     {"emergencyCall: {sendsAlert: true}", false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.station()
			s.policy(c.policy)

			ann.callsWith(north, radio.CallOptions{Emergency: true, Alert: c.asks, Location: &eiffelTower}, bob, cat)
			for _, h := range []*handset{bob, cat} {
				invitation := h.getsInCall(radio.Is(radio.Invited).Emergency(true).Alert(true))
				equal(s, "mc-org", invitation.Info.Organization, s.namespace)
				equal(s, "the invitation has the location", near(invitation.Location, eiffelTower), true)
			}
			north.showsEmergency("ann")
			north.showsReceipts(2, 2)

			// The alert outlasts a cancel that does not name it.
			s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
			north.showsState(v1alpha1.StateAlert)
		})
	}
}

func TestEmergencyCallWhoseAlertIsRefused(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy("alert: {disabled: true}")

	ann.callsWith(north, radio.CallOptions{Emergency: true, Alert: true}, bob, cat)
	ann.wasGrantedInPart()
	ann.gets(radio.Is(radio.CallInfo).Emergency(true).Alert(false))
	bob.gets(radio.Is(radio.Invited).Emergency(true).Alert(false))
	equal(s, "alerts", len(north.showsEmergency("ann").Alerts), 0)
}

func TestRefusedEmergencyCallChangesNothing(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy("emergencyCall: {initiators: {users: [cat]}}")
	refused := func(err error) {
		t.Helper()
		info := s.refused(err, sip.StatusForbidden, noCode)
		equal(s, "emergency-ind and alert-ind of the refusal", []body.Ind{info.Emergency, info.Alert}, []body.Ind{body.False, body.False})
	}

	refused(ann.triesToCall(north, radio.CallOptions{Emergency: true, Alert: true}))
	ann.calls(north, bob, cat)
	burst := bob.keepsTalking(ann, cat)
	refused(ann.call.Upgrade(s.soon(), radio.Upgrade{Alert: true, RequestFloor: true}))
	ann.isQueuedAt(1)
	ann.hearsMoreOf(burst)

	cat.upgrades(radio.Upgrade{})
	bob.gets(reinvited.From(cat.ID()).Emergency(true))
	bob.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).From(ann.ID()).Emergency(true))
	equal(s, "alerts", len(north.showsEmergency("cat").Alerts), 0)
}

func TestUpgradeTakesTheFloorAtOnce(t *testing.T) {
	s := newStory(t)
	s.user("dan", "priority: 255")
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north, ignoringRevoke)
	ann.calls(north, bob, cat, dan)
	dan.asksForFloor(mcpt.Granted)
	stubborn := dan.keepsTransmitting(ann, bob, cat)

	ann.upgrades(radio.Upgrade{RequestFloor: true})
	ann.wasAnsweredWithTheFloor(true)
	ann.getsFloor()
	words := ann.says(bob, cat, dan)

	// With a grace, Ann would have been queued, and the revoke repeated.
	ann.neverGot(radio.Floor(mcpt.QueuePositionInfo))
	dan.gets(radio.TakenBy(ann.ID()))
	equal(s, "revokes for pre-emption", len(dan.Events(revoked(mcpt.RevokePreempted))), 1)
	for _, h := range []*handset{bob, cat} {
		heard := h.call.Heard()
		equal(s, h.name+" heard Dan after Ann", slices.ContainsFunc(heard[slices.IndexFunc(heard, words.has):], stubborn.has), false)
	}
	for _, h := range []*handset{bob, cat, dan} {
		equal(s, h.name+"'s Resource-Priority", h.gets(reinvited.From(ann.ID()).Emergency(true)).ResourcePriority, emergencyPriority)
	}
	north.showsEmergency("ann")
}

func TestJoiningWithAnEmergencyTakesTheFloor(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	bob.hangsUp()
	ann.keepsTalking(cat)

	bob.callsWith(north, radio.CallOptions{Emergency: true, RequestFloor: true})
	bob.getsFloor()
	bob.says(ann, cat)
	ann.gets(revoked(mcpt.RevokePreempted))
	cat.gets(reinvited.From(bob.ID()).Emergency(true))
}

func TestNobodyPreemptsAnEmergencyUser(t *testing.T) {
	s := newStory(t)
	s.user("bob", "priority: 255")
	s.user("cat", "priority: 200")
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	burst := ann.keepsTalking(bob, cat)

	bob.isQueuedAt(1) // His request has the emergency bit, as every request in this call has.
	cat.upgrades(radio.Upgrade{})
	cat.isQueuedAt(1)
	bob.hearsMoreOf(burst)
	ann.neverGot(radio.Floor(mcpt.Revoke))

	ann.releasesFloor()
	cat.getsFloor()
}

func TestMembersOutsideTheCallGetNotices(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north, declining)
	ann.calls(north, bob, cat)
	dan.gets(radio.Is(radio.Invited))
	cat.hangsUp()

	ann.upgrades(radio.Upgrade{Alert: true, Location: &eiffelTower})
	bob.gets(reinvited.Emergency(true).Alert(true))
	for _, h := range []*handset{cat, dan} {
		equal(s, "the notice has the location", near(h.gets(alertOf(ann, north).Emergency(true)).Location, eiffelTower), true)
	}

	s.must(ann.call.CancelEmergency(s.soon(), ownAlert))
	bob.gets(reinvited.Emergency(false).Alert(false))
	for _, h := range []*handset{cat, dan} {
		h.gets(notice(north).From(ann.ID()).Emergency(false).Alert(false))
	}
	bob.neverGot(notice(north))
	north.showsCancelled(ann.ID())
}

func TestLateEntryIntoAnEmergencyCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	ann.upgrades(radio.Upgrade{})
	bob.gets(reinvited.Emergency(true))

	dan := s.onAir("dan", podB, north)
	dan.enters(north)
	equal(s, "emergency-ind of the invitation", dan.invitation().Info.Emergency, body.True)
}

func TestEmergencyOutlivesTheCallAndMarksTheNext(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	north.showsCall(3)
	since := north.showsEmergency("ann").Emergency.Since
	endCall(ann, bob, cat)
	equal(s, "the state after the call", north.showsNoCall().State, v1alpha1.StateEmergency)

	bob.calls(north, ann, cat)
	invitation := cat.invitation()
	equal(s, "emergency-ind of an ordinary call", invitation.Info.Emergency, body.True)
	equal(s, "its Resource-Priority", invitation.ResourcePriority, emergencyPriority)
	bob.getsInCall(floorShows(mcpt.Emergency))

	// Ann is still the emergency user, and its caller is not one.
	bob.keepsTalking(ann, cat)
	ann.asksForFloor(mcpt.Granted)
	north.showsCall(3)
	equal(s, "the start of the emergency", north.showsEmergency("ann").Emergency.Since, since)
}

func TestEmergencyCallThatNobodyAnswersStillRaisesTheEmergency(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob := s.onAir("ann", podA, north), s.onAir("bob", podB, north, declining)

	_ = ann.triesToCall(north, emergencyCall) // The standard leaves open whether she is answered.
	bob.gets(radio.Is(radio.Invited).Emergency(true))
	north.showsEmergency("ann")
}

func TestCancelInTheCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	ann.user.showsState(v1alpha1.StateEmergency)

	err := bob.call.CancelEmergency(s.soon(), radio.Cancellation{})
	equal(s, "emergency-ind of the refusal", s.refused(err, sip.StatusForbidden, noCode).Emergency, body.True)

	s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	for _, h := range []*handset{bob, cat} {
		equal(s, h.name+"'s Resource-Priority", h.gets(reinvited.From(ann.ID()).Emergency(false)).ResourcePriority, normalPriority)
		h.gets(floorShows(mcpt.Normal))
	}
	north.showsCancelled(ann.ID())
	ann.user.showsState(v1alpha1.StateNormal)

	bob.keepsTalking(ann, cat)
	ann.isQueuedAt(1)
}

func TestCancelWithNoCall(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	endCall(ann, bob, cat)

	_, err := cat.Cancel(s.soon(), north.id, theEmergency)
	equal(s, "emergency-ind of the refusal", s.refused(err, sip.StatusForbidden, noCode).Emergency, body.True)

	equal(s, "emergency-ind-rcvd", bob.cancels(north, theEmergency).EmergencyReceived, body.True)
	for _, h := range []*handset{ann, cat} {
		h.gets(notice(north).From(bob.ID()).Emergency(false))
	}
	north.showsCancelled(bob.ID())

	cat.calls(north, ann, bob)
	equal(s, "the next call is an emergency call", bob.call.Status().Emergency, false)
}

func TestDispatcherCancelsFromOutsideTheCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.user("control", dispatcher)
	control := s.switchOn("control", podB)
	ann.callsWith(north, radio.CallOptions{Emergency: true, Alert: true}, bob, cat)
	ann.user.showsState(v1alpha1.StateEmergency)

	control.cancels(north, radio.Cancellation{Emergency: true, AlertOf: ann.ID()})
	for _, h := range []*handset{ann, bob, cat} {
		equal(s, "originated-by", h.gets(reinvited.From(control.ID()).Emergency(false).Alert(false)).Info.OriginatedBy, ann.ID())
	}
	north.showsCancelled(control.ID())
	ann.user.showsState(v1alpha1.StateNormal)
}

func TestNoCancelWhileAnEmergencyUserTalks(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	ann.keepsTalking(bob, cat)
	taken := bob.gets(radio.TakenBy(ann.ID()))

	s.refused(bob.call.CancelEmergency(s.soon(), radio.Cancellation{}), sip.StatusForbidden, noCode)
	_, err := bob.Cancel(s.soon(), north.id, theEmergency)
	s.refused(err, sip.StatusForbidden, noCode)

	ann.releasesFloor()
	bob.gets(radio.Floor(mcpt.Idle).Since(taken.Time))
	s.must(bob.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	north.showsCancelled(bob.ID())
}

func TestAllInitiatorsOfAnEmergencyAreKept(t *testing.T) {
	s := newStory(t)
	s.user("cat", dispatcher)
	north, ann, bob, cat := s.twoInitiators()
	before := north.showsEmergency("ann", "bob").Emergency

	ann.upgrades(radio.Upgrade{}) // Pressing again makes her no second initiator.
	endCall(ann, bob, cat)
	s.must(ann.Unregister(s.soon()))
	bob.affiliates()
	north.showsAffiliated(1)
	equal(s, "the emergency", north.showsNoCall().Emergency, before)

	cat.cancels(north, theEmergency)
	north.showsCancelled(cat.ID())
}

// twoInitiators has Ann make an emergency call, and then Bob declare an emergency in it.
func (s *story) twoInitiators(policy ...string) (north *group, ann, bob, cat *handset) {
	s.Helper()
	north, ann, bob, cat = s.station()
	s.policy(policy...)
	ann.callsWith(north, emergencyCall, bob, cat)
	bob.upgrades(radio.Upgrade{})
	for _, h := range []*handset{ann, cat} {
		h.gets(notice(north).From(bob.ID()).Emergency(true))
		h.neverGot(reinvited)
	}
	north.showsEmergency("ann", "bob")
	return north, ann, bob, cat
}

func TestEmergencyHoldsWhileOthersAreInEmergency(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.twoInitiators()

	_, err := ann.Cancel(s.soon(), north.id, theEmergency)
	equal(s, "the receipt says that the emergency stands", errors.Is(err, radio.ErrStillInForce), true)
	north.showsEmergency("bob")
	ann.user.showsState(v1alpha1.StateNormal)

	s.must(bob.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	equal(s, "who ended it for Cat", cat.gets(radio.Is(radio.Reinvited, radio.Notice).Emergency(false)).Info.CallingUserID, bob.ID())
	ann.gets(reinvited.Emergency(false))
	north.showsCancelled(bob.ID())
}

func TestOneInitiatorEndsAnEmergencyThatDoesNotHold(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.twoInitiators("emergencyCall: {holdWhileOthersInEmergency: false}")

	s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	bob.gets(reinvited.Emergency(false))
	cat.gets(reinvited.Emergency(false))
	north.showsCancelled(ann.ID())
}

func TestEmergencyEndsByThePolicysTimer(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy("emergencyCall: {autoCancelAfter: 3s}")
	ann.callsWith(north, radio.CallOptions{Emergency: true, Alert: true}, bob, cat)

	for _, h := range []*handset{ann, bob, cat} {
		h.gets(reinvited.Emergency(false))
	}
	// The call and the alert stay.
	north.shows("the alert alone", func(status groupStatus) bool {
		return status.State == v1alpha1.StateAlert && status.LastCancellation != nil && status.LastCancellation.By == "autoCancelAfter"
	})
	bob.says(ann, cat)
}
