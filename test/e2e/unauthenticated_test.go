package e2e

import (
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const allowingUnauthenticated = "alert: {allowUnauthenticated: true}"

func TestUnauthenticatedAlertIsRefusedByDefault(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	stranger, unregistered := s.newRadio("dan", podA, withoutPassword), s.newRadio("dan", podA)

	stranger.alertIsRefused(north.id)
	_, err := unregistered.Alert(s.soon(), north.id, nil)
	s.refused(err, sip.StatusNotFound, 141)

	ann.alerts(north, bob)
	north.showsAlerts("ann")
	wereNotTold(stranger, bob)
}

func TestUnauthenticatedAlertIsMarkedUnverified(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.newRadio("dan", podA, withoutPassword)
	s.policy(allowingUnauthenticated)

	equal(s, "alert-ind-rcvd", dan.raises(radio.AlertOptions{Target: north.id, Location: &santiago}).AlertReceived, body.True)
	for _, h := range []*handset{ann, bob, cat} {
		equal(s, "the notice has the location", near(h.gets(alertOf(dan, north).Unverified()).Location, santiago), true)
	}
	ann.alerts(north, bob)
	bob.neverGot(alertOf(ann, north).Unverified())
	alerts := north.showsAlerts("dan", "ann").Alerts
	equal(s, "unverified", []bool{alerts[0].Unverified, alerts[1].Unverified}, []bool{true, false})
	dan.user.showsDevices()
}

func TestUnauthenticatedAlertsAreRateLimited(t *testing.T) {
	const flood = 20
	s := newStory(t)
	north, ann, bob, _ := s.station()
	stranger, dan := s.newRadio("ann", podA, withoutPassword), s.newRadio("dan", podA, withoutPassword)
	s.policy(allowingUnauthenticated)

	stranger.alerts(north, bob)
	for taken := 1; ; taken++ {
		if _, err := stranger.Alert(s.soon(), north.id, nil); err != nil {
			s.refused(err, sip.StatusForbidden, 101) // It was challenged, and has no password.
			break
		}
		if taken == flood {
			t.Fatalf("%d alerts in a row were taken", flood)
		}
	}

	// The flood shuts out neither the user whose name it bears, nor anybody else.
	ann.alerts(north)
	bob.gets(alertOf(ann, north).And(func(e radio.Event) bool { return !e.Info.Unverified }))
	dan.alerts(north, bob)
}

func TestUnauthenticatedRadioCannotCancel(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station()
	dan, posingAsBob := s.newRadio("dan", podA, withoutPassword), s.newRadio("bob", podB, withoutPassword)
	s.policy(allowingUnauthenticated)
	dan.alerts(north, ann, bob, cat)
	ann.callsWith(north, emergencyCall, bob, cat)

	for h, what := range map[*handset]radio.Cancellation{dan: ownAlert, posingAsBob: {AlertOf: dan.ID(), Emergency: true}} {
		_, err := h.Cancel(s.soon(), north.id, what)
		s.refused(err, sip.StatusForbidden, 101) // It was challenged, and has no password.
	}
	north.showsEmergency("ann")
	north.showsAlerts("dan")

	bob.cancels(north, radio.Cancellation{AlertOf: dan.ID(), Emergency: true})
	cat.gets(radio.Is(radio.Notice, radio.Reinvited).From(bob.ID()).AlertOf(dan.ID()).Alert(false))
	north.showsCancelled(bob.ID())
}

func TestUnauthenticatedAlertOfADisabledUserIsRefused(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	s.user("dan", "disabled: true")
	stolen := s.newRadio("dan", podB, withoutPassword)
	s.policy(allowingUnauthenticated)

	stolen.alertIsRefused(north.id)
	ann.alerts(north, bob)
	north.showsAlerts("ann")
	wereNotTold(stolen, bob)
}
