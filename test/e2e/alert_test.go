package e2e

import (
	"fmt"
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// near allows for the steps in which TS 23.032 codes a position.
func near(got *body.Location, want body.Location) bool {
	const step = 360.0 / (1 << 24)
	return got != nil && math.Abs(got.Latitude-want.Latitude) < 2*step && math.Abs(got.Longitude-want.Longitude) < 2*step
}

func showsNear(alert v1alpha1.Alert, want body.Location) bool {
	if alert.Location == nil {
		return false
	}
	latitude, _ := strconv.ParseFloat(alert.Location.Latitude, 64)
	longitude, _ := strconv.ParseFloat(alert.Location.Longitude, 64)
	return near(&body.Location{Latitude: latitude, Longitude: longitude}, want)
}

func (g *group) showsReceipts(notified, acknowledged int32) v1alpha1.Alert {
	g.s.Helper()
	return g.shows(fmt.Sprintf("%d notified and %d acknowledged", notified, acknowledged), func(status groupStatus) bool {
		return len(status.Alerts) == 1 && status.Alerts[0].Notified == notified && status.Alerts[0].Acknowledged == acknowledged
	}).Alerts[0]
}

func TestAlert(t *testing.T) {
	s := newStory(t)
	s.user("ann", "organization: North County <EMS>")
	north, ann, bob, cat := s.station()
	outside := s.switchOn("dan", podB)
	s.onAir("eve", podB, north).Close() // a flat battery

	receipt, err := ann.Alert(s.soon(), north.id, &eiffelTower)
	s.must(err)
	equal(s, "alert-ind-rcvd", receipt.AlertReceived, body.True)
	for _, h := range []*handset{bob, cat} {
		told := h.gets(notice(north))
		equal(s, h.name+"'s notice", told.Info, body.Info{
			RequestURI: h.ID(), CallingUserID: ann.ID(), CallingGroupID: north.id, Alert: body.True, Organization: "North County <EMS>",
			Announce: body.Announcement{Mode: body.AnnounceBoth},
		})
		equal(s, "the notice has the location", near(told.Location, eiffelTower), true)
	}

	alert := north.showsReceipts(3, 2)
	equal(s, "who", []string{alert.User, alert.MCPTTID, alert.Organization}, []string{"ann", ann.ID(), "North County <EMS>"})
	equal(s, "status has the location", showsNear(alert, eiffelTower), true)
	ann.user.showsState(v1alpha1.StateEmergency)
	bob.user.showsState(v1alpha1.StateNormal)
	cat.user.showsState(v1alpha1.StateNormal)
	wereNotTold(ann, ann, outside)
}

func TestPersonDown(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	cat.alerts(north, bob)
	ann.raises(radio.AlertOptions{Target: north.id, PersonDown: true})

	bob.gets(alertOf(ann, north).PersonDown())
	cat.gets(alertOf(ann, north).PersonDown())
	bob.neverGot(alertOf(cat, north).PersonDown())
	alerts := north.showsAlerts("cat", "ann").Alerts
	equal(s, "person down", []bool{alerts[0].PersonDown, alerts[1].PersonDown}, []bool{false, true})
}

func TestAlertAloneIsNoGroupEmergency(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	north.showsAlerts("ann")

	bob.calls(north, ann, cat)
	cat.neverGot(radio.Is(radio.Invited, radio.Notice).Emergency(true))
	status := north.showsCall(3)
	equal(s, "the state", status.State, v1alpha1.StateAlert)
	equal(s, "the emergency", status.Emergency, nil)
}

func TestRepeatedAlertMovesTheLocation(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	_, err := ann.Alert(s.soon(), north.id, nil)
	s.must(err)
	equal(s, "the location of an alert without one", bob.gets(alertOf(ann, north)).Location, nil)
	first := north.showsAlerts("ann").Alerts[0]

	_, err = ann.Alert(s.soon(), north.id, &santiago)
	s.must(err)
	equal(s, "the second notice has the location", near(bob.gets(alertOf(ann, north)).Location, santiago), true)
	status := north.shows("the new location", func(status groupStatus) bool {
		return len(status.Alerts) == 1 && showsNear(status.Alerts[0], santiago)
	})
	equal(s, "the entry", status.Alerts[0].Initiator, first.Initiator)

	ann.cancels(north, ownAlert)
	north.showsCancelled(ann.ID())
}

func TestLocationKeptOutOfStatusReachesRadios(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	s.policy("alert: {locationInStatus: None}")
	ann.alerts(north)
	equal(s, "the notice has the location", near(bob.gets(alertOf(ann, north)).Location, eiffelTower), true)
	equal(s, "the location in status", north.showsAlerts("ann").Alerts[0].Location, nil)
}

func TestAlertAffiliates(t *testing.T) {
	s := newStory(t)
	north, south := s.group("north", everybody), s.group("south", everybody)
	ann, bob := s.onAir("ann", podA, south), s.onAir("bob", podB, north)

	ann.alerts(north, bob)
	ann.isAffiliatedTo(north, south)
	bob.calls(north, ann)
}

func TestRefusedAlertChangesNothing(t *testing.T) {
	s := newStory(t)
	north := s.group("north", "members: [{user: ann}, {user: bob}, {user: cat}]")
	ann, bob, cat := s.switchOn("ann", podA), s.onAir("bob", podB, north), s.onAir("cat", podA, north)
	stranger := s.switchOn("dan", podA)
	s.policy("alert: {initiators: {users: [cat]}}")

	_, err := ann.Alert(s.soon(), north.id, &eiffelTower)
	equal(s, "alert-ind of the refusal", s.refused(err, sip.StatusForbidden, noCode).Alert, body.False)
	_, err = stranger.Alert(s.soon(), north.id, &eiffelTower)
	s.refused(err, sip.StatusForbidden, 120)

	cat.alerts(north, bob)
	north.showsAlerts("cat")
	bob.neverGot(alertOf(ann, north))
	bob.neverGot(alertOf(stranger, north))
	ann.catchesUp()
	ann.neverGot(radio.AffiliatedTo(north.id))
}

func TestCancelOwnAlert(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	bob.alerts(north, ann, cat)
	north.showsAlerts("ann", "bob")
	ann.user.showsState(v1alpha1.StateEmergency)

	equal(s, "alert-ind-rcvd", ann.cancels(north, ownAlert).AlertReceived, body.True)
	for _, h := range []*handset{bob, cat} {
		equal(s, "originated-by", h.gets(notice(north).From(ann.ID()).Alert(false)).Info.OriginatedBy, "")
	}
	north.showsAlerts("bob")
	ann.user.showsState(v1alpha1.StateNormal)

	ann.cancels(north, ownAlert) // What is not there is cancelled without notices.
	bob.cancels(north, ownAlert)
	cat.gets(notice(north).From(bob.ID()).Alert(false))
	equal(s, "cancellations that Cat got", len(cat.Events(notice(north).Alert(false))), 2)
	north.showsCancelled(bob.ID())
}

func TestDispatcherCancelsAnAlert(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.user("control", dispatcher)
	control := s.switchOn("control", podB) // A canceller need not be affiliated.
	ann.alerts(north, bob, cat)
	ann.user.showsState(v1alpha1.StateEmergency)

	_, err := bob.Cancel(s.soon(), north.id, radio.Cancellation{AlertOf: ann.ID()})
	equal(s, "alert-ind of the refusal", s.refused(err, sip.StatusForbidden, noCode).Alert, body.True)

	control.cancels(north, radio.Cancellation{AlertOf: ann.ID()})
	for _, h := range []*handset{ann, bob, cat} {
		told := h.gets(notice(north).Alert(false)).Info
		equal(s, h.name+" is told who cancelled whose", []string{told.CallingUserID, told.OriginatedBy}, []string{control.ID(), ann.ID()})
	}
	north.showsCancelled(control.ID())
	ann.user.showsState(v1alpha1.StateNormal)
}

func TestPolicyNamesTheCancellers(t *testing.T) {
	s := newStory(t)
	s.user("cat", dispatcher)
	north, ann, bob, cat := s.station()
	s.policy("alert: {cancellers: {users: [bob]}}")
	ann.alerts(north, bob, cat)

	_, err := cat.Cancel(s.soon(), north.id, radio.Cancellation{AlertOf: ann.ID()})
	s.refused(err, sip.StatusForbidden, noCode)
	bob.cancels(north, radio.Cancellation{AlertOf: ann.ID()})
	north.showsCancelled(bob.ID())
}

func TestLateAffiliationHearsOfWhatStands(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	cat.alerts(north, ann, bob)
	cat.cancels(north, ownAlert)
	bob.gets(notice(north).Alert(false))
	ann.alerts(north, bob, cat)
	bob.callsWith(north, emergencyCall, ann, cat)
	endCall(ann, cat, bob)
	north.showsNoCall()

	dan := s.onAir("dan", podB, north)
	equal(s, "the notice has the location", near(dan.gets(alertOf(ann, north)).Location, eiffelTower), true)
	dan.gets(notice(north).From(bob.ID()).Emergency(true))
	north.showsReceipts(3, 3)
	dan.neverGot(notice(north).From(cat.ID()))
}

func TestLateRegistrationHearsOfWhatConcernsIt(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	south := s.group("south", "members: [{user: bob}, {user: cat}, {user: dan, implicitAffiliation: true}]")
	s.user("control")
	s.user("chief")
	s.user("eve", "emergency: {user: chief}")
	s.policy("alert: {alsoNotify: [control]}")
	cat.affiliates(north, south)
	bob.callsWith(south, radio.CallOptions{ImminentPeril: true}, cat)
	endCall(bob, cat)
	south.showsState(v1alpha1.StateImminentPeril)
	south.showsNoCall()
	eve := s.switchOn("eve", podA)
	eve.raises(radio.AlertOptions{})
	ann.alerts(north, bob, cat)

	s.switchOn("control", podB).gets(alertOf(ann, north))
	chief, dan := s.switchOn("chief", podB), s.switchOn("dan", podA)
	chief.gets(alertTo(chief, eve))
	dan.gets(notice(south).From(bob.ID()).ImminentPeril(true))
	wereNotTold(ann, chief, dan)
	wereNotTold(eve, dan)
}

func TestAlertEndsByThePolicysTimer(t *testing.T) {
	const after = 3 * time.Second
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy("alert: {autoCancelAfter: " + after.String() + "}")

	raised := time.Now()
	ann.alerts(north, bob, cat)
	s.policy() // The deadline was fixed when it was raised.
	for _, h := range []*handset{ann, bob, cat} {
		if stood := h.gets(notice(north).Alert(false)).Time.Sub(raised); stood < after {
			t.Errorf("%s was told of its end after only %s", h.name, stood)
		}
	}
	north.showsCancelled("autoCancelAfter")
}
