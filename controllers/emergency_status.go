package controllers

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// coarseMeters is the most that rounding to 0.01 degrees moves a position, rounded up.
const coarseMeters = 1000

// shownOn names the two resources whose status shows a record: first the group or the user that it was raised to, and
// then the user who raised it.
func shownOn(r emergency.Record) []compile.Ref {
	if to, private := emergency.Recipient(r.Group); private {
		return []compile.Ref{userRef(to), userRef(r.User)}
	}
	return []compile.Ref{groupRef(r.Group), userRef(r.User)}
}

func isPrivate(r emergency.Record) bool {
	_, private := emergency.Recipient(r.Group)
	return private
}

// keepsInEmergency reports whether a record makes its user's state Emergency. A private emergency does, since no
// group's state shows it.
func keepsInEmergency(r emergency.Record) bool {
	return r.Kind == emergency.Alert || r.Kind == emergency.UserEmergency || r.Kind == emergency.Emergency && isPrivate(r)
}

// userEmergencies shows each alert's location in the detail that its sender's policy allows.
func userEmergencies(ledger *emergency.Ledger, user directory.Key, detail func(sender directory.Key) v1alpha1.LocationDetail) v1alpha1.UserEmergencies {
	status := v1alpha1.UserEmergencies{State: v1alpha1.StateNormal}
	own := ledger.User(user)
	if state := own.Where(keepsInEmergency); len(state) > 0 {
		status.State, status.Since = v1alpha1.StateEmergency, new(apiTime(state[0].Since))
	}
	private := append(own.Where(isPrivate), ledger.To(user)...)
	slices.SortStableFunc(private, func(a, b emergency.Record) int { return a.Since.Compare(b.Since) })
	status.Raised, status.TotalRaised = listed(own, func(r emergency.Record) v1alpha1.Entry { return entry(r, user) })
	status.Alerts, status.TotalAlerts = listed(private.Of(emergency.Alert), func(r emergency.Record) v1alpha1.Alert {
		return alert(r, user, detail(r.User))
	})
	status.PrivateEmergencies, status.TotalPrivateEmergencies = initiators(private.Of(emergency.Emergency), user)
	return status
}

func groupEmergencies(ledger *emergency.Ledger, group directory.Key, detail v1alpha1.LocationDetail) v1alpha1.GroupEmergencies {
	status := v1alpha1.GroupEmergencies{State: v1alpha1.StateNormal}
	summarize := func(state v1alpha1.State, first v1alpha1.Initiator, total int32) {
		status.State, status.RaisedBy, status.Since = state, first.User, &first.Since
		if total > 1 {
			status.RaisedBy += fmt.Sprintf(" +%d", total-1)
		}
	}
	records := ledger.Within(group)
	inProgress := func(state v1alpha1.State, kind emergency.Kind) *v1alpha1.Emergency {
		var e v1alpha1.Emergency
		e.Initiators, e.TotalInitiators = initiators(records.Of(kind), group)
		e.Since = e.Initiators[0].Since
		summarize(state, e.Initiators[0], e.TotalInitiators)
		return &e
	}
	status.Alerts, status.TotalAlerts = listed(records.Of(emergency.Alert), func(r emergency.Record) v1alpha1.Alert { return alert(r, group, detail) })
	switch level := ledger.Level(group); {
	case level == emergency.LevelEmergency:
		status.Emergency = inProgress(v1alpha1.StateEmergency, emergency.Emergency)
	case level == emergency.LevelImminentPeril:
		status.ImminentPeril = inProgress(v1alpha1.StateImminentPeril, emergency.ImminentPeril)
	case status.TotalAlerts > 0:
		summarize(v1alpha1.StateAlert, status.Alerts[0].Initiator, status.TotalAlerts)
	}
	if c, ok := ledger.LastCancellation(group); ok {
		status.LastCancellation = &v1alpha1.Cancellation{By: c.By, Time: apiTime(c.Time)}
	}
	return status
}

// listed shows each user's presses as one entry, up to the bound of a list in status.
func listed[T any](records emergency.Records, show func(emergency.Record) T) (shown []T, total int32) {
	entries, total := bounded(records.PerUser())
	for _, r := range entries {
		shown = append(shown, show(r))
	}
	return shown, total
}

func initiators(records emergency.Records, on directory.Key) ([]v1alpha1.Initiator, int32) {
	return listed(records, func(r emergency.Record) v1alpha1.Initiator { return initiator(r, on) })
}

// initiator, like entry and alert, names resources as the one with the key on refers to them.
func initiator(r emergency.Record, on directory.Key) v1alpha1.Initiator {
	shown := v1alpha1.Initiator{ID: r.ID.String(), User: relative(r.User, on), MCPTTID: r.MCPTTID, Since: apiTime(r.Since)}
	if to, private := emergency.Recipient(r.Group); private {
		shown.To = relative(to, on)
	}
	return shown
}

func entry(r emergency.Record, on directory.Key) v1alpha1.Entry {
	shown := v1alpha1.Entry{Initiator: initiator(r, on), Kind: string(r.Kind), Unverified: r.Unverified}
	if !isPrivate(r) {
		shown.Group = relative(r.Group, on)
	}
	return shown
}

func alert(r emergency.Record, on directory.Key, detail v1alpha1.LocationDetail) v1alpha1.Alert {
	delivered := r.Delivered()
	shown := v1alpha1.Alert{
		Initiator: initiator(r, on), Organization: r.Organization, Location: location(r.Location, detail),
		PersonDown: r.PersonDown, Unverified: r.Unverified, NearbyRadiusMeters: int32(r.NearbyRadiusMeters),
		Notified: int32(delivered.Notified), Acknowledged: int32(delivered.Acknowledged),
	}
	if !r.Escalated.IsZero() {
		shown.Escalated = new(apiTime(r.Escalated))
	}
	return shown
}

func location(l *emergency.Location, detail v1alpha1.LocationDetail) *v1alpha1.Location {
	if l == nil || detail == v1alpha1.LocationNone {
		return nil
	}
	// A radio gives the accuracy, and no value of it may make the API server refuse the alert.
	decimals, accuracy := 5, min(max(l.AccuracyMeters, 0), math.MaxInt32-coarseMeters)
	if detail == v1alpha1.LocationCoarse {
		decimals, accuracy = 2, accuracy+coarseMeters
	}
	return &v1alpha1.Location{
		Latitude: strconv.FormatFloat(l.Latitude, 'f', decimals, 64), Longitude: strconv.FormatFloat(l.Longitude, 'f', decimals, 64),
		AccuracyMeters: int32(accuracy), Time: apiTime(l.Time),
	}
}
