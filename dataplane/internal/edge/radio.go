package edge

import (
	"maps"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// radio is a device whose edge is this pod, with what cannot be handed to another: timers and transactions.
type radio struct {
	*device.Device
	legs map[device.Call]*leg // at most one in each call
	gone bool
	reach
	regroupNotices regroupNotices
	ties

	expiry, subscriptionExpiry *loop.Timer

	sending  map[emergency.Subject]*delivery
	retry    *loop.Timer
	failures int
	timed    []emergency.ID // the alerts whose delivery is being timed
	// cancelling counts its cancels that await their answer. Nothing is told meanwhile, for the answer would seem to undo it.
	cancelling   int
	unanswered   []*signalling.Transaction // while it is Unconfirmed
	provisioning *signalling.Transaction
	announcing   *signalling.Transaction // of multicast bearers
	watches      map[*device.Subscription]*documentWatch
	// presence is what its subscriptions were last told.
	presence string
}

func (r *radio) legList() []*leg { return slices.Collect(maps.Values(r.legs)) }

func (e *Edge) radiosOf(user directory.Key) (local []*radio) {
	for _, d := range e.devices.byUser[user] {
		if r := e.radios[d.ID()]; r != nil {
			local = append(local, r)
		}
	}
	return local
}

// host makes this pod a device's edge.
func (e *Edge) host(d *device.Device) *radio {
	d.Term = d.Term.Next(e.config.Self)
	r := &radio{Device: d, legs: map[device.Call]*leg{}}
	e.radios[d.ID()] = r
	e.deviceCount.Inc()
	e.devices.put(d)
	e.involve(r)
	for _, group := range d.Affiliations {
		e.index(group, r, true)
	}
	e.track(r) // a request that is refused after the adoption is followed by no reconciling
	e.save(r)
	return r
}

// unhost ends this pod's service of a radio whose legs are gone already.
func (e *Edge) unhost(r *radio) {
	r.gone = true
	r.expiry.Stop()
	r.subscriptionExpiry.Stop()
	e.stopTelling(r)
	e.uninvolve(r)
	for _, group := range r.Affiliations {
		e.index(group, r, false)
	}
	e.telling.untrack(r)
	delete(e.unsaved, r)
	delete(e.radios, r.ID())
	e.deviceCount.Dec()
	if len(r.owed) > 0 {
		e.loop.Post(func() { e.sendOwedAfar(r) })
	}
}

func (e *Edge) index(group directory.Key, r *radio, affiliated bool) {
	if e.affiliated[group] == nil {
		e.affiliated[group] = radios{}
	}
	if e.affiliated[group][r] = struct{}{}; !affiliated {
		delete(e.affiliated[group], r)
	}
	if len(e.affiliated[group]) == 0 {
		delete(e.affiliated, group)
	}
}

func (e *Edge) watchExpiry(r *radio) {
	if r.expiry.Stop(); r.isVisitor() {
		e.watchVisitor(r)
		return
	}
	r.expiry = e.loop.After(e.clock.Until(r.Binding.Expires), func() { e.deregister(r, "its registration expired") })
}

// deregister ends a device with all that it has.
func (e *Edge) deregister(r *radio, why string) {
	e.log.Debug("device deregistered", "device", r.ID(), "cause", why)
	for _, l := range r.legList() {
		e.endLeg(l, why)
	}
	e.noteOffTheAir(r, why)
	e.leavePartners(r, why)
	e.unhost(r)
	e.devices.remove(r.ID())
	for _, watch := range r.Partners.Watches {
		e.notifyPartner(r, watch, "terminated;reason=deactivated")
	}
	for _, s := range r.Subscriptions {
		e.notify(r, s, "terminated;reason=deactivated", "")
	}
	e.notifyWatchers(r.User, "")
	gone := departure{r.ID(), r.Claim(), r.Receipts}
	e.config.Broadcast(Message{Gone: &gone})
	e.noteDeparture(gone)
	e.config.Save(r.ID(), nil)
}

// flowTo is the way to a radio: the flow that it registered on, unless a proxy asked to stay on the dialog's path.
func (e *Edge) flowTo(r *radio, d *device.Dialog) device.Flow {
	if r.isVisitor() {
		return e.flowToPartner(e.partnerOf(r.User), d)
	}
	flow := r.Binding.Flow
	if len(d.Route) == 0 {
		return flow
	}
	if !r.Binding.Proxied && e.stack.Usable(d.Flow) && !downgrades(flow, d.Flow) {
		flow = d.Flow
	}
	// Only a trusted proxy is sent to where a header says: anyone else could aim us at a third party.
	system := e.directory.System()
	hop, named := e.stack.NextHop(e.routeToDial(r.Binding, d.Route), flow.Transport)
	if !named || !e.fromProxy(flow) || !system.Trusts(hop.Remote.Addr()) {
		return flow
	}
	sameProxy := hop.Transport == flow.Transport && hop.Remote.Addr() == flow.Remote.Addr()
	if sameProxy && e.stack.Usable(flow) && (flow.Transport != device.UDP || hop.Remote == flow.Remote) {
		return flow
	}
	return e.protect(hop, flow)
}

const (
	icsi        = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	mcpttTag    = ";+g.3gpp.mcptt"
	icsiTag     = `;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	onlyIfMCPTT = ";require;explicit"
)

// serviceHeaders go in every request that the server sends a radio outside a dialog.
func (e *Edge) serviceHeaders() []sip.Header {
	return []sip.Header{
		sip.NewHeader("Accept-Contact", "*"+mcpttTag+onlyIfMCPTT),
		sip.NewHeader("Accept-Contact", "*"+icsiTag+onlyIfMCPTT),
		sip.NewHeader("P-Asserted-Service", icsi),
		e.assertedIdentity(),
	}
}

func (e *Edge) assertedIdentity() sip.Header {
	return sip.NewHeader("P-Asserted-Identity", "<"+e.psi()+">")
}

// contactURI is where a radio sends its requests in a dialog.
func (e *Edge) contactURI(r *radio, d *device.Dialog, user string) string {
	flow := e.flowTo(r, d)
	return e.stack.Contact(user, flow, d, e.phases[flow.Pod] == leaving)
}
