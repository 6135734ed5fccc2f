package edge

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	// maxRegistration is also the default. It bounds how long a radio that vanished still counts as registered.
	maxRegistration   = time.Hour
	maxDevicesPerUser = 32
	maxClientID       = 256
)

// onRegister is served where it arrives, and makes that pod the device's edge. A mere refresh goes to the edge that the
// device has, or it would undo a hand-over.
func (e *Edge) onRegister(req *request) *refusal {
	if f := e.readThirdParty(req); f != nil {
		return f
	}
	identity := req.ToURI()
	user, asserted := e.claimedUser(req, identity)
	if user != nil && e.forward(req, e.refreshedBy(req, user)) {
		return nil
	}
	user, f := e.registrant(req, user, asserted)
	if f != nil {
		return f
	}
	req.user, req.asserted = user, asserted
	if e.overRate(req, "") {
		return tooFast()
	}
	if req.core != nil {
		return e.bindThirdParty(req)
	}
	contact := contactToBind(req)
	if contact == nil { // it only asks what is registered
		e.acceptRegister(req, nil)
		return nil
	}
	lifetime, err := askedLifetime(req, contact, maxRegistration)
	if err != nil {
		return malformed(err)
	}
	if contact.Address.Wildcard {
		return e.deregisterAll(req, lifetime)
	}
	return e.bind(req, contact, lifetime)
}

// refreshedBy gives the device that is bound by a REGISTER's Call-ID, on its very flow.
func (e *Edge) refreshedBy(req *request, user *directory.User) *device.Device {
	for _, d := range e.devices.byUser[user.Key] {
		if d.Binding.Flow == req.Flow && d.Binding.CallID == req.CallID().Value() {
			return d
		}
	}
	return nil
}

func (e *Edge) deregisterAll(req *request, lifetime time.Duration) *refusal {
	if lifetime != 0 {
		return malformed(errors.New("the Contact * needs Expires: 0"))
	}
	for _, d := range e.devices.byUser[req.user.Key] {
		if e.mayLogOff(req, d) {
			e.deregister(e.local(d), "the user logged off")
		}
	}
	e.acceptRegister(req, nil)
	return nil
}

func (e *Edge) bind(req *request, contact *sip.ContactHeader, lifetime time.Duration) *refusal {
	now := e.clock.Now()
	binding := device.Binding{
		Identity: req.ToURI(), Contact: signalling.URIText(&contact.Address), Path: signalling.List(req, "path"),
		Flow: req.Flow, Renewed: now, Expires: now.Add(lifetime), CallID: req.CallID().Value(), Seq: req.CSeq().SeqNo,
		Proxied: req.Proxied(), NAT: req.NAT(),
		MCPTT: contact.Params.Has(strings.TrimPrefix(mcpttTag, ";")) || req.parts.Find(body.TypeInfo) != nil,
	}
	req.noteLogin(&binding)
	req.core.reroute(&binding, contact)
	clientID := cmp.Or(req.info.ClientID, instanceOf(contact))
	d := e.boundDevice(req, clientID, binding)
	if lifetime > 0 && e.barsRegistration(req, clientID, binding, d) {
		return authorisationFailed
	}
	clientID = cmp.Or(clientID, binding.Contact)
	if f, done := e.authoriseBinding(req, clientID, &binding, d); done {
		return f
	}
	switch {
	case d != nil && d.Binding.CallID == binding.CallID && d.Binding.Seq > binding.Seq:
		return outOfOrder
	case lifetime == 0:
		if d != nil && e.mayLogOff(req, d) {
			e.deregister(e.local(d), "the radio logged off")
		}
		e.acceptRegister(req, nil)
		return nil
	case len(clientID) > maxClientID:
		return clientIDTooLong
	case d == nil && len(e.devices.byUser[req.user.Key]) >= maxDevicesPerUser:
		return tooManyDevices
	}
	var before device.Binding
	adopted := d != nil && d.Term.Pod != e.config.Self
	if binding = detached(binding, req.user); d != nil {
		req.radio = e.local(d)
		before, req.radio.Binding = req.radio.Binding, binding
	} else { // with its binding, so that it is indexed once
		req.radio = e.host(&device.Device{User: req.user.Key, ClientID: strings.Clone(clientID), Since: now, Binding: binding})
		e.takeReceipts(req.radio)
	}
	r := req.radio
	r.followPath(before.Path)
	e.confirmAdoption(r)
	e.watchExpiry(r)
	e.save(r)
	if adopted { // its last edge must know before a partner answers what welcome sends
		e.flush()
	} else {
		e.flushBefore(r, req.Flow) // so that the radio's next request is known at any pod
	}
	e.acceptRegister(req, r.Device)
	e.welcome(r, before, d != nil)
	return nil
}

