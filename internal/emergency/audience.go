package emergency

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/geo"
)

// Listener is a radio, as far as that decides what it is told.
type Listener struct {
	User         *directory.User
	Affiliations []directory.Key
	Location     *Location // the latest that it reported
}

// Concerning gives the latest press of all that a radio is to know of: what stands in the groups that it is affiliated
// to, what its user has raised to another or another to them, and the alerts that reach beyond their groups.
// The list may be shared, and is not to be changed. Configure must have been told of every change to dir.
func (l *Ledger) Concerning(who Listener, dir *directory.Directory, now time.Time) (records Records) {
	if len(l.records) == 0 {
		return nil
	}
	groups := l.withoutRegrouped(who.Affiliations)
	for _, id := range slices.Concat(l.byRecipient[who.User.Key], l.byUser[who.User.Key]) {
		group := l.records[id].Group
		if _, private := Recipient(group); private && !slices.Contains(groups, group) {
			groups = append(groups, group)
		}
	}
	for _, group := range groups {
		if shown := l.shown(group); records == nil {
			records = slices.Clip(shown)
		} else {
			records = append(records, shown...)
		}
	}
	for _, alert := range l.reachingTo(who, dir, now) {
		if !slices.Contains(groups, alert.Group) && !slices.Contains(groups, l.Serving(alert.Group)) {
			records = append(records, alert)
		}
	}
	return records
}

// Involves reports whether any record stands for a user.
func (l *Ledger) Involves(user directory.Key) bool { return len(l.byUser[user]) > 0 }

// Watchers are the users whom policy has told of an alert, wherever they are.
func Watchers(alert Record, dir *directory.Directory) []directory.Key {
	var policy directory.Procedure
	if group := dir.Group(alert.Group); group != nil {
		policy = group.Policy.Alert
	} else if user := dir.User(alert.User); user != nil {
		policy = user.Emergency.Alert
	}
	if alert.Escalated.IsZero() {
		return policy.AlsoNotify
	}
	return slices.Concat(policy.AlsoNotify, policy.EscalateTo)
}

// near needs a position of the listener's that is fresh now, and one of the alert's that was fresh at its latest press.
func (who Listener) near(alert Record, maxAge time.Duration, now time.Time) bool {
	if alert.NearbyRadiusMeters == 0 || alert.Location == nil || who.Location == nil {
		return false
	}
	theirs, _ := alert.User.Split()
	ours, _ := who.User.Key.Split()
	accepts := who.User.Emergency.AcceptsNearbyFrom
	return (theirs == ours || slices.Contains(accepts, theirs) || slices.Contains(accepts, "*")) &&
		now.Sub(who.Location.Time) <= maxAge && alert.Since.Sub(alert.Location.Time) <= maxAge &&
		who.Location.MetersTo(alert.Location) <= float64(alert.NearbyRadiusMeters)
}

// Point is where the location is.
func (l *Location) Point() geo.Point { return geo.Point{Latitude: l.Latitude, Longitude: l.Longitude} }

// MetersTo is the distance along the ground.
func (l *Location) MetersTo(other *Location) float64 { return l.Point().MetersTo(other.Point()) }

// latest gives the latest press of each subject in a group that radios are told of, with all that its earlier ones say.
func (l *Ledger) latest(group directory.Key) Records {
	latest, known := l.standing[group]
	if known || len(l.byGroup[group]) == 0 {
		return latest
	}
	kinds := []Kind{Alert, Emergency, ImminentPeril}
	if l.Level(group) == LevelEmergency {
		kinds = kinds[:2]
	}
	for _, presses := range l.Group(group).Of(kinds...).Subjects() {
		last := presses[len(presses)-1]
		if verified := presses.verified(); len(verified) > 0 {
			last = verified[len(verified)-1]
		}
		latest = append(latest, presses.fold(last))
	}
	l.standing[group] = latest
	return latest
}

// Alerts gives the latest press of every alert that stands.
func (l *Ledger) Alerts() Records {
	if l.alerts == nil {
		l.alerts = &Records{}
		for group := range l.byGroup {
			*l.alerts = append(*l.alerts, l.latest(group).Of(Alert)...)
		}
		slices.SortFunc(*l.alerts, oldestFirst)
	}
	return *l.alerts
}
