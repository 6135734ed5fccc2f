package controllers

import (
	"fmt"
	"math"
	"strconv"
	"sync"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// coarseMeters is the most that rounding to 0.01 degrees moves a position, rounded up.
const coarseMeters = 1000

// emergencies is the operator's copy of the ledger. Like every copy it only merges, so a store that was wiped clears
// no emergency from status.
type emergencies struct {
	mu     sync.Mutex
	ledger *emergency.Ledger // nil until the store has been read
}

// view runs f on the ledger, and reports false instead if the store has not been read yet.
func (e *emergencies) view(f func(*emergency.Ledger)) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.ledger != nil {
		f(e.ledger)
	}
	return e.ledger != nil
}

// merge adds news from the store. The first, which is the whole ledger, is no change that anybody is to hear of.
func (e *emergencies) merge(d emergency.Delta) (change emergency.Change, notices []notice, first bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.ledger == nil {
		e.ledger = emergency.NewLedger()
		e.ledger.Merge(d)
		return change, nil, true
	}
	// In one step, the ledger would pass over a record that arrives together with its end.
	raises := e.ledger.Merge(emergency.Delta{Records: d.Records})
	change = e.ledger.Merge(emergency.Delta{Ended: d.Ended, Cancellations: d.Cancellations})
	change.Raised, change.Updated = raises.Raised, raises.Updated
	return change, noticesOf(change, e.ledger, d.Cancellations), false
}

func userState(ledger *emergency.Ledger, user directory.Key) v1alpha1.State {
	if ledger.UserInEmergency(user) {
		return v1alpha1.StateEmergency
	}
	return v1alpha1.StateNormal
}

func groupEmergencies(ledger *emergency.Ledger, group directory.Key, detail v1alpha1.LocationDetail) v1alpha1.GroupEmergencies {
	status := v1alpha1.GroupEmergencies{State: v1alpha1.StateNormal}
	summarize := func(state v1alpha1.State, entries emergency.Records) {
		status.State, status.RaisedBy, status.Since = state, relative(entries[0].User, group), new(apiTime(entries[0].Since))
		if len(entries) > 1 {
			status.RaisedBy += fmt.Sprintf(" +%d", len(entries)-1)
		}
	}
	records := ledger.Group(group)
	if alerts := records.Of(emergency.Alert).PerUser(); len(alerts) > 0 {
		summarize(v1alpha1.StateAlert, alerts)
		alerts, status.TotalAlerts = bounded(alerts)
		for _, r := range alerts {
			delivered := r.Delivered()
			status.Alerts = append(status.Alerts, v1alpha1.Alert{
				Initiator: initiator(r), Organization: r.Organization, Location: location(r.Location, detail),
				Notified: int32(delivered.Notified), Acknowledged: int32(delivered.Acknowledged),
			})
		}
	}
	if initiators := records.Of(emergency.Emergency).PerUser(); len(initiators) > 0 {
		summarize(v1alpha1.StateEmergency, initiators)
		status.Emergency = &v1alpha1.Emergency{Since: *status.Since}
		initiators, status.Emergency.TotalInitiators = bounded(initiators)
		for _, r := range initiators {
			status.Emergency.Initiators = append(status.Emergency.Initiators, initiator(r))
		}
	}
	if c, ok := ledger.LastCancellation(group); ok {
		status.LastCancellation = &v1alpha1.Cancellation{By: c.By, Time: apiTime(c.Time)}
	}
	return status
}

func initiator(r emergency.Record) v1alpha1.Initiator {
	return v1alpha1.Initiator{ID: r.ID.String(), User: relative(r.User, r.Group), MCPTTID: r.MCPTTID, Since: apiTime(r.Since)}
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

// emergencyTotals counts alerts as status lists them, one for each user and group, and the groups in emergency.
func emergencyTotals(ledger *emergency.Ledger) (alerts, groups int32) {
	alerted, inEmergency := map[[2]directory.Key]bool{}, map[directory.Key]bool{}
	for _, r := range ledger.Snapshot().Records {
		switch r.Kind {
		case emergency.Alert:
			alerted[[2]directory.Key{r.Group, r.User}] = true
		case emergency.Emergency:
			inEmergency[r.Group] = true
		}
	}
	return int32(len(alerted)), int32(len(inEmergency))
}
