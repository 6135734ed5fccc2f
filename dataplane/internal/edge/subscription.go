package edge

import (
	"cmp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// maxSubscriptions is for one device. One more displaces the oldest, which a client that restarted has forgotten.
const maxSubscriptions = 4

func (e *Edge) onSubscribe(req *request) *refusal {
	event := signalling.Header(req, "event")
	if name, _ := signalling.Cut(event, ""); name != "presence" {
		return badEvent
	}
	if f := servedUser(req); f != nil {
		return f
	}
	r := req.radio
	// A SUBSCRIBE that is repeated as a new transaction keeps its dialog, and so our tag.
	for _, s := range r.Subscriptions {
		if s.Dialog.CallID == req.CallID().Value() && s.Dialog.RemoteTag == req.FromTag() {
			req.UseTag(s.Dialog.LocalTag)
			return e.renew(req, s)
		}
	}
	return e.renew(req, &device.Subscription{Dialog: req.Dialog(r.Binding.Contact), Event: event})
}

func (e *Edge) onResubscribe(req *request) *refusal {
	for _, s := range req.radio.Subscriptions {
		if s.Dialog.LocalTag == req.ToTag() && req.Method == sip.SUBSCRIBE {
			signalling.Retarget(&s.Dialog, req.Contact())
			return e.renew(req, s)
		}
	}
	return noSuchDialog
}

// renew starts, refreshes or ends a subscription. Each is answered with the state.
func (e *Edge) renew(req *request, s *device.Subscription) *refusal {
	r := req.radio
	lifetime, f := expiresOf(req, forever)
	if f != nil {
		return f
	}
	req.Respond(sip.StatusOK, nil, expires(lifetime), e.subscriptionContact(r, s))
	e.unsubscribe(r, s)
	if lifetime == 0 {
		e.notify(r, s, "terminated;reason=timeout", "")
		return nil
	}
	s.Expires = e.clock.Now().Add(time.Duration(lifetime) * time.Second)
	r.Subscriptions = append(r.Subscriptions[max(0, len(r.Subscriptions)+1-maxSubscriptions):], s)
	e.devices.put(r.Device)
	e.watchSubscriptions(r)
	r.presence = string(e.presenceOf(r.User, "").Data)
	e.notify(r, s, e.activeState(s), "")
	return nil
}

func (e *Edge) unsubscribe(r *radio, s *device.Subscription) {
	r.Subscriptions = slices.DeleteFunc(slices.Clone(r.Subscriptions), func(other *device.Subscription) bool { return other == s })
	e.save(r)
}

// watchSubscriptions ends a radio's subscriptions as they expire.
func (e *Edge) watchSubscriptions(r *radio) {
	r.subscriptionExpiry.Stop()
	if len(r.Subscriptions) == 0 {
		return
	}
	first := slices.MinFunc(r.Subscriptions, func(a, b *device.Subscription) int { return a.Expires.Compare(b.Expires) })
	r.subscriptionExpiry = e.loop.After(e.clock.Until(first.Expires), func() {
		if slices.Contains(r.Subscriptions, first) {
			e.unsubscribe(r, first)
			e.notify(r, first, "terminated;reason=timeout", "")
		}
		e.watchSubscriptions(r)
	})
}

func (e *Edge) activeState(s *device.Subscription) string {
	return "active;expires=" + wholeSeconds(e.clock.Until(s.Expires))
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
				e.notify(r, s, e.activeState(s), pid)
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

func (e *Edge) notify(r *radio, s *device.Subscription, state, pid string) {
	out := signalling.Outgoing{Method: sip.NOTIFY, Dialog: &s.Dialog, Headers: []sip.Header{
		sip.NewHeader("Event", s.Event), sip.NewHeader("Subscription-State", state), e.subscriptionContact(r, s),
	}}
	if e.directory.User(r.User) != nil {
		out.Parts = body.Parts{e.presenceOf(r.User, pid)}
	}
	e.send(r, out, func(res *sip.Response) {
		switch {
		case res.StatusCode == sip.StatusCallTransactionDoesNotExists:
			e.unsubscribe(r, s)
		case !res.IsSuccess():
			r.presence = "" // out of coverage, perhaps: it is told when it next registers
		}
	})
	e.save(r)
}

func (e *Edge) subscriptionContact(r *radio, s *device.Subscription) sip.Header {
	return sip.NewHeader("Contact", "<"+e.contactURI(r, &s.Dialog, "mcptt")+">")
}
