package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var emergencyPrivateCall = radio.CallOptions{Queueing: true, Commencement: radio.Automatic, Emergency: true}

// raisedTo is what stands from one user to another.
type raisedTo struct{ emergency, alert bool }

// showsTo waits until both users' status has exactly this.
func (h *handset) showsTo(callee *handset, want raisedTo) {
	h.s.Helper()
	between := func(i v1alpha1.Initiator) bool { return i.User == h.name && i.MCPTTID == h.ID() && i.To == callee.name }
	for _, u := range []*user{h.user, callee.user} {
		u.shows(fmt.Sprintf("%+v from %s to %s", want, h.name, callee.name), func(status userStatus) bool {
			return want == raisedTo{
				emergency: slices.ContainsFunc(status.PrivateEmergencies, between),
				alert:     slices.ContainsFunc(status.Alerts, func(a v1alpha1.Alert) bool { return between(a.Initiator) }),
			}
		})
	}
}

func TestEmergencyPrivateCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	options := emergencyPrivateCall
	options.RequestFloor, options.Location = true, &eiffelTower

	// By default an alert goes with it unasked.
	ann.callsUser(bob, options)
	ann.wasAnsweredWithTheFloor(true)
	invitation := bob.getsInCall(radio.Is(radio.Invited).From(ann.ID()).Emergency(true).Alert(true).AtPriority(emergencyPriority))
	equal(s, "mc-org", invitation.Info.Organization, s.namespace)
	equal(s, "the invitation has the location", near(invitation.Location, eiffelTower), true)
	ann.talksWith(bob)
	bob.gets(radio.TakenBy(ann.ID()).And(floorShows(mcpt.Emergency)))

	ann.showsTo(bob, raisedTo{emergency: true, alert: true})
	ann.user.showsState(v1alpha1.StateEmergency)
	bob.user.showsState(v1alpha1.StateNormal)
	north.showsState(v1alpha1.StateNormal)

	s.must(ann.call.CancelEmergency(s.soon(), ownAlert))
	bob.gets(reinvited.From(ann.ID()).Emergency(false).Alert(false).AtPriority(normalPriority))
	ann.showsTo(bob, raisedTo{})
	ann.user.showsState(v1alpha1.StateNormal)
	ann.talksWith(bob)

	cat.catchesUp()
	cat.neverGot(radio.Is(radio.Notice, radio.Invited))
}

func TestEmergencyPrivateCallWithoutAnAlert(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()
	s.policy("privateCall: {sendsAlert: false}")

	ann.callsUser(bob, emergencyPrivateCall)
	bob.getsInCall(radio.Is(radio.Invited).Emergency(true).Alert(false))
	ann.showsTo(bob, raisedTo{emergency: true})
	ann.user.showsState(v1alpha1.StateEmergency)

	s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	bob.gets(reinvited.Emergency(false).AtPriority(normalPriority))
	ann.showsTo(bob, raisedTo{})
	ann.user.showsState(v1alpha1.StateNormal)
}

func TestUpgradeOfAPrivateCall(t *testing.T) {
	t.Parallel()
	for name, byCaller := range map[string]bool{"by the caller": true, "by the callee": false} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			s.user("bob", "priority: 255")
			ann, bob := s.twoUsers()
			if byCaller {
				ann.callsUser(bob, privateCall)
			} else {
				bob.callsUser(ann, privateCall)
			}
			bob.keepsTalking(ann)

			ann.upgrades(radio.Upgrade{Alert: true, Location: &eiffelTower, RequestFloor: true})
			ann.wasAnsweredWithTheFloor(true)
			bob.gets(revoked(mcpt.RevokePreempted))
			ann.says(bob)
			upgrade := bob.gets(reinvited.From(ann.ID()).Emergency(true).Alert(true).AtPriority(emergencyPriority))
			equal(s, "the re-INVITE has the location", near(upgrade.Location, eiffelTower), true)
			ann.showsTo(bob, raisedTo{emergency: true, alert: true})

			err := bob.call.CancelEmergency(s.soon(), radio.Cancellation{})
			equal(s, "emergency-ind of the refusal", s.refused(err, sip.StatusForbidden, noCode).Emergency, body.True)

			// The alert outlasts a cancel that does not name it, and keeps her in the emergency state.
			s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
			bob.gets(reinvited.From(ann.ID()).Emergency(false).AtPriority(normalPriority))
			ann.showsTo(bob, raisedTo{alert: true})
			ann.user.showsState(v1alpha1.StateEmergency)
		})
	}
}

func TestDispatcherCancelsTheEmergencyOfAPrivateCall(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	ann, bob := s.twoUsers()
	ann.callsUser(bob, emergencyPrivateCall)
	ann.showsTo(bob, raisedTo{emergency: true, alert: true})

	s.must(bob.call.CancelEmergency(s.soon(), radio.Cancellation{AlertOf: ann.ID()}))
	ann.gets(reinvited.From(bob.ID()).Emergency(false).AlertOf(ann.ID()).Alert(false).AtPriority(normalPriority))
	ann.showsTo(bob, raisedTo{})
	ann.user.showsState(v1alpha1.StateNormal)
}

func TestPrivateEmergencyOutlivesTheCall(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()
	ann.callsUser(bob, emergencyPrivateCall)
	endCall(ann, bob)
	ann.showsTo(bob, raisedTo{emergency: true, alert: true})

	bob.callsUser(ann, privateCall)
	ann.getsInCall(radio.Is(radio.Invited).Emergency(true).AtPriority(emergencyPriority))
	endCall(bob, ann)

	_, err := ann.Cancel(s.soon(), bob.ID(), radio.Cancellation{Emergency: true, Alert: true})
	s.must(err)
	bob.gets(radio.Is(radio.Notice).From(ann.ID()).To(bob.ID()).Emergency(false).Alert(false))
	ann.showsTo(bob, raisedTo{})
}

func TestRefusedEmergencyPrivateCallChangesNothing(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()
	s.policy("privateCall: {initiators: {users: [bob]}}")
	refused := func(err error) {
		t.Helper()
		info := s.refused(err, sip.StatusForbidden, noCode)
		equal(s, "emergency-ind and alert-ind of the refusal", []body.Ind{info.Emergency, info.Alert}, []body.Ind{body.False, body.False})
	}

	refused(ann.triesToCallUser(bob.ID(), emergencyPrivateCall))
	ann.callsUser(bob, privateCall)
	refused(ann.call.Upgrade(s.soon(), radio.Upgrade{Alert: true}))
	ann.talksWith(bob)

	bob.upgrades(radio.Upgrade{})
	bob.showsTo(ann, raisedTo{emergency: true, alert: true})
	ann.showsTo(bob, raisedTo{})
	bob.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).Emergency(true))
}

func TestEmergencyPrivateCallGoesWhereTheAdministratorSays(t *testing.T) {
	s := newStory(t)
	bob, cat := s.switchOn("bob", podB), s.switchOn("cat", podB)
	s.user("ann", "emergency: {privateCallTo: bob}")
	ann := s.switchOn("ann", podA)

	s.refused(ann.triesToCallUser(cat.ID(), emergencyPrivateCall), sip.StatusForbidden, noCode)
	s.must(ann.triesToCallUser("", emergencyPrivateCall))
	bob.gets(radio.Is(radio.Invited).From(ann.ID()).Emergency(true))
	ann.showsTo(bob, raisedTo{emergency: true, alert: true})
	cat.neverGot(radio.Is(radio.Invited, radio.Notice))
}