// detached copies what a binding has cut from its request, which would else stay in memory for as long as it lasts.
func detached(b device.Binding, user *directory.User) device.Binding {
	b.CallID, b.Target, b.Instance = strings.Clone(b.CallID), strings.Clone(b.Target), strings.Clone(b.Instance)
	if b.Path = signalling.Detach(b.Path); b.Identity == user.ID {
		b.Identity = user.ID // one string for both
	}
	return b
}

// welcome catches up a radio that has just been bound. Known says that it had the binding before.
func (e *Edge) welcome(r *radio, before device.Binding, known bool) {
	binding := r.Binding
	// What was agreed over TLS, such as keys, must not be said again in plain.
	if known && (before.CallID != binding.CallID || downgrades(before.Flow, binding.Flow)) {
		e.startOver(r, !before.Flow.SameSource(binding.Flow))
		e.resume(r, false)
	} else {
		e.resume(r, before.Flow != binding.Flow || !slices.Equal(before.Path, binding.Path))
	}
	e.provision(r)
	e.notifyWatchers(r.User, "")
}

// startOver is for a radio that registers with a new Call-ID, and so has restarted (RFC 3261 10.2). Some clients
// change it with every refresh, so at the same address a re-INVITE finds out whether its legs are still there.
func (e *Edge) startOver(r *radio, newAddress bool) {
	e.stopTelling(r)
	r.forgetNotices()
	r.forgetRegroups()
	if newAddress {
		r.Subscriptions = nil
	}
	for _, l := range r.legList() {
		if l.mustOffer = true; newAddress || l.state == invited {
			e.replaceLeg(r, l.Call, func() { e.inviteLate(r, l.Call.Group()) })
		}
	}
	e.restartAbroad(r, newAddress)
	r.Reached, r.Provisioned = nil, 0
	e.forgetReports(r)
}

// resume catches a radio up that may have been out of reach: what has failed, or is on its way down a flow that it
// has left, is sent again now.
func (e *Edge) resume(r *radio, moved bool) {
	r.retry.Stop()
	if moved {
		e.stopTelling(r)
	}
	if moved || !r.lostAt.IsZero() {
		r.askAgainAbroad()
	}
	for _, group := range r.Affiliations {
		name := device.Call(group)
		// An invitation is made anew unless all that has changed is the socket: it names the radio's old address or route.
		if l := r.legs[name]; l != nil && l.state == invited && moved && (r.Binding.Proxied || !l.Dialog.Flow.SameSource(r.Binding.Flow)) {
			e.replaceLeg(r, name, func() { e.inviteLate(r, group) })
		} else if s := e.sessions[name]; s != nil && r.Reached[name] != s.ID {
			e.inviteLate(r, group)
		}
	}
	if moved {
		e.redirect(r)
	}
	e.sendOwed(r)
}

// acceptRegister lists the user's bindings, the radio's own first since some clients read no further.
func (e *Edge) acceptRegister(req *request, own *device.Device) {
	if req.core != nil {
		req.core.accept(req, len(e.devices.byUser[req.user.Key]))
		return
	}
	secondsLeft := func(d *device.Device) string { return wholeSeconds(e.clock.Until(d.Binding.Expires)) }
	contact := func(d *device.Device) sip.Header {
		return sip.NewHeader("Contact", "<"+d.Binding.Contact+">;expires="+secondsLeft(d))
	}
	var headers []sip.Header
	var parts body.Parts
	devices := e.devices.byUser[req.user.Key]
	if own != nil {
		headers = append(req.GetHeaders("Path"), contact(own), sip.NewHeader("Expires", secondsLeft(own)))
		if len(devices) > 1 {
			parts = body.Parts{body.Info{MultipleDevices: body.True}.Part()}
		}
	}
	for _, d := range devices {
		if d != own {
			headers = append(headers, contact(d))
		}
	}
	req.Respond(sip.StatusOK, parts, headers...)
}
