package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// ago is a position as it was taken some time ago.
func ago(age time.Duration, at body.Location) body.Location {
	at.Time = time.Now().Add(-age).Truncate(time.Second)
	return at
}

func reported(at body.Location) radio.Match {
	return radio.Is(radio.Reported).And(func(e radio.Event) bool { return near(e.Location, at) })
}

func reporting(want body.Reporting) radio.Match {
	return radio.Is(radio.Configured).And(func(e radio.Event) bool { return e.Settings.Reporting == want })
}

func (g *group) showsAlertAt(at body.Location) v1alpha1.Alert {
	g.s.Helper()
	return g.shows("an alert at that place", func(status groupStatus) bool {
		return len(status.Alerts) == 1 && showsNear(status.Alerts[0], at)
	}).Alerts[0]
}

// reportingFollowsTheSystem needs a system of its own.
func reportingFollowsTheSystem(s *story) {
	north, ann, bob, _ := s.station()
	for _, h := range []*handset{ann, bob} {
		h.gets(reporting(body.Reporting{Every: time.Minute, EmergencyEvery: 10 * time.Second}))
	}
	s.setsSystem("location: {reportEvery: 0s, emergencyReportEvery: 1s, maxAge: 1m}")
	for _, h := range []*handset{ann, bob} {
		h.gets(reporting(body.Reporting{EmergencyEvery: time.Second}))
	}
	s.policy("alert: {nearbyRadiusMeters: 500}")
	fresh, stale := s.switchOn("dan", podB).reports(eiffelTower), s.switchOn("eve", podB).reports(ago(2*time.Minute, eiffelTower))

	bob.SetPosition(santiago)
	ann.alerts(north, bob, fresh)
	wereNotTold(ann, stale)
	for _, at := range []body.Location{northOf(eiffelTower, 100), northOf(eiffelTower, 200)} {
		ann.SetPosition(at) // In the emergency state she reports unasked.
		north.showsAlertAt(at)
	}
	bob.neverGot(radio.Is(radio.Reported))
}

func TestAlertCarriesTheLastKnownLocation(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	latest := ago(2*time.Minute, eiffelTower)
	ann.SetPosition(latest)
	ann.gets(reported(latest))
	ann.reports(ago(5*time.Minute, santiago))   // A report that was held up on its way.
	s.switchOn("dan", podA).isKnownEverywhere() // and so is what that pod knew before
	ann.movesTo(podB)

	ann.raises(radio.AlertOptions{Target: north.id})
	for _, h := range []*handset{bob, cat} {
		told := h.gets(alertOf(ann, north)).Location
		equal(s, h.name+"'s notice has the location", near(told, latest), true)
		equal(s, "its time", told.Time.UTC(), latest.Time.UTC())
	}
	equal(s, "its time in status", north.showsAlertAt(latest).Location.Time.UTC(), latest.Time.UTC())
}

func TestReportMovesTheAlert(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	before := north.showsAlertAt(eiffelTower)

	ann.reports(santiago)
	equal(s, "the entry", north.showsAlertAt(santiago).Initiator, before.Initiator)
	equal(s, "a latecomer is told the new place", near(s.onAir("dan", podB, north).gets(alertOf(ann, north)).Location, santiago), true)
	bob.gotOnce(alertOf(ann, north))
}

func TestCoarseLocationInStatus(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	s.policy("alert: {locationInStatus: Coarse}")
	ann.alerts(north)
	equal(s, "the notice has the exact location", near(bob.gets(alertOf(ann, north)).Location, eiffelTower), true)
	north.showsAlertAt(body.Location{Latitude: 48.86, Longitude: 2.29})
}

func TestRoutinePositionsNeverReachKubernetes(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	tokyo := body.Location{Latitude: 35.6895, Longitude: 139.6917}
	// Cat's alert has no location. Once status shows who got it, the operator has seen all that came before.
	noPositionShows := func() {
		t.Helper()
		cat.raises(radio.AlertOptions{Target: north.id})
		north.showsReceipts(2, 2)
		all := s.kubectl("get", "mcptt,events,configmaps", "--output=yaml")
		if strings.Contains(all, "latitude") || strings.Contains(all, "139.69") {
			t.Fatalf("a position is in the API:\n%s", all)
		}
		cat.cancels(north, ownAlert)
		north.showsCancelled(cat.ID())
	}

	ann.reports(tokyo)
	bob.reports(tokyo)
	noPositionShows()

	ann.raises(radio.AlertOptions{Target: north.id})
	north.showsAlertAt(tokyo)
	ann.cancels(north, ownAlert)
	north.showsCancelled(ann.ID())
	ann.reports(tokyo)
	noPositionShows()
}
