package controllers_test

import (
	"slices"
	"testing"
	"time"

	eventsv1 "k8s.io/api/events/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const medic, engine = "ems/medic-1", "fire/engine-4"

// privateOf is what medic-1 raises to the fire engine.
func privateOf(kind emergency.Kind) emergency.Record {
	record := recordOf(kind, medic)
	record.Group = emergency.Between(medic, engine)
	return record
}

func shown(record emergency.Record, user, to string) v1alpha1.Initiator {
	return v1alpha1.Initiator{ID: record.ID.String(), User: user, To: to, MCPTTID: record.MCPTTID, Since: since}
}

func TestImminentPerilAndEscalation(t *testing.T) {
	r := withSamples(t)
	alert := alertOf(medic)
	alert.PersonDown, alert.Unverified, alert.NearbyRadiusMeters = true, true, 500
	alert.Location = &emergency.Location{Latitude: 1, Longitude: 2, Time: start}
	alert, again := r.raise(alert), r.raise(alert)
	peril := r.raise(recordOf(emergency.ImminentPeril, "ems/medic-2"))
	want := v1alpha1.GroupEmergencies{
		State: v1alpha1.StateImminentPeril, RaisedBy: "medic-2", Since: &since, TotalAlerts: 1,
		ImminentPeril: &v1alpha1.Emergency{Since: since, Initiators: []v1alpha1.Initiator{shown(peril, "medic-2", "")}, TotalInitiators: 1},
		Alerts: []v1alpha1.Alert{{
			Initiator: shown(alert, "medic-1", ""), PersonDown: true, Unverified: true, NearbyRadiusMeters: 500,
			Location: &v1alpha1.Location{Latitude: "1.00000", Longitude: "2.00000", Time: since},
		}},
	}
	wantStatus(r, group, north, want)
	r.wantCondition(group, north, "Emergency", "False/ImminentPeril", "medic-2")
	r.wantCondition(user, "ems/medic-2", "Emergency", "False/Normal", "")
	wantStatus(r, user, medic, v1alpha1.UserEmergencies{
		State: v1alpha1.StateEmergency, Since: &since, TotalRaised: 1,
		Raised: []v1alpha1.Entry{{Initiator: shown(alert, "medic-1", ""), Kind: "Alert", Group: "north", Unverified: true}},
	})

	alert.Escalated, again.Escalated, want.Alerts[0].Escalated = start, start.Add(time.Second), &since
	r.raise(alert)
	r.raise(again)
	wantStatus(r, group, north, want)

	// Neither a broken policy nor a missing one shows what the policy may have hidden.
	location := want.Alerts[0].Location
	for _, spoil := range []func(){
		func() {
			r.apply(policy, "ems/field", `spec: {alert: {cancellers: {selector: {matchLabels: {"a b": c}}}}}`)
		},
		func() { r.delete(policy, "ems/field") },
	} {
		spoil()
		want.Alerts[0].Location = nil
		wantStatus(r, group, north, want)
		r.apply(policy, "ems/field", "")
		want.Alerts[0].Location = location
		wantStatus(r, group, north, want)
	}

	call := r.raise(recordOf(emergency.Emergency, "ems/medic-3"))
	want.State, want.RaisedBy, want.ImminentPeril = v1alpha1.StateEmergency, "medic-3", nil
	want.Emergency = &v1alpha1.Emergency{Since: since, Initiators: []v1alpha1.Initiator{shown(call, "medic-3", "")}, TotalInitiators: 1}
	wantStatus(r, group, north, want)
	r.cancel(peril)
	r.wantEvents("AlertRaised medic-1", "AlertEscalated medic-1", "ImminentPerilRaised medic-2", "EmergencyRaised medic-3", "ImminentPerilCancelled medic-2")
}

func TestPrivateEmergencyShowsOnBothUsers(t *testing.T) {
	r := withSamples(t)
	alert, call, state := r.raise(privateOf(emergency.Alert)), r.raise(privateOf(emergency.Emergency)), r.raise(privateOf(emergency.UserEmergency))
	sender := v1alpha1.UserEmergencies{
		State: v1alpha1.StateEmergency, Since: &since, TotalRaised: 3, TotalAlerts: 1, TotalPrivateEmergencies: 1,
		Alerts: []v1alpha1.Alert{{Initiator: shown(alert, "medic-1", engine)}}, PrivateEmergencies: []v1alpha1.Initiator{shown(call, "medic-1", engine)},
	}
	for _, record := range []emergency.Record{alert, call, state} {
		sender.Raised = append(sender.Raised, v1alpha1.Entry{Initiator: shown(record, "medic-1", engine), Kind: string(record.Kind)})
	}
	recipient := v1alpha1.UserEmergencies{
		State: v1alpha1.StateNormal, TotalAlerts: 1, TotalPrivateEmergencies: 1,
		Alerts: []v1alpha1.Alert{{Initiator: shown(alert, medic, "engine-4")}}, PrivateEmergencies: []v1alpha1.Initiator{shown(call, medic, "engine-4")},
	}
	wantBoth := func(location *v1alpha1.Location) {
		t.Helper()
		sender.Alerts[0].Location, recipient.Alerts[0].Location = location, location
		wantStatus(r, user, medic, sender)
		wantStatus(r, user, engine, recipient)
	}
	wantBoth(nil)
	alert.Location = &emergency.Location{Latitude: 1, Longitude: 2, Time: start}
	r.raise(alert)
	wantBoth(&v1alpha1.Location{Latitude: "1.00000", Longitude: "2.00000", Time: since})
	r.apply(policy, "ems/field", "spec: {alert: {locationInStatus: Coarse}}")
	wantBoth(&v1alpha1.Location{Latitude: "1.00", Longitude: "2.00", AccuracyMeters: 1000, Time: since})
	wantStatus(r, group, north, v1alpha1.GroupEmergencies{State: v1alpha1.StateNormal})
	r.wantEvents("AlertRaised engine-4", "PrivateEmergencyRaised engine-4")
	r.wantEventsIn("fire", "AlertRaised medic-1", "PrivateEmergencyRaised medic-1")

	r.stopOperator()
	r.must(api.DeleteAllOf(t.Context(), &eventsv1.Event{}, client.InNamespace("fire")))
	alert.Escalated = start
	r.raise(alert)
	r.cancel(call, state)
	r.startOperator()
	r.wantEventsIn("fire", "AlertEscalated medic-1", "PrivateEmergencyCancelled medic-1")
	r.cancel(alert)
	wantStatus(r, user, medic, v1alpha1.UserEmergencies{State: v1alpha1.StateNormal})
	wantStatus(r, user, engine, v1alpha1.UserEmergencies{State: v1alpha1.StateNormal})
}

func TestEventsSayHowThingsEnded(t *testing.T) {
	r := withSamples(t)
	r.cancelBy(emergency.ByEmergency, r.raise(recordOf(emergency.ImminentPeril, medic)))
	r.wantCondition(user, medic, "Emergency", "False/Normal", "not in the emergency state")
	const who = " of medic-1 (sip:medic-1@example.org) "
	want := []string{"ImminentPerilCancelled north: the imminent peril" + who + "gave way to an emergency in the group"}
	wantCancels := func() {
		t.Helper()
		testkit.Eventually(t, "the Events are written", func() error {
			var events eventsv1.EventList
			r.must(api.List(t.Context(), &events, client.InNamespace("ems")))
			var got []string
			for _, e := range events.Items {
				if e.Action == "Cancel" {
					got = append(got, e.Reason+" "+e.Regarding.Name+": "+e.Note)
				}
			}
			return same(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
		})
	}
	wantCancels()

	r.cancelBy(emergency.ByTimer, r.raise(alertOf(medic)), r.raise(recordOf(emergency.UserEmergency, medic)))
	want = append(want, "AlertCancelled north: the alert"+who+"ended when the policy's time limit ran out")
	wantCancels()

	r.cancel(r.raise(recordOf(emergency.UserEmergency, medic)))
	want = append(want, "UserEmergencyCancelled medic-1: the emergency state"+who+"was cancelled by "+dispatcher)
	wantCancels()
}

func TestEmergencyReachableFollowsTheConfiguration(t *testing.T) {
	r := withSamples(t)
	const reachable = v1alpha1.ConditionEmergencyReachable
	r.wantCondition(user, medic, reachable, "True/Reachable", "MCPTTGroup ems/north")
	r.apply(group, north, "spec: {members: [{user: medic-2}]}")
	r.wantCondition(user, medic, reachable, "False/NotAMember", "emergency.group")
	r.wantCondition(user, "ems/medic-2", reachable, "False/NobodyToTell", "ems/north")
	r.wantCondition(user, "ems/medic-3", reachable, "False/NoGroup", "")
	r.wantCondition(user, medic, "Ready", "True/Applied", "")
	r.delete(group, north)
	r.wantCondition(user, medic, "ResolvedRefs", "False/GroupNotFound", "emergency.group is left out")
	r.wantCondition(user, medic, reachable, "False/NoSuchTarget", "meanwhile")

	// An MCPTTSystem that says nothing is the same as none.
	r.apply(system, theSystem, "")
	r.wantCondition(system, theSystem, "Ready", "True/Applied", "")
	r.must(same(r.directory()["system"].Value.System, directory.DefaultSystem()))
}
