package edge

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// askAgainAfter is the pause before a partner that answers its probes is asked again for what it has failed to do.
const askAgainAfter = 5 * time.Second

// onVisitorsPublish affiliates a visitor to one group, or ends that (TS 24.379 9.2.2.3.3).
func (e *Edge) onVisitorsPublish(req *request, group *directory.Group) *refusal {
	r := req.radio
	data, lifetime, f := publication(req, signalling.Header(req, "sip-if-match"), body.TypePresence)
	switch {
	case f != nil:
		return f
	case lifetime != 0 && lifetime != forever:
		return mustNotExpire
	}
	wanted := lifetime != 0 && r.Affiliated(group.Key)
	if data != nil {
		presence, err := body.ParseGroupPresence(data, req.user.Is)
		if err != nil {
			return malformed(err)
		}
		wanted = lists(presence, req.info.ClientID)
	}
	e.acceptPublish(req, &r.PresenceETag, lifetime)
	if wanted && !r.Affiliated(group.Key) { // its radio may have restarted
		for i, receipt := range r.Receipts {
			r.Receipts[i].Forgotten = receipt.Forgotten || receipt.Group == group.Key
		}
	}
	e.setAffiliated(r, group.Key, wanted)
	e.resume(r, false)
	return nil
}

// lists reports whether a client is affiliated. Where either side names none, any is.
func lists(presence body.GroupPresence, clientID string) bool {
	return slices.ContainsFunc(presence.Clients, func(client string) bool { return client == clientID || client == "" || clientID == "" })
}

func (e *Edge) setAffiliated(r *radio, group directory.Key, affiliated bool) {
	groups := slices.DeleteFunc(slices.Clone(r.Affiliations), func(other directory.Key) bool { return other == group })
	if affiliated {
		groups = append(groups, group)
	}
	e.affiliate(r, groups, "")
}

// onVisitorsSubscribe lets a partner watch one affiliation. A new subscription takes the place of the last.
func (e *Edge) onVisitorsSubscribe(req *request, group *directory.Group) *refusal {
	r := req.radio
	watch := &device.PartnerAffiliation{Group: group.Key, Subscription: req.Dialog(r.Binding.Contact)}
	if f := e.renewWatch(req, watch); f != nil {
		return f
	}
	e.devices.put(r.Device)
	return nil
}

func (e *Edge) renewWatch(req *request, watch *device.PartnerAffiliation) *refusal {
	r := req.radio
	lifetime, f := expiresOf(req, forever)
	if f != nil {
		return f
	}
	req.Respond(sip.StatusOK, nil, expires(lifetime), sip.NewHeader("Contact", e.contactFor(e.partnerOf(r.User), &watch.Subscription)))
	e.unwatch(r, func(other *device.PartnerAffiliation) bool { return other.Group == watch.Group })
	if lifetime == 0 {
		e.notifyPartner(r, watch, "terminated;reason=timeout")
		return nil
	}
	watch.State, r.Partners.Watches = "", append(r.Partners.Watches, watch)
	return nil
}

func (e *Edge) unwatch(r *radio, which func(*device.PartnerAffiliation) bool) {
	r.Partners.Watches = slices.DeleteFunc(slices.Clone(r.Partners.Watches), which)
	e.save(r)
}

// reconcileWatches tells a partner of the affiliations that are not as it was last told.
func (e *Edge) reconcileWatches(r *radio) {
	for _, watch := range r.Partners.Watches {
		if watch.State != standingIn(r, watch.Group) && !r.renotify.Pending() && !e.linkTo(e.partnerOf(r.User)).down {
			e.notifyPartner(r, watch, "active;expires="+expires(forever).Value())
		}
	}
	e.summonVisitor(r)
}

func standingIn(r *radio, group directory.Key) device.AffiliationState {
	if r.Affiliated(group) && !r.gone {
		return device.Affiliated
	}
	return device.Unaffiliated
}

func (e *Edge) notifyPartner(r *radio, watch *device.PartnerAffiliation, state string) {
	presence := body.GroupPresence{Group: e.groupID(watch.Group), User: string(r.User)}
	if watch.State = standingIn(r, watch.Group); watch.State == device.Affiliated {
		presence.Clients = []string{r.ClientID}
	}
	e.send(r, signalling.Outgoing{Method: sip.NOTIFY, Dialog: &watch.Subscription, Parts: body.Parts{presence.Part()}, Headers: []sip.Header{
		sip.NewHeader("Event", presenceEvent), sip.NewHeader("Subscription-State", state),
		sip.NewHeader("Contact", e.contactFor(e.partnerOf(r.User), &watch.Subscription)),
	}}, func(res *sip.Response) {
		switch {
		case res.IsSuccess():
		case outOfReach(res.StatusCode) || res.IsServerError():
			if watch.State = ""; !r.renotify.Pending() {
				r.renotify = e.loop.After(askAgainAfter, func() { e.reconcile(r) })
			}
		default:
			e.unwatch(r, func(other *device.PartnerAffiliation) bool { return other == watch })
		}
	})
	e.save(r)
}
