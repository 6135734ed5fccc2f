package e2e

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var (
	alertAndCall = radio.CallOptions{Emergency: true, Alert: true, Location: &eiffelTower}
	// anyWord matches whichever way a member is told: in the call or outside it.
	anyWord = radio.Is(radio.Notice, radio.Reinvited)
)

// incident has Ann raise an alert with an emergency call, which ends. Bob is a dispatcher.
func (s *story) incident(policy ...string) (north *group, ann, bob, cat *handset) {
	s.Helper()
	s.user("bob", dispatcher)
	north, ann, bob, cat = s.station()
	s.policy(policy...)
	ann.callsWith(north, alertAndCall, bob, cat)
	endCall(ann, bob, cat)
	north.showsIncident()
	ann.user.showsState(v1alpha1.StateEmergency)
	return north, ann, bob, cat
}

// showsIncident waits for Ann's alert and emergency, with no call going on.
func (g *group) showsIncident() groupStatus {
	g.s.Helper()
	return g.shows("the alert and the emergency of ann", func(status groupStatus) bool {
		return status.Call == nil && raisedBy(status.Alerts, []string{"ann"}) &&
			status.State == v1alpha1.StateEmergency && status.Emergency != nil && status.RaisedBy == "ann"
	})
}

// showsRaised waits until the user has entries of exactly these kinds, in alphabetical order.
func (u *user) showsRaised(state v1alpha1.State, kinds ...string) {
	u.s.Helper()
	u.shows(fmt.Sprint("the state ", state, " and the entries ", kinds), func(status userStatus) bool {
		var shown []string
		for _, entry := range status.Raised {
			shown = append(shown, entry.Kind)
		}
		slices.Sort(shown)
		return inState(status.State, status.Conditions, state) && slices.Equal(shown, kinds)
	})
}

func TestEachPartOfACancelIsJudgedOnItsOwn(t *testing.T) {
	t.Parallel()
	const nobodyElse = ": {cancellers: {}}"
	for name, c := range map[string]struct {
		policy           string
		alert, emergency body.Ind // in the receipt: true for what still stands
		group, user      v1alpha1.State
	}{
		"only the alert":     {"emergencyCall" + nobodyElse, body.False, body.True, v1alpha1.StateEmergency, v1alpha1.StateNormal},
		"only the emergency": {"alert" + nobodyElse, body.True, body.False, v1alpha1.StateAlert, v1alpha1.StateEmergency},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.incident(c.policy)
			both := radio.Cancellation{AlertOf: ann.ID(), Emergency: true}
			parts := func(info body.Info) []body.Ind { return []body.Ind{info.Alert, info.Emergency} }

			_, err := cat.Cancel(s.soon(), north.id, both)
			equal(s, "the refusal of both", parts(s.refused(err, sip.StatusForbidden, noCode)), []body.Ind{body.True, body.True})

			receipt, err := bob.Cancel(s.soon(), north.id, both)
			equal(s, "a part stands", errors.Is(err, radio.ErrStillInForce), true)
			equal(s, "the receipt", parts(receipt), []body.Ind{c.alert, c.emergency})
			for _, h := range []*handset{ann, cat} {
				told := h.gets(notice(north).From(bob.ID())).Info
				equal(s, "what has ended for "+h.name, []bool{told.Alert == body.False, told.Emergency == body.False},
					[]bool{c.alert == body.False, c.emergency == body.False})
			}
			status := north.shows("Bob's cancel", func(status groupStatus) bool { return status.LastCancellation != nil })
			equal(s, "the group's state", status.State, c.group)
			equal(s, "the alert stands", len(status.Alerts) == 1, c.alert == body.True)
			ann.user.showsState(c.user)
		})
	}
}

func TestPartlyGrantedCancelInTheCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy("emergencyCall: {cancellers: {users: [bob]}}")
	ann.callsWith(north, alertAndCall, bob, cat)

	s.must(bob.call.CancelEmergency(s.soon(), radio.Cancellation{AlertOf: ann.ID()}))
	equal(s, "warning 149", slices.ContainsFunc(bob.call.Status().Warnings, func(w radio.Warning) bool { return w.Code == 149 }), true)
	bob.gets(radio.Is(radio.CallInfo).Alert(true))
	for _, h := range []*handset{ann, cat} {
		h.gets(reinvited.From(bob.ID()).Emergency(false))
		h.neverGot(anyWord.Alert(false))
	}
	north.showsState(v1alpha1.StateAlert)
	ann.user.showsRaised(v1alpha1.StateEmergency, "Alert", "UserEmergency")
}

func TestUsersStateOutlastsAnothersCancelOfTheEmergency(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)

	bob.cancels(north, theEmergency)
	north.showsCancelled(bob.ID())
	ann.user.showsRaised(v1alpha1.StateEmergency, "UserEmergency")

	bob.cancels(north, radio.Cancellation{AlertOf: ann.ID()})
	ann.user.showsRaised(v1alpha1.StateNormal)
}

func TestInitiatorsCancelLeavesTheirStateWhileTheirAlertStands(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.incident()

	ann.cancels(north, theEmergency)
	bob.gets(notice(north).From(ann.ID()).Emergency(false))
	north.showsState(v1alpha1.StateAlert)
	ann.user.showsRaised(v1alpha1.StateEmergency, "Alert")

	ann.cancels(north, ownAlert)
	bob.gets(endOfAlert(ann, north))
	ann.user.showsRaised(v1alpha1.StateNormal)
}

func TestOwnAlertCancelEndsTheUsersStateAndNotTheGroups(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.incident()

	ann.cancels(north, ownAlert)
	equal(s, "emergency-ind of the notice", bob.gets(endOfAlert(ann, north)).Info.Emergency, body.Absent)
	ann.user.showsRaised(v1alpha1.StateNormal, "Emergency")
	equal(s, "the group's state", north.showsAlerts().State, v1alpha1.StateEmergency)
}

func TestEmergencyHoldsForAMemberWhoOnlyAlerted(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	bob.alerts(north, ann, cat)
	ann.callsWith(north, emergencyCall, bob, cat)
	ann.user.showsState(v1alpha1.StateEmergency)

	_, err := ann.Cancel(s.soon(), north.id, theEmergency)
	equal(s, "the receipt says that the emergency stands", errors.Is(err, radio.ErrStillInForce), true)
	ann.user.showsState(v1alpha1.StateNormal)
	north.showsState(v1alpha1.StateEmergency)

	bob.cancels(north, ownAlert)
	ann.gets(endOfAlert(bob, north))
	cat.gets(endOfAlert(bob, north))
	cat.neverGot(anyWord.Emergency(false))
	ann.cancels(north, theEmergency)
	bob.gets(reinvited.From(ann.ID()).Emergency(false))
	north.showsCancelled(ann.ID())
}

func TestDispatchersCancelIsNotHeld(t *testing.T) {
	s := newStory(t)
	s.user("cat", dispatcher)
	north, ann, bob, cat := s.twoInitiators()

	cat.cancels(north, theEmergency)
	north.showsCancelled(cat.ID())
	for _, h := range []*handset{ann, bob} {
		h.gets(reinvited.From(cat.ID()).Emergency(false))
		h.user.showsRaised(v1alpha1.StateEmergency, "UserEmergency")
	}
}
