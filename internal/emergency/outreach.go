package emergency

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/geo"
)

// outreach indexes the alerts that reach beyond their groups, so that a radio's share of a mass incident is found
// without a look at all of it. It is made when first asked for, and anew after a change to the directory.
type outreach struct {
	stale    map[directory.Key]bool // groups whose records have changed since
	byGroup  map[directory.Key][]*reaching
	watchers map[directory.Key]map[*reaching]bool
	places   geo.Grid[*reaching]
	radius   int // no alert in places has a larger
}

// reaching is the latest press of an alert.
type reaching struct {
	Record
	watchers []directory.Key
}

// reachingTo gives the alerts that a radio is told of whatever its groups, oldest first.
func (l *Ledger) reachingTo(who Listener, dir *directory.Directory, now time.Time) (alerts Records) {
	o := l.currentOutreach(dir)
	watched := o.watchers[who.User.Key]
	for alert := range watched {
		alerts = append(alerts, alert.Record)
	}
	if who.Location != nil && o.places.Len() > 0 {
		alerts = append(alerts, o.near(who, dir.System().Location.MaxAge, now)...)
	}
	slices.SortFunc(alerts, oldestFirst)
	return alerts
}

// near leaves out those that the radio's user watches.
func (o *outreach) near(who Listener, maxAge time.Duration, now time.Time) (alerts Records) {
	for alert := range o.places.Within(who.Location.Point(), float64(o.radius+1)) {
		if !o.watchers[who.User.Key][alert] && who.near(alert.Record, maxAge, now) {
			alerts = append(alerts, alert.Record)
		}
	}
	return alerts
}

func (l *Ledger) currentOutreach(dir *directory.Directory) *outreach {
	if l.outreach == nil {
		l.outreach = &outreach{byGroup: map[directory.Key][]*reaching{}, watchers: map[directory.Key]map[*reaching]bool{}}
		for group := range l.byGroup {
			l.outreach.spoil(group)
		}
	}
	o := l.outreach
	for group := range o.stale {
		o.drop(group)
		for _, alert := range l.latest(group) {
			if alert.Kind == Alert {
				o.add(alert, Watchers(alert, dir))
			}
		}
	}
	o.stale = nil
	return o
}

func (o *outreach) spoil(group directory.Key) {
	if o.stale == nil {
		o.stale = map[directory.Key]bool{}
	}
	o.stale[group] = true
}

func (o *outreach) add(alert Record, watchers []directory.Key) {
	nearby := alert.NearbyRadiusMeters > 0 && alert.Location != nil
	if !nearby && len(watchers) == 0 {
		return
	}
	entry := &reaching{alert, watchers}
	o.byGroup[alert.Group] = append(o.byGroup[alert.Group], entry)
	for _, user := range watchers {
		if o.watchers[user] == nil {
			o.watchers[user] = map[*reaching]bool{}
		}
		o.watchers[user][entry] = true
	}
	if nearby {
		o.places.Put(entry, alert.Location.Point())
		o.radius = max(o.radius, alert.NearbyRadiusMeters)
	}
}

func (o *outreach) drop(group directory.Key) {
	for _, entry := range o.byGroup[group] {
		for _, user := range entry.watchers {
			if delete(o.watchers[user], entry); len(o.watchers[user]) == 0 {
				delete(o.watchers, user)
			}
		}
		o.places.Remove(entry)
	}
	if delete(o.byGroup, group); o.places.Len() == 0 {
		o.radius = 0
	}
}
