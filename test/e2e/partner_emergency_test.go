package e2e

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func alertCrosses(a alliance) {
	s := a.county
	north, ann, bob, cat := a.incident()
	bob.affiliates()
	bob.raises(radio.AlertOptions{Target: north.id, Location: &eiffelTower, PersonDown: true})
	for _, h := range []*handset{ann, cat} {
		told := h.gets(alertOf(bob, north).PersonDown())
		equal(s, "the organisation and the place", []any{told.Info.Organization, near(told.Location, eiffelTower)}, []any{s.namespace, true})
	}
	bob.isAffiliatedTo(north)
	bob.user.showsAbroad(north.id, "Alert")
	bob.user.showsEvent(v1alpha1.EventAlertRaised)
	north.showsEvent(v1alpha1.EventAlertRaised)
	bob.reports(santiago)
	north.shows("Bob's alert in Santiago, acknowledged by both", func(status groupStatus) bool {
		return raisedBy(status.Alerts, []string{bob.ID()}) && status.Alerts[0].Acknowledged == 2 && strings.HasPrefix(status.Alerts[0].Location.Latitude, "-33.44")
	})

	_, err := cat.Cancel(s.soon(), north.id, radio.Cancellation{AlertOf: bob.ID()})
	equal(s, "alert-ind in the refusal", s.refused(err, sip.StatusForbidden, 100).Alert, body.True)
	ann.cancels(north, radio.Cancellation{AlertOf: bob.ID()})
	bob.gets(endOfAlert(bob, north))
	cat.gets(endOfAlert(bob, north))
	bob.user.showsAbroad("")

	cat.alerts(north, ann, bob)
	cat.user.showsAbroad(north.id, "Alert")
	cat.cancels(north, ownAlert)
	ann.gets(endOfAlert(cat, north))
	cat.user.showsAbroad("")

	ann.alerts(north, bob, cat)
	ann.cancels(north, ownAlert)
	bob.gets(endOfAlert(ann, north))
}

func emergencyCallCrosses(a alliance) {
	north, ann, bob, cat := a.incident()
	ann.calls(north, bob, cat)
	ann.keepsTalking(bob, cat)
	bob.upgrades(radio.Upgrade{RequestFloor: true})
	bob.getsFloor()
	ann.getsInCall(revoked(mcpt.RevokePreempted))
	for _, h := range []*handset{ann, cat} {
		h.getsInCall(reinvited.From(bob.ID()).Emergency(true).AtPriority(emergencyPriority))
	}
	bob.says(ann, cat)
	north.showsEmergency(bob.ID())
	bob.user.showsAbroad(north.id, "UserEmergency")

	cat.upgrades(radio.Upgrade{ImminentPeril: true})
	cat.wasGrantedInPart()
	cat.getsInCall(radio.Is(radio.CallInfo).Emergency(true).ImminentPeril(false))
	refusal := a.county.refused(cat.call.CancelEmergency(a.county.soon(), radio.Cancellation{}), sip.StatusForbidden, 100)
	equal(a.county, "emergency-ind in the refusal", refusal.Emergency, body.True)

	a.county.must(bob.call.CancelEmergency(a.county.soon(), radio.Cancellation{}))
	cat.getsInCall(reinvited.Emergency(false).AtPriority(normalPriority))
	north.showsCancelled(bob.ID())
	bob.user.showsAbroad("")
	endCall(ann, bob, cat)

	cat.callsWith(north, emergencyCall, ann, bob)
	bob.getsInCall(radio.Is(radio.Invited).From(cat.ID()).Emergency(true))
	a.city.cancellation("over").completes(v1alpha1.ReasonEnded, "group: north", records(north.showsEmergency(cat.ID()).Emergency.Initiators[0].ID))
	cat.getsInCall(reinvited.Emergency(false))
	cat.cancels(north, ownAlert)
	cat.user.showsAbroad("")
}

func privateEmergencyCrosses(a alliance) {
	ann, bob := a.city.switchOn("ann", podB), a.county.switchOn("bob", podA)
	bob.callsUser(ann, emergencyPrivateCall)
	ann.getsInCall(radio.Is(radio.Invited).From(bob.ID()).Emergency(true).AtPriority(emergencyPriority))
	ann.user.shows("Bob's emergency", func(status userStatus) bool {
		return len(status.PrivateEmergencies) == 1 && status.PrivateEmergencies[0].MCPTTID == bob.ID()
	})
	bob.user.showsAbroad(ann.ID(), "UserEmergency")
	a.county.must(bob.call.CancelEmergency(a.county.soon(), ownAlert))
	ann.getsInCall(reinvited.Emergency(false))
	bob.user.showsAbroad("")

	ann.upgrades(radio.Upgrade{})
	bob.getsInCall(reinvited.From(ann.ID()).Emergency(true))
	a.city.must(ann.call.CancelEmergency(a.city.soon(), ownAlert))
	bob.getsInCall(reinvited.Emergency(false))
	endCall(ann, bob)

	bob.raises(radio.AlertOptions{Target: ann.ID()})
	ann.gets(radio.Is(radio.Notice).From(bob.ID()).Alert(true))
	ann.user.showsAlerts(bob.ID())
	bob.user.showsAbroad(ann.ID(), "Alert")
	ann.cancels(&group{id: bob.ID()}, radio.Cancellation{AlertOf: bob.ID()})
	bob.gets(radio.Is(radio.Notice).AlertOf(bob.ID()).Alert(false))
	bob.user.showsAbroad("")

	// Private calls are no way into a shared group that the user's own system does not list.
	north := a.city.group("north", allOfTheCounty)
	a.countyUses(nil, privateCalling)
	_, err := bob.Alert(a.county.soon(), north.id, nil)
	a.county.refused(err, sip.StatusNotFound, 141)
}
