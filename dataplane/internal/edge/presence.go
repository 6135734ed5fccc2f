package edge

import (
	"cmp"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const presenceEvent = "presence"

// presencePackage tells of a user's affiliations.
func (e *Edge) presencePackage() eventPackage {
	return eventPackage{
		judge: func(req *request, _ *device.Subscription) *refusal {
			if req.ToTag() != "" {
				return nil
			}
			return servedUser(req)
		},
		describe: func(r *radio, _ *device.Subscription) body.Parts {
			state := e.presenceOf(r.User, "")
			r.presence = string(state.Data)
			return body.Parts{state}
		},
		// Out of coverage, perhaps: it is told when it next registers.
		missed: func(r *radio, _ *device.Subscription) { r.presence = "" },
	}
}

// notifyWatchers tells a user's radios on this pod of the user's affiliations, if those have changed on any pod.
func (e *Edge) notifyWatchers(user directory.Key, pid string) {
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

func (e *Edge) presenceOf(user directory.Key, pid string) body.Part {
	presence := body.Presence{PID: pid}
	if u := e.directory.User(user); u != nil {
		presence.Entity = u.ID
	}
	for _, d := range e.devices.byUser[user] {
		client := body.Client{ID: cmp.Or(d.TupleID, d.ClientID)}
		for _, group := range d.Affiliations {
			// Another pod's device may not have caught up with the directory.
			if _, member := e.directory.Member(group, user); member {
				client.Affiliations = append(client.Affiliations, body.Affiliation{Group: e.directory.Group(group).ID, Status: body.StatusAffiliated})
			}
		}
		presence.Clients = append(presence.Clients, client)
	}
	return presence.Part()
}
