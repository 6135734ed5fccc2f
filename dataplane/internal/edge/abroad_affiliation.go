package edge

import (
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// republishEvery mends what a partner has forgotten in a restart that was too quick for the probes.
const republishEvery = 5 * time.Minute

// publishing is the work on one affiliation at a partner. With neither field at work, a PUBLISH is due.
type publishing struct {
	tx   *signalling.Transaction
	next *loop.Timer
}

func (x *publishing) busy() bool { return x.tx != nil && !x.tx.Finished() }

func (x *publishing) stop() {
	if x.next.Stop(); x.busy() {
		x.tx.Abort()
	}
}

func (r *radio) publishingOf(group directory.Key) *publishing {
	if r.publishing == nil {
		r.publishing = map[directory.Key]*publishing{}
	}
	if r.publishing[group] == nil {
		r.publishing[group] = &publishing{}
	}
	return r.publishing[group]
}

// affiliateAbroad makes the partners' groups among those that a radio has published its whole set of them. Groups of
// ours come first under the user's limit.
func (e *Edge) affiliateAbroad(r *radio, published []body.Affiliation, local []directory.Key) {
	var wanted []directory.Key
	for _, a := range published {
		if p, key := e.directory.FindPartner(a.Group); p != nil && p.Offers(key) && !slices.Contains(wanted, key) {
			wanted = append(wanted, key)
		}
	}
	if limit := e.directory.User(r.User).MaxAffiliations; limit > 0 {
		wanted = wanted[:min(len(wanted), max(0, limit-len(local)))]
	}
	for _, a := range r.Partners.Affiliations {
		if !slices.Contains(wanted, a.Group) {
			r.Partners.Changed = e.clock.Now() // not for a partner's removal: an edge that prevails asks the partner itself
			e.withdraw(r, a)
		}
	}
	for _, group := range wanted {
		e.wantAbroad(r, group)
	}
}

// wantAbroad has the next reconcile ask for an affiliation, and reports whether that is new.
func (e *Edge) wantAbroad(r *radio, group directory.Key) bool {
	if r.gone || r.Partners.Affiliation(group) != nil {
		return false
	}
	r.Partners.Affiliations = append(r.Partners.Affiliations, &device.PartnerAffiliation{Group: group, State: device.Affiliating})
	r.Partners.Changed, e.partners.involved[r] = e.clock.Now(), struct{}{}
	e.save(r)
	return true
}

func (e *Edge) dropAbroad(r *radio, a *device.PartnerAffiliation) {
	e.noteAbroad(r, a, "")
	r.publishingOf(a.Group).stop()
	delete(r.publishing, a.Group)
	r.Partners.Affiliations = slices.DeleteFunc(slices.Clone(r.Partners.Affiliations), func(other *device.PartnerAffiliation) bool { return other == a })
	e.save(r)
}

// withdraw tells the partner once. If that is lost, it learns from our refusal of the next thing that it sends.
func (e *Edge) withdraw(r *radio, a *device.PartnerAffiliation) {
	e.dropAbroad(r, a)
	if p := e.partnerOf(a.Group); p != nil && e.directory.User(r.User) != nil {
		e.publishAbroad(r, p, a.Group, false, nil)
	}
}

// leaveAbroad is withdraw for a radio that has not asked for it.
func (e *Edge) leaveAbroad(r *radio, a *device.PartnerAffiliation) {
	e.withdraw(r, a)
	e.notifyWatchers(r.User, "")
}

func (e *Edge) setStateAbroad(r *radio, a *device.PartnerAffiliation, state device.AffiliationState) {
	if a.State != state {
		e.noteAbroad(r, a, state)
		a.State = state
		e.save(r)
		e.notifyWatchers(r.User, "")
	}
}

// affiliationsAbroad are a device's, as its user's radios are told.
func affiliationsAbroad(d *device.Device) (shown []body.Affiliation) {
	for _, a := range d.Partners.Affiliations {
		if a.State != device.Deferred {
			shown = append(shown, body.Affiliation{Group: string(a.Group), Status: string(a.State)})
		}
	}
	return shown
}

func (e *Edge) reconcileAbroad(r *radio) {
	for _, a := range r.Partners.Affiliations {
		switch p, x := e.partnerOf(a.Group), r.publishingOf(a.Group); {
		case p == nil || !p.Offers(a.Group):
			e.leaveAbroad(r, a)
		case e.linkTo(p).down && a.State == device.Affiliating: // so that the radio waits no longer for its other groups
			e.explain(r, partnerDown(p).failing(a.Group))
			e.setStateAbroad(r, a, device.Deferred)
		case !e.linkTo(p).down && !x.busy() && !x.next.Pending():
			x.tx = e.publishAbroad(r, p, a.Group, true, func(res *sip.Response) { e.onPublishedAbroad(r, a, res) })
		}
	}
}

// askAgainAbroad is for a radio that has been out of reach. A PUBLISH has a partner send again what has failed.
func (r *radio) askAgainAbroad() {
	for _, x := range r.publishing {
		x.next.Stop()
	}
}

// reaffiliate leaves a group and comes back, so that the partner tells a radio that has restarted all that is going on.
func (e *Edge) reaffiliate(r *radio, a *device.PartnerAffiliation) {
	p, x, subscription := e.partnerOf(a.Group), r.publishingOf(a.Group), a.Subscription
	if p == nil || e.linkTo(p).down {
		return
	}
	x.stop()
	a.Subscription = device.Dialog{}
	leave := func(*sip.Response) {
		x.tx = e.publishAbroad(r, p, a.Group, false, func(*sip.Response) { e.reconcile(r) })
	}
	if subscription.RemoteTag == "" {
		leave(nil)
		return
	}
	// A NOTIFY of the leaving could reach the radio's last edge before news of the adoption, and be taken for a removal.
	x.tx = e.sendToPartner(p, e.subscriptionAbroad(r, p, a.Group, &subscription, 0), leave)
}

// doubt has all that a radio has at a partner asked for again, since the partner may have restarted.
func (e *Edge) doubt(r *radio, p *directory.Partner) {
	concerns := func(key directory.Key) bool {
		home := e.partnerOf(key)
		return home != nil && home.Name == p.Name
	}
	for group, x := range r.publishing {
		if concerns(group) {
			x.stop()
		}
	}
	for _, g := range r.gateways {
		g.far.mustOffer = g.far.mustOffer || concerns(g.With) && g.far.state == established
	}
	for _, l := range r.legs {
		l.mustOffer = l.mustOffer || r.isVisitor() && concerns(r.User) && l.state == established
	}
}

// publishAbroad lists all the user's radios that want the group, as TS 24.379 9.2.2.2.6 has it, and names the one that
// it speaks for.
func (e *Edge) publishAbroad(r *radio, p *directory.Partner, group directory.Key, wanted bool, done func(*sip.Response)) *signalling.Transaction {
	presence, lifetime := body.GroupPresence{Group: string(group), User: e.userID(r.User)}, uint32(0)
	for _, d := range e.devices.byUser[r.User] {
		if d.Partners.Affiliation(group) != nil && (wanted || d.ClientID != r.ClientID) {
			presence.Clients, lifetime = append(presence.Clients, d.ClientID), forever
		}
	}
	dialog := e.partnerDialog(p)
	return e.sendToPartner(p, signalling.Outgoing{
		Method: sip.PUBLISH, Dialog: &dialog, Parts: body.Parts{e.affiliationInfo(r, group), presence.Part()},
		Headers: append(e.serviceHeaders(), sip.NewHeader("Event", presenceEvent), expires(lifetime)),
	}, done)
}

func (e *Edge) affiliationInfo(r *radio, group directory.Key) body.Part {
	return body.Info{RequestURI: string(group), CallingUserID: e.userID(r.User), ClientID: r.ClientID}.Part()
}

func mayPass(res *sip.Response) bool {
	return outOfReach(res.StatusCode) || res.IsServerError() || res.StatusCode == sip.StatusTemporarilyUnavailable
}

// challenges reports whether a partner takes us for a stranger: it is yet to declare us, or to get its directory back.
func challenges(res *sip.Response) bool {
	return res.StatusCode == sip.StatusUnauthorized || res.StatusCode == sip.StatusProxyAuthRequired
}

func (e *Edge) publishAgain(r *radio, a *device.PartnerAffiliation, after time.Duration) {
	x := r.publishingOf(a.Group)
	x.next.Stop()
	x.next = e.loop.After(after, func() { e.reconcile(r) })
}

func (e *Edge) onPublishedAbroad(r *radio, a *device.PartnerAffiliation, res *sip.Response) {
	switch p := e.partnerOf(a.Group); {
	case p == nil:
	case res.IsSuccess():
		e.subscribeAbroad(r, p, a)
	case mayPass(res), challenges(res):
		if e.publishAgain(r, a, askAgainAfter); a.State == device.Affiliating || a.State == device.Affiliated && challenges(res) {
			e.explain(r, failureAt(p, a.Group, res))
			e.setStateAbroad(r, a, device.Deferred)
		}
	default:
		e.explain(r, failureAt(p, a.Group, res))
		e.refusedAbroad(r, a)
	}
}

// explain tells a radio why a group is about to be missing from its affiliations, as a NOTIFY has no place for that.
func (e *Edge) explain(r *radio, why body.FailedGroup) {
	if info := (body.Info{RequestURI: e.userID(r.User)}); r.Binding.MCPTT {
		info.Failed = &body.Failed{Groups: []body.FailedGroup{why}}
		e.sendMessage(r, body.Parts{info.Part()}, nil)
	}
}

func (e *Edge) refusedAbroad(r *radio, a *device.PartnerAffiliation) {
	e.dropAbroad(r, a)
	e.notifyWatchers(r.User, "")
	e.reconcile(r)
}

func (e *Edge) subscriptionAbroad(r *radio, p *directory.Partner, group directory.Key, d *device.Dialog, lifetime uint32) signalling.Outgoing {
	return signalling.Outgoing{
		Method: sip.SUBSCRIBE, Dialog: d, Parts: body.Parts{e.affiliationInfo(r, group)},
		Headers: append(e.serviceHeaders(), sip.NewHeader("Event", presenceEvent), expires(lifetime),
			sip.NewHeader("Accept", body.TypePresence), sip.NewHeader("Contact", e.contactFor(p, d))),
	}
}

// subscribeAbroad asks how an affiliation stands, and to be told when it is taken away.
func (e *Edge) subscribeAbroad(r *radio, p *directory.Partner, a *device.PartnerAffiliation) {
	if a.Subscription.RemoteTag == "" {
		a.Subscription = e.partnerDialog(p)
	}
	e.save(r)
	e.flush() // the NOTIFY may come to any pod
	r.publishingOf(a.Group).tx = e.sendToPartner(p, e.subscriptionAbroad(r, p, a.Group, &a.Subscription, forever), func(res *sip.Response) {
		e.publishAgain(r, a, republishEvery-rand.N(republishEvery/10))
		switch {
		case res.IsSuccess():
			signalling.Confirm(&a.Subscription, res)
			if e.save(r); a.State != device.Affiliated { // in case the NOTIFY never comes
				e.publishAgain(r, a, askAgainAfter)
			}
		case res.StatusCode == sip.StatusCallTransactionDoesNotExists && a.Subscription.RemoteTag != "":
			a.Subscription = device.Dialog{}
			e.subscribeAbroad(r, p, a)
		case mayPass(res):
			e.publishAgain(r, a, askAgainAfter)
			fallthrough
		default: // its 200 to the PUBLISH is all that there is to go by
			e.setStateAbroad(r, a, device.Affiliated)
		}
	})
}

func (e *Edge) onPartnersNotify(req *request, r *radio, a *device.PartnerAffiliation) *refusal {
	data := req.parts.Find(body.TypePresence)
	presence, err := body.ParseGroupPresence(data, req.user.Is)
	if data != nil && err != nil {
		return malformed(err)
	}
	if d := &a.Subscription; d.RemoteTag == "" { // it has overtaken the 200
		d.RemoteTag, d.Route = req.FromTag(), signalling.List(req, "record-route")
	}
	signalling.Retarget(&a.Subscription, req.Contact())
	req.Respond(sip.StatusOK, nil)
	switch x := r.publishingOf(a.Group); {
	case data != nil && lists(presence, r.ClientID):
		if a.State != device.Affiliated && !x.busy() {
			e.publishAgain(r, a, republishEvery)
		}
		e.setStateAbroad(r, a, device.Affiliated)
	case data != nil && (!x.busy() || x.tx.Method() != sip.PUBLISH): // else a newer word is on its way
		e.refusedAbroad(r, a)
		return nil
	}
	if strings.HasPrefix(strings.ToLower(signalling.Header(req, "subscription-state")), "terminated") {
		a.Subscription = device.Dialog{}
		e.publishAgain(r, a, askAgainAfter)
	}
	return nil
}
