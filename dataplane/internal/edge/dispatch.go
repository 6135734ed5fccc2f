package edge

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A dispatcher changes another user's affiliations (TS 24.379 9.2.1): outright by PUBLISH, or by a MESSAGE that asks
// their radios to.

// ordersKeptFor outlasts the adoption of a lost pod's radios.
const ordersKeptFor = 30 * time.Second

var userOffTheAir = refuse(sip.StatusNotFound, "141 the user has no registered radio")

// order is such a change, for whichever pods have the user's radios.
type order struct {
	User, By directory.Key
	At       time.Time
	ClientID string          `json:",omitempty"` // none: all the user's radios
	Groups   []directory.Key `json:",omitempty"` // the whole set, of those that By has a say in
	// Command takes the place of Groups where the radios are only asked.
	Command *body.AffiliationCommand `json:",omitempty"`
}

// hasSay reports whether a dispatcher has a say in a user's affiliation to a group: one of the two must be their organisation's.
func hasSay(dispatcher, user, group directory.Key) bool {
	return dispatcher.SameNamespace(user) || dispatcher.SameNamespace(group)
}

func (e *Edge) dispatches(dispatcher *directory.User, user directory.Key) bool {
	inOwnGroup := func(group directory.Key) bool { return hasSay(dispatcher.Key, user, group) }
	return dispatcher.Permissions.Has(directory.AffiliateOthers) && (inOwnGroup(user) || slices.ContainsFunc(e.directory.GroupsOf(user), inOwnGroup))
}

// dispatched is the other user whom a request is about.
func (e *Edge) dispatched(req *request) (*directory.User, *refusal) {
	user := e.directory.FindUser(req.info.RequestURI)
	if user == nil || !e.dispatches(req.user, user.Key) {
		return nil, forAnotherUser
	}
	return user, nil
}

// orderedGroups refuses outright what a user's own PUBLISH would only leave out, since a dispatcher may not be watching.
func (e *Edge) orderedGroups(by, user *directory.User, ids []string) (groups []directory.Key, f *refusal) {
	for _, id := range ids {
		switch group := e.directory.FindGroup(id); {
		case group == nil:
			f = noSuchGroup
		case !hasSay(by.Key, user.Key, group.Key):
			f = notAllowed("the user and the group being another organisation's")
		case !group.Has(user.Key):
			f = notAMember
		default:
			groups = append(groups, group.Key)
			continue
		}
		return nil, refuse(f.status, f.warning+": "+id)
	}
	return groups, nil
}

func (e *Edge) publishForAnother(req *request) *refusal {
	user, f := e.dispatched(req)
	if f != nil {
		return f
	}
	// Nothing is kept of the publication itself, so any entity tag will do.
	data, lifetime, f := publication(req, signalling.Header(req, "sip-if-match"), body.TypePresence)
	if f != nil {
		return f
	}
	var orders []order
	switch {
	case lifetime == 0:
		orders = []order{{User: user.Key, By: req.user.Key}}
	case lifetime != forever:
		return mustNotExpire
	case data != nil:
		orders, f = e.readOrders(req.user, user, data)
	}
	if f == nil && len(e.devices.byUser[user.Key]) == 0 {
		f = userOffTheAir
	}
	if f != nil {
		return f
	}
	for _, o := range orders {
		e.giveOrder(o)
	}
	req.Respond(sip.StatusOK, nil, sip.NewHeader("SIP-ETag", signalling.NewToken()), expires(lifetime))
	return nil
}

// readOrders takes a lone tuple that is no radio's of the user's to be for them all.
func (e *Edge) readOrders(by, user *directory.User, data []byte) (orders []order, f *refusal) {
	presence, err := body.ParsePresence(data)
	if err != nil {
		return nil, malformed(err)
	}
	if presence.Entity != "" && !user.Is(presence.Entity) {
		return nil, malformed(errors.New("the presence document is not the served user's"))
	}
	devices := e.devices.byUser[user.Key]
	for _, client := range presence.Clients {
		o := order{User: user.Key, By: by.Key}
		if i := slices.IndexFunc(devices, func(d *device.Device) bool { return cmp.Or(d.TupleID, d.ClientID) == client.ID }); i >= 0 {
			o.ClientID = devices[i].ClientID
		} else if len(presence.Clients) > 1 {
			continue
		}
		var ids []string
		for _, a := range client.Affiliations {
			ids = append(ids, a.Group)
		}
		if o.Groups, f = e.orderedGroups(by, user, ids); f != nil {
			return nil, f
		}
		if user.MaxAffiliations > 0 && len(o.Groups) > user.MaxAffiliations {
			return nil, tooManyAffiliations
		}
		orders = append(orders, o)
	}
	return orders, nil
}

