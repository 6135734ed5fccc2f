package controllers

import (
	"slices"
	"sync"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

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
	fresh := freshEscalations(e.ledger, d.Records)
	// In one step, the ledger would pass over a record that arrives together with its end.
	raises := e.ledger.Merge(emergency.Delta{Records: d.Records})
	change = e.ledger.Merge(emergency.Delta{Ended: d.Ended, Cancellations: d.Cancellations, Forgotten: d.Forgotten})
	change.Raised, change.Updated = raises.Raised, raises.Updated
	return change, slices.Concat(noticesOf(change.Real(), e.ledger, d.Cancellations), escalationNotices(e.ledger, fresh), testNotices(change.Raised)), false
}

// emergencyTotals counts alerts as status lists them, one for each user and group, and the groups and private calls
// in emergency.
func emergencyTotals(ledger *emergency.Ledger) (alerts, groups int32) {
	alerted, inEmergency := map[[2]directory.Key]bool{}, map[directory.Key]bool{}
	for _, r := range emergency.Records(ledger.Snapshot().Records).Real() {
		switch r.Kind {
		case emergency.Alert:
			alerted[[2]directory.Key{r.Group, r.User}] = true
		case emergency.Emergency:
			inEmergency[r.Group] = true
		}
	}
	return int32(len(alerted)), int32(len(inEmergency))
}
