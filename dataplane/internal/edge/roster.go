package edge

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Every pod knows every device's legs, so each tells its own radios who is in a call, and the call's owner has no part in it.

const (
	// Changes are gathered for reportAfter, and for longer the more radios have to be told.
	reportAfter, reportPause = 100 * time.Millisecond, 5 * time.Millisecond
	// maxMissing bounds the users in one INFO, which says how many there are in all.
	maxMissing = 100
	// observersPerTurn keeps a large call's lists from holding up the loop.
	observersPerTurn = 16
	// keepPerUser is how long, for each user in it, a roster too long for any NOTIFY is given to new subscribers though it
	// has changed. To make one for each of them would take the square of their number.
	keepPerUser = 20 * time.Microsecond
)

// observation is what a session keeps for the radios that are told who is in it.
type observation struct {
	observers radios
	reporting *loop.Timer
	roster    *roster // the last that was made
}

// roster is the users in a call, in order.
type roster struct {
	participants []body.Participant
	hash         uint64
	made         time.Time
	changed      bool
}

// servesNewcomers reports whether a first NOTIFY may have this roster. The next report has any change.
func (r *roster) servesNewcomers(now time.Time) bool {
	return r != nil && len(r.participants) > maxListed && now.Sub(r.made) < keepPerUser*time.Duration(len(r.participants))
}

// observe makes a radio an observer of the calls whose participants it is to be told of.
func (e *Edge) observe(r *radio) {
	e.endConferences(r)
	for name, l := range r.legs {
		s := e.sessions[name]
		if s == nil || l.state != established || l.unacked != nil || !l.Acknowledged && len(r.conferences(name)) == 0 {
			continue
		}
		if _, known := s.observers[r]; !known {
			s.observers[r] = struct{}{}
			e.reportLater(s)
		}
	}
}

func (e *Edge) rosterChanged(name device.Call) {
	s := e.sessions[name]
	if s == nil {
		return
	}
	if s.roster != nil {
		s.roster.changed = true
	}
	e.reportLater(s)
}

func (e *Edge) reportLater(s *session) {
	if len(s.observers) > 0 && !s.reporting.Pending() {
		s.reporting = e.loop.After(reportAfter+reportPause*time.Duration(len(s.observers)), func() {
			e.reportRoster(s, e.rosterOf(device.Call(s.Call)), slices.Collect(maps.Keys(s.observers)))
		})
	}
}

func (e *Edge) reportRoster(s *session, now *roster, to []*radio) {
	if len(to) > observersPerTurn {
		rest := to[observersPerTurn:]
		to = to[:observersPerTurn]
		e.loop.Post(func() { e.reportRoster(s, cmp.Or(s.roster, now), rest) })
	}
	name := device.Call(s.Call)
	for _, r := range to {
		l := r.legs[name]
		if r.gone || l == nil {
			delete(s.observers, r)
			continue
		}
		for _, sub := range r.conferences(name) {
			if sub.Told != now.hash {
				e.notifyWith(r, sub, e.activeState(sub), e.conferenceState(r, sub, now))
			}
		}
		if l.Acknowledged && l.state == established {
			e.tellMissing(l)
		}
	}
}

func (e *Edge) rosterOf(name device.Call) *roster {
	s := cmp.Or(e.sessions[name], &session{})
	if s.roster != nil && !s.roster.changed {
		return s.roster
	}
	now, endpoints := &roster{}, map[string][]string{}
	for d := range e.devices.byCall[name] {
		if id := e.userID(d.User); id != "" {
			endpoints[id] = append(endpoints[id], d.Binding.Identity)
			now.hash += xxhash.Sum64String(id + string(d.ID()))
		}
	}
	for id, identities := range endpoints {
		now.participants = append(now.participants, body.Participant{ID: id, Endpoints: slices.Compact(slices.Sorted(slices.Values(identities)))})
	}
	slices.SortFunc(now.participants, func(a, b body.Participant) int { return cmp.Compare(a.ID, b.ID) })
	s.roster, now.made = now, time.Now()
	return now
}

// firstRosterOf is rosterOf for a new subscriber.
func (e *Edge) firstRosterOf(name device.Call) *roster {
	if s := e.sessions[name]; s != nil && s.roster.servesNewcomers(time.Now()) {
		return s.roster
	}
	return e.rosterOf(name)
}

// tellMissing tells the caller of an acknowledged call which required or affiliated members are not in it, if that is news.
func (e *Edge) tellMissing(l *leg) {
	group := cmp.Or(e.directory.Group(l.Group()), &directory.Group{})
	inCall := func(d *device.Device) bool { _, in := e.devices.byCall[l.Call][d]; return in }
	affiliated := func(d *device.Device) bool { return d.Affiliated(group.Key) }
	var required, others []string
	for user, member := range group.Members {
		switch devices := e.devices.byUser[user]; {
		case user == l.radio.User || slices.ContainsFunc(devices, inCall) || e.userID(user) == "":
		case member.Required:
			required = append(required, e.userID(user))
		case slices.ContainsFunc(devices, affiliated):
			others = append(others, e.userID(user))
		}
	}
	slices.Sort(required)
	slices.Sort(others)
	missing, hash := slices.Concat(required, others), uint64(0)
	if len(missing) > 0 {
		hash = xxhash.Sum64String(strings.Join(missing, " "))
	}
	if hash != l.MissingTold {
		var info body.Info
		l.MissingTold, info.Missing = hash, &body.Missing{Users: missing[:min(len(missing), maxMissing)], Total: len(missing)}
		e.sendInfo(l, info)
	}
}
