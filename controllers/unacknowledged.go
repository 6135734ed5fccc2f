package controllers

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// maxUnacknowledged bounds the names under one alert, as the schema does.
	maxUnacknowledged = 10
	// nameEvery is the time between two summaries. A radio is named only if it was silent all that time, so the many
	// that answer at once cost no write.
	nameEvery = time.Second
)

// silence follows the radios that were sent an alert and have not answered. Status reads only a summary, which takes
// no lock, so that a crowd's receipts never hold up a raise.
type silence struct {
	mu      sync.Mutex
	radios  map[string]silentRadio // nil until the store has been read
	changed bool                   // the summary may be out of date

	summary atomic.Pointer[map[emergency.Subject]silentUsers]
}

type silentRadio struct {
	user directory.Key
	// alerts are true from the first summary that finds them unanswered.
	alerts map[emergency.Subject]bool
}

type silentUsers struct {
	first []directory.Key
	total int
}

// setDevices takes the devices as the store has them.
func (s *silence) setDevices(u store.Update[device.Device]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.radios
	if u.Full {
		s.radios, s.changed = map[string]silentRadio{}, true
	}
	for _, entry := range u.Entries {
		was, now := before[entry.Name], silentRadio{}
		if entry.Value != nil {
			now = silentRadio{entry.Value.User, unanswered(entry.Value)}
		}
		for alert := range now.alerts {
			now.alerts[alert] = was.alerts[alert] || before == nil // a new operator takes back no name
		}
		s.changed = s.changed || !maps.Equal(was.alerts, now.alerts)
		if delete(s.radios, entry.Name); len(now.alerts) > 0 {
			s.radios[entry.Name] = now
		}
	}
}

// unanswered goes by the rules of the counts: the sender's own radios are left out, and a radio that was told in a
// regroup's name as well need answer only once.
func unanswered(d *device.Device) (alerts map[emergency.Subject]bool) {
	for _, receipt := range d.Receipts {
		answered := func(other emergency.Receipt) bool { return other.Record == receipt.Record && other.Acknowledged }
		if receipt.Acknowledged || receipt.Kind != emergency.Alert || receipt.User == d.User || slices.ContainsFunc(d.Receipts, answered) {
			continue
		}
		if alerts == nil {
			alerts = map[emergency.Subject]bool{}
		}
		alerts[emergency.Subject{Kind: emergency.Alert, Group: cmp.Or(receipt.Origin, receipt.Group), User: receipt.User}] = false
	}
	return alerts
}

// overdue gives the users who were silent at the last call too. It is nil if nothing has changed.
func (s *silence) overdue() map[emergency.Subject][]directory.Key {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.changed {
		return nil
	}
	s.changed = false
	users := map[emergency.Subject][]directory.Key{}
	for _, radio := range s.radios {
		for alert, before := range radio.alerts {
			if before {
				users[alert] = append(users[alert], radio.user)
			} else {
				radio.alerts[alert], s.changed = true, true
			}
		}
	}
	return users
}

// summarize gives the alerts whose names have changed.
func (s *silence) summarize() (changed []emergency.Subject) {
	overdue := s.overdue()
	if overdue == nil {
		return nil
	}
	var before map[emergency.Subject]silentUsers
	if last := s.summary.Load(); last != nil {
		before = *last
	}
	now := map[emergency.Subject]silentUsers{}
	for alert, users := range overdue {
		slices.Sort(users)
		users = slices.Compact(users)
		now[alert] = silentUsers{slices.Clone(users[:min(len(users), maxUnacknowledged)]), len(users)}
		if was := before[alert]; was.total != len(users) || !slices.Equal(was.first, now[alert].first) {
			changed = append(changed, alert)
		}
	}
	for alert := range before {
		if _, still := now[alert]; !still {
			changed = append(changed, alert)
		}
	}
	s.summary.Store(&now)
	return changed
}

// name puts the silent users into the alerts of the resource with the key on. Until it knows them it keeps those shown.
func (s *silence) name(l *emergency.Ledger, on directory.Key, alerts, shown []v1alpha1.Alert) {
	summary := s.summary.Load()
	for i := range alerts {
		alert := &alerts[i]
		if alert.Acknowledged >= alert.Notified {
			continue // the counts are ahead of the devices
		}
		if summary == nil {
			if at := slices.IndexFunc(shown, func(a v1alpha1.Alert) bool { return a.ID == alert.ID }); at >= 0 {
				alert.Unacknowledged, alert.TotalUnacknowledged = shown[at].Unacknowledged, shown[at].TotalUnacknowledged
			}
			continue
		}
		var id emergency.ID
		_ = id.UnmarshalText([]byte(alert.ID)) // it was made from one
		record, _ := l.Record(id)
		silent := (*summary)[record.Subject()]
		for _, user := range silent.first {
			alert.Unacknowledged = append(alert.Unacknowledged, relative(user, on))
		}
		alert.TotalUnacknowledged = int32(silent.total)
	}
}

// nameTheSilent keeps the summary, and has status follow it as routine work, until ctx ends.
func (r *reporter) nameTheSilent(ctx context.Context) {
	for wait.For(ctx, nameEvery) {
		first := r.silence.summary.Load() == nil
		changed := r.silence.summarize()
		if first && r.silence.summary.Load() != nil { // status may name radios that answered while no operator ran
			r.emergencies.view(func(l *emergency.Ledger) {
				for _, record := range emergency.Records(l.Snapshot().Records).Of(emergency.Alert) {
					changed = append(changed, record.Subject())
				}
			})
		}
		for _, alert := range changed {
			refs := shownOn(emergency.Record{Group: alert.Group, User: alert.User})
			r.emergencies.view(func(l *emergency.Ledger) {
				if regroup := l.Serving(alert.Group); regroup != alert.Group {
					refs = append(refs, groupRef(regroup))
				}
			})
			r.later(refs...)
		}
	}
}
