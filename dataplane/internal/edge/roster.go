package edge

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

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
)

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
			e.rosterChanged(name)
		}
	}
}

func (e *Edge) rosterChanged(name device.Call) {
	if s := e.sessions[name]; s != nil && len(s.observers) > 0 && !s.reporting.Pending() {
		s.reporting = e.loop.After(reportAfter+reportPause*time.Duration(len(s.observers)), func() { e.reportRoster(s) })
	}
}

func (e *Edge) reportRoster(s *session) {
	name := device.Call(s.Call)
	participants, hash := e.roster(name)
	for r := range s.observers {
		l := r.legs[name]
		if r.gone || l == nil {
			delete(s.observers, r)
			continue
		}
		for _, sub := range r.conferences(name) {
			if sub.Told != hash {
				e.notifyWith(r, sub, e.activeState(sub), e.conferenceState(r, sub, participants, hash))
			}
		}
		if l.Acknowledged && l.state == established {
			e.tellMissing(l)
		}
	}
}

// roster gives the users in a call, in order, and a hash of them.
func (e *Edge) roster(name device.Call) (participants []body.Participant, hash uint64) {
	endpoints := map[string][]string{}
	for d := range e.devices.byCall[name] {
		if id := e.userID(d.User); id != "" {
			endpoints[id] = append(endpoints[id], d.Binding.Identity)
			hash += xxhash.Sum64String(id + string(d.ID()))
		}
	}
	for id, identities := range endpoints {
		participants = append(participants, body.Participant{ID: id, Endpoints: slices.Compact(slices.Sorted(slices.Values(identities)))})
	}
	slices.SortFunc(participants, func(a, b body.Participant) int { return cmp.Compare(a.ID, b.ID) })
	return participants, hash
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
