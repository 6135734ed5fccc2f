package e2e

import (
	"errors"
	"fmt"
	"strings"
	"syscall"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func broadcastOutlivesAPod(a alliance) {
	a.county.user("bob", mayBroadcast)
	north, own := a.city.group("north", everybody), a.county.group("own", everybody)
	ann, bob, cat := a.city.onAir("ann", podA, north), a.county.switchOn("bob", podA), a.county.onAir("cat", podB, own)
	north.showsAffiliated(1)
	own.showsAffiliated(1)
	bob.broadcasts("", radio.CallOptions{Groups: []string{own.id, north.id}}, ann, cat)
	words := bob.speaksTo(ann, cat)
	fault{"killed", syscall.SIGKILL}.strike(a.county, podA)()
	bob.isAdopted()
	ann.hearsMoreOf(words)
	bob.endsBroadcast(ann, cat)
}

func restartedRadioCatchesUpAbroad(a alliance) {
	north, ann, bob, cat := a.incident()
	ann.calls(north, bob, cat)
	cat.alerts(north, ann, bob)
	for i := range 4 {
		bob.Close()
		bob = a.county.switchOn("bob", []pod{podB, podA}[i%2], func(c *radio.Config) { c.ClientID = bob.ClientID() })
		bob.enters(north)
		bob.gets(alertOf(cat, north))
		ann.says(bob, cat)
	}
	cat.cancels(north, ownAlert)
}

// callOutlivesPodsOnBothSides strikes the talker's own edge in mid-burst, and then each of the home system's pods, and so
// the call's owner and the address in use.
func callOutlivesPodsOnBothSides(a alliance, f fault) {
	north, ann, bob, cat := a.incident()
	bob.callsWith(north, emergencyCall, ann, cat)
	words := bob.keepsTalking(ann, cat)
	f.strike(a.county, podA)()
	bob.isAdopted()
	ann.hearsMoreOf(words)
	cat.hearsMoreOf(words)
	bob.releasesFloor()
	for _, p := range []pod{podA, podB} {
		f.strike(a.city, p)()
		for _, h := range []*handset{ann, bob, cat} {
			h.reachesTheFloor()
		}
		cat.says(ann, bob)
		ann.says(bob, cat)
	}
	north.showsCall(3)
	north.showsEmergency(bob.ID())
	cat.alerts(north, ann, bob)
	cat.cancels(north, ownAlert)
	a.county.must(bob.call.CancelEmergency(a.county.soon(), radio.Cancellation{}))
	cat.getsInCall(reinvited.Emergency(false))
	endCall(bob, cat, ann)
}

// reachesTheFloor waits until the radio's media has moved to wherever its call now is.
func (h *handset) reachesTheFloor() {
	h.s.Helper()
	testkit.Eventually(h.s, h.name+" reaches the floor's control", func() error {
		_, err := h.call.QueuePosition(h.s.soon())
		return err
	})
}

func partnerGoesAndComesBack(a alliance) {
	s := a.county
	north, ann, bob, cat := a.incident()
	south, own := a.city.group("south", allOfTheCounty), s.group("own", everybody)
	for _, p := range []pod{podA, podB} {
		fault{"frozen", syscall.SIGSTOP}.strike(a.city, p)
	}
	equal(s, "the status names the cause", strings.Contains(s.showsPartner(false).Message, "does not answer"), true)

	err := bob.triesToCall(north, ordinaryCall)
	s.refused(err, sip.StatusTemporarilyUnavailable, noCode)
	equal(s, "the refusal names the cause", strings.Contains(err.Error(), "the partner system city does not answer"), true)
	left, _ := errors.AsType[*radio.NotAffiliated](bob.Affiliate(s.soon(), north.id, south.id, own.id))
	equal(s, "what has to wait", left, &radio.NotAffiliated{Groups: []string{south.id}})
	cat.affiliates(own, north)
	cat.calls(own, bob)
	cat.says(bob)

	// The user's own control room learns of an alert that cannot be passed on.
	dan := s.switchOn("dan", podA)
	_, err = dan.RaiseAlert(s.soon(), radio.AlertOptions{Target: north.id, Location: &eiffelTower, PersonDown: true})
	s.refused(err, sip.StatusTemporarilyUnavailable, noCode)
	dan.user.showsAbroad(north.id, "Alert")

	// It reaches the partner in the end, without the radio or the pod that took it.
	dan.user.shows("a radio", func(status userStatus) bool { return len(status.Devices) == 1 })
	s.must(dan.SwitchOff(s.soon()))
	dan.user.shows("no radio, in the store too", func(status userStatus) bool { return len(status.Devices) == 0 })
	heal := fault{"killed", syscall.SIGKILL}.strike(s, podA)
	a.city.must(a.city.site.SignalAll(syscall.SIGKILL, string(podA), string(podB)))
	heal()
	s.showsPartner(true)
	bob.isAffiliatedTo(north, south, own)
	ann.catchesUp()
	equal(s, "the place of the late alert", near(ann.gets(alertOf(dan, north).PersonDown()).Location, eiffelTower), true)
	ann.cancels(north, radio.Cancellation{AlertOf: dan.ID()})
	dan.user.showsAbroad("")
	ann.calls(north, bob, cat)
	ann.says(bob, cat)
	north.showsAffiliated(3) // the city has learnt that Dan is gone, from the refusal of his invitation at the latest
}

// affiliationWaitsToBeKnown has the city answer as it does after losing its store, until the operator has filled that again.
func affiliationWaitsToBeKnown(a alliance) {
	north, bob := a.city.group("north", allOfTheCounty), a.county.switchOn("bob", podA)
	a.city.setsSystem("domain: " + cityDomain)
	_ = bob.Affiliate(a.county.soon(), north.id) // the notice says more
	equal(a.county, "why Bob is not affiliated", bob.gets(radio.Is(radio.Notice)).Info.Failed.Groups,
		[]body.FailedGroup{{ID: north.id, Status: 480, Warning: "the partner system city answers 401 Unauthorized"}})
	a.cityShares([]string{"north"})
	bob.isAffiliatedTo(north)
}

// loopsEnd has the city take a domain for a partner's, which the proxy sends back to it; and then for the county's, which
// would send it to the city.
func loopsEnd(a alliance) {
	s, lost := a.city, "sip:somebody@elsewhere.example"
	ann := s.switchOn("ann", podA)
	s.hasPartner("elsewhere", "elsewhere.example", a.toCounty, privateCalling)
	s.refused(ann.triesToCallUser(lost, emergencyPrivateCall), sip.StatusLoopDetected, noCode)

	s.hasPartner("elsewhere", "elsewhere.example", a.toCounty, privateCalling, "serviceURI: 'sip:mcptt@"+countyDomain+"'")
	a.county.setsSystem("domain: "+countyDomain, fmt.Sprintf(
		"partners: [{name: city, domain: %s, %s}, {name: elsewhere, domain: elsewhere.example, serviceURI: 'sip:mcptt@%[1]s', %[2]s, %s}]", cityDomain, a.toCity, privateCalling))
	s.refused(ann.triesToCallUser(lost, emergencyPrivateCall), sip.StatusLoopDetected, noCode)
	ann.user.showsAbroad("")
}