func (e *Edge) onAffiliationCommand(req *request) *refusal {
	user, f := e.dispatched(req)
	if f != nil {
		return f
	}
	command, err := body.ParseAffiliationCommand(req.parts.Find(body.TypeAffiliationCommand))
	if err != nil {
		return malformed(err)
	}
	if _, f := e.orderedGroups(req.user, user, slices.Concat(command.Affiliate, command.Deaffiliate)); f != nil {
		return f
	}
	if len(e.devices.byUser[user.Key]) == 0 {
		return userOffTheAir
	}
	e.giveOrder(order{User: user.Key, By: req.user.Key, Command: &command})
	req.Respond(sip.StatusOK, nil)
	return nil
}

func (e *Edge) giveOrder(o order) {
	e.log.Info("a dispatcher changes affiliations", "by", o.By, "user", o.User, "groups", o.Groups, "asked", o.Command != nil)
	o.At = e.clock.Now()
	e.config.Broadcast(Message{Order: &o})
	e.obey(o)
}

// obey has the user's radios here carry an order out, and keeps it for those whose own pod may have failed to.
func (e *Edge) obey(o order) {
	for _, r := range e.radiosOf(o.User) {
		if e.admitted(r) {
			e.carryOut(r, o)
			e.reconcile(r)
		}
	}
	if o.Command == nil {
		e.keepOrder(&o)
	}
}

func (o *order) replaces(old *order) bool { return old.By == o.By && old.ClientID == o.ClientID }

func (e *Edge) keepOrder(o *order) {
	e.orders[o.User] = append(slices.DeleteFunc(e.orders[o.User], o.replaces), o)
	e.loop.After(min(ordersKeptFor, e.clock.Until(o.At.Add(ordersKeptFor))), func() { unlist(e.orders, o.User, o) })
}

// tellOrders gives a peer those that are kept: a pod that has just started may be the one to adopt their radios.
func (e *Edge) tellOrders(peer pod.ID) {
	for _, kept := range e.orders {
		e.config.Send(peer, Message{KeptOrders: kept})
	}
}

// learnOrders takes those that this pod has missed.
func (e *Edge) learnOrders(kept []*order) {
	for _, o := range kept {
		if slices.ContainsFunc(e.orders[o.User], func(known *order) bool { return known.replaces(o) && !o.At.After(known.At) }) {
			continue
		}
		e.keepOrder(o)
		slices.SortStableFunc(e.orders[o.User], func(a, b *order) int { return a.At.Compare(b.At) })
		for _, r := range e.radiosOf(o.User) {
			e.reconcile(r)
		}
	}
}

// catchUpOrders carries out for a radio what its last pod did not.
func (e *Edge) catchUpOrders(r *radio) {
	changed := r.AffiliationsSince
	for _, o := range e.orders[r.User] {
		if o.At.After(changed) && o.At.After(r.Since) {
			e.carryOut(r, *o)
		}
	}
}

// carryOut leaves a radio in the groups where its user has raised something: that must not be silenced in passing.
func (e *Edge) carryOut(r *radio, o order) {
	switch {
	case o.ClientID != "" && o.ClientID != r.ClientID:
	case o.Command != nil:
		command := *o.Command
		command.Deaffiliate = slices.DeleteFunc(slices.Clone(command.Deaffiliate), func(id string) bool {
			group := e.directory.FindGroup(id)
			return group != nil && e.hold(r, group.Key) == heldByEmergency
		})
		if len(command.Affiliate)+len(command.Deaffiliate) > 0 {
			e.sendMessage(r, body.Parts{body.Info{RequestURI: e.userID(o.User), CallingUserID: e.userID(o.By)}.Part(), command.Part()}, nil)
		}
	default:
		kept := slices.DeleteFunc(slices.Clone(r.Affiliations), func(group directory.Key) bool {
			return hasSay(o.By, o.User, group) && e.hold(r, group) != heldByEmergency
		})
		e.affiliateAs(affiliating{by: e.userID(o.By)}, r, append(kept, o.Groups...))
	}
}
