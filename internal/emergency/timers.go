package emergency

import (
	"slices"
	"time"
)

// Tick gives the changes that time alone brings. Every pod makes them, and all come to the same, so each happens once
// and needs neither the operator nor any one pod. Deadlines before spareBefore are left for later.
func (l *Ledger) Tick(now, spareBefore time.Time) (changes []Delta) {
	var expired, superseded, overdue Records
	for _, r := range l.records {
		switch {
		case r.Drill: // EndDrills ends it
		case passed(r.Deadline, now) && !r.Deadline.Before(spareBefore):
			expired = append(expired, r)
		case r.Kind == ImminentPeril && l.Level(r.Group) == LevelEmergency: // two pods took them at once
			superseded = append(superseded, r)
		case passed(r.EscalateAt, now) && r.Escalated.IsZero() && !l.acknowledged(r):
			r.Escalated = r.EscalateAt
			overdue = append(overdue, r)
		}
	}
	if len(expired) > 0 {
		slices.SortFunc(expired, oldestFirst)
		last := slices.MaxFunc(expired, func(a, b Record) int { return a.Deadline.Compare(b.Deadline) })
		changes = append(changes, l.endingEach(expired, Cancellation{By: ByTimer, Time: last.Deadline}))
	}
	if len(superseded) > 0 {
		slices.SortFunc(superseded, oldestFirst)
		changes = append(changes, l.endingEach(superseded, Cancellation{By: ByEmergency, Time: now}))
	}
	if len(overdue) > 0 {
		changes = append(changes, Delta{Records: overdue})
	}
	return changes
}

func passed(deadline, now time.Time) bool { return !deadline.IsZero() && !deadline.After(now) }

// acknowledged reports whether any radio has acknowledged any press of an alert.
func (l *Ledger) acknowledged(alert Record) bool {
	return slices.ContainsFunc(l.byUser[alert.User], func(id ID) bool {
		r := l.records[id]
		return r.Subject() == alert.Subject() && r.Delivered().Acknowledged > 0
	})
}
