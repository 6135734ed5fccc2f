package edge

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const presenceEvent = "presence"

// presencePackage tells of a user's affiliations.
func (e *Edge) presencePackage() eventPackage {
	return eventPackage{
		judge: func(req *request, s *device.Subscription) *refusal {
			if req.ToTag() != "" || !req.aboutAnother() {
				return nil
			}
			user, f := e.dispatched(req)
			if f == nil {
				s.Subject = string(user.Key)
			}
			return f
		},
		describe: func(r *radio, s *device.Subscription) body.Parts {
			if s.Subject != "" {
				return e.presenceOfAnother(r, s)
			}
			state := e.presenceOf(r.User, "")
			r.presence = string(state.Data)
			return body.Parts{state}
		},
		// Out of coverage, perhaps: it is told when it next registers.
		missed: func(r *radio, s *device.Subscription) { r.presence, s.Told = "", 0 },
	}
}

// notifyWatchers tells a user's radios on this pod, and dispatchers who watch, of the user's affiliations, if those have changed on any pod.
func (e *Edge) notifyWatchers(user directory.Key, pid string) {
	for _, r := range slices.Collect(maps.Keys(e.watchers[user])) {
		if delete(e.watchers[user], r); !r.gone {
			e.watchOthers(r)
		}
	}
	if len(e.watchers[user]) == 0 {
		delete(e.watchers, user)
	}
	var state string
	for _, r := range e.radiosOf(user) {
		if len(r.Subscriptions) == 0 {
			continue
		}
		if state == "" {
			state = string(e.presenceOf(user, "").Data)
		}
		if r.presence != state {
			r.presence = state
			for _, s := range r.Subscriptions {
				if packageName(s) == presenceEvent && s.Subject == "" {
					e.notify(r, s, e.activeState(s), pid)
				}
			}
		}
	}
}

// watchOthers tells a dispatcher's radio what has changed of the users whom it watches, while it may.
func (e *Edge) watchOthers(r *radio) {
	for _, s := range r.Subscriptions {
		if s.Subject == "" || packageName(s) != presenceEvent {
			continue
		}
		user, told := directory.Key(s.Subject), s.Told
		parts := e.presenceOfAnother(r, s)
		if parts == nil {
			e.terminate(r, s, "rejected")
			continue
		}
		if e.watchers[user] == nil {
			e.watchers[user] = radios{}
		}
		maps.DeleteFunc(e.watchers[user], func(other *radio, _ struct{}) bool { return other.gone })
		if e.watchers[user][r] = struct{}{}; s.Told != told {
			e.notifyWith(r, s, e.activeState(s), parts)
		}
	}
}

// presenceOfAnother is nil if the radio may not know it.
func (e *Edge) presenceOfAnother(r *radio, s *device.Subscription) body.Parts {
	user, dispatcher := directory.Key(s.Subject), e.directory.User(r.User)
	if dispatcher == nil || e.directory.User(user) == nil || !e.dispatches(dispatcher, user) {
		return nil
	}
	state := e.presenceFor(r.User, user, "")
	s.Told = xxhash.Sum64(state.Data)
	return body.Parts{state}
}

func (e *Edge) presenceOf(user directory.Key, pid string) body.Part {
	return e.presenceFor(user, user, pid)
}

// presenceFor has those of a user's affiliations that the reader has a say in.
func (e *Edge) presenceFor(reader, user directory.Key, pid string) body.Part {
	presence := body.Presence{PID: pid}
	if u := e.directory.User(user); u != nil {
		presence.Entity = u.ID
	}
	for _, d := range e.devices.byUser[user] {
		client := body.Client{ID: cmp.Or(d.TupleID, d.ClientID)}
		for _, group := range d.Affiliations {
			// Another pod's device may not have caught up with the directory.
			if _, member := e.directory.Member(group, user); member && hasSay(reader, user, group) {
				client.Affiliations = append(client.Affiliations, body.Affiliation{Group: e.directory.Group(group).ID, Status: body.StatusAffiliated})
			}
		}
		if reader == user {
			client.Affiliations = append(client.Affiliations, affiliationsAbroad(d)...)
		}
		presence.Clients = append(presence.Clients, client)
	}
	return presence.Part()
}
