package e2e

import (
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func northOf(at body.Location, meters float64) body.Location {
	const metersPerDegree = 111_195
	return body.Location{Latitude: at.Latitude + meters/metersPerDegree, Longitude: at.Longitude}
}

// patrol is a group whose alerts reach 500 m. Its members are Ann, and Bob on the other pod.
func (s *story) patrol() (north *group, ann, bob *handset) {
	s.Helper()
	north = s.group("north", "members: [{user: ann}, {user: bob}]")
	ann, bob = s.onAir("ann", podA, north), s.onAir("bob", podB, north)
	s.policy("alert: {nearbyRadiusMeters: 500}")
	return north, ann, bob
}

// passerBy is a user in no group, this far from the Eiffel Tower.
func (s *story) passerBy(name string, at pod, meters float64) *handset {
	s.Helper()
	return s.switchOn(name, at).reports(northOf(eiffelTower, meters))
}

func TestNearbyUsersAreTold(t *testing.T) {
	s := newStory(t)
	north, ann, bob := s.patrol()
	cat, dan := s.passerBy("cat", podA, 10), s.passerBy("dan", podB, -490)
	far, nowhere := s.passerBy("far", podB, 510), s.switchOn("nowhere", podB)

	ann.alerts(north, bob, cat)
	equal(s, "the notice has the location", near(dan.gets(alertOf(ann, north)).Location, eiffelTower), true)
	equal(s, "the radius in status", north.showsReceipts(3, 3).NearbyRadiusMeters, 500)

	dan.reports(santiago) // Who was told of it is told of its end, wherever they are by then.
	ann.cancels(north, ownAlert)
	cat.gets(endOfAlert(ann, north))
	dan.gets(endOfAlert(ann, north))
	wereNotTold(ann, far, nowhere)
}

func TestUsersWhoComeNearAreTold(t *testing.T) {
	s := newStory(t)
	north, ann, bob := s.patrol()
	cat := s.passerBy("cat", podB, 2000)
	ann.alerts(north, bob)

	s.passerBy("dan", podB, 100).gets(alertOf(ann, north))
	wereNotTold(ann, cat)
	ann.reports(northOf(eiffelTower, 1900))
	cat.gets(alertOf(ann, north))
}

func TestStalePositionsAreNotNear(t *testing.T) {
	const tooOld = 11 * time.Minute
	s := newStory(t)
	north, ann, bob := s.patrol()
	fresh := s.switchOn("cat", podB).reports(ago(5*time.Minute, eiffelTower))
	stale := s.switchOn("dan", podB).reports(ago(tooOld, eiffelTower))

	ann.alerts(north, bob, fresh)
	wereNotTold(ann, stale)

	bob.reports(ago(tooOld, eiffelTower)).raises(radio.AlertOptions{Target: north.id})
	equal(s, "a member is told the last known location", near(ann.gets(alertOf(bob, north)).Location, eiffelTower), true)
	wereNotTold(bob, fresh)
}

func TestNearbyAcrossTheDateLine(t *testing.T) {
	s := newStory(t)
	north, ann, _ := s.patrol()
	atSea := func(longitude float64) body.Location { return body.Location{Latitude: 16.8, Longitude: longitude} }
	cat := s.switchOn("cat", podB).reports(atSea(-179.999)) // 213 m
	far := s.switchOn("far", podB).reports(atSea(-179.99))  // 1,171 m

	ann.raises(radio.AlertOptions{Target: north.id, Location: new(atSea(179.999))})
	cat.gets(alertOf(ann, north))
	wereNotTold(ann, far)
}

func TestOtherOrganisationsAreNearbyOnlyByTheirOwnPolicy(t *testing.T) {
	s := newStory(t)
	north, ann, bob := s.patrol()
	fire, police := s.neighbour(), s.neighbour()
	engine, officer := fire.passerBy("engine", podB, 50), police.passerBy("officer", podB, 50)
	fire.policy("alert: {acceptNearbyFrom: [" + s.namespace + "]}")
	police.policy("alert: {acceptNearbyFrom: [" + fire.namespace + "]}")
	s.policy("alert: {nearbyRadiusMeters: 500, acceptNearbyFrom: [" + police.namespace + "]}")

	ann.alerts(north, bob, engine)
	north.showsReceipts(2, 2)
	ann.cancels(north, ownAlert)
	engine.gets(endOfAlert(ann, north))
	wereNotTold(ann, officer)
}

func TestOnlyAnAuthorisedUserSetsTheRadius(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob := s.patrol()
	cat, dan, far := s.passerBy("cat", podB, 400), s.passerBy("dan", podA, 1900), s.passerBy("far", podA, 2100)
	wide := radio.AlertOptions{Target: north.id, Location: &eiffelTower, NearbyRadiusMeters: 2000}

	ann.raises(wide)
	cat.gets(alertOf(ann, north))
	bob.raises(wide)
	dan.gets(alertOf(bob, north))
	wereNotTold(ann, dan)
	wereNotTold(bob, far)
	alerts := north.showsAlerts("ann", "bob").Alerts
	equal(s, "the radii in status", []int32{alerts[0].NearbyRadiusMeters, alerts[1].NearbyRadiusMeters}, []int32{500, 2000})

	s.policy("alert: {radiusSetters: {users: [ann]}}")
	ann.raises(wide)
	dan.gets(alertOf(ann, north))
}
