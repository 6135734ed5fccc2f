package edge

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Service authorisation (TS 24.379 7.3): a token in REGISTER, or in the PUBLISH of a client's settings.

// nobodyAt is the user of a pool radio at which no one has logged in. Its key is no resource's, and gives it a rate of its own.
func nobodyAt(identity string) *directory.User {
	return &directory.User{Key: directory.KeyOf("", directory.Canonical(identity))}
}

// registrant gives the user whom a REGISTER is for, once it has proved that. Claimed is who it says.
func (e *Edge) registrant(req *request, claimed *directory.User, asserted bool) (*directory.User, *refusal) {
	identity := req.ToURI()
	vouched := asserted && among(e.identitiesOf(req, identity), identity)
	if leaving := isLogOff(req); e.tokenOf(req) != "" && (!asserted || !leaving) {
		f := e.takeToken(req, tokenUse{within: leaving, fits: func(holder *directory.User) bool {
			return e.mayGoByAll(holder, append(e.identitiesOf(req, identity), identity)) && (!asserted || vouched || claimed == holder && holder.Is(identity))
		}})
		return req.token.user, f
	}
	if !asserted {
		if f := e.authenticate(req, claimed); f != nil {
			return nil, f
		}
	}
	switch {
	case claimed != nil && !claimed.Disabled && claimed.Is(identity):
		return claimed, nil
	case vouched && e.isFree(identity):
		return cmp.Or(e.userAt(req, identity, true), nobodyAt(identity)), nil
	}
	return nil, authorisationFailed
}

func (e *Edge) mayGoByAll(user *directory.User, identities []string) bool {
	return !slices.ContainsFunc(identities, func(identity string) bool { return !e.mayGoBy(user, identity) })
}

// isLogOff reports whether a REGISTER ends its own client's registration, and no other's.
func isLogOff(req *request) bool {
	var register signalling.Headers = req
	if req.core != nil && (req.core.lifetime == 0 || req.core.register == nil) {
		return req.core.lifetime == 0
	} else if req.core != nil {
		register = req.core.register
	}
	contact := contactToBind(register)
	return contact != nil && !contact.Address.Wildcard && withdraws(register, contact)
}

// authoriseBinding gives a REGISTER's binding the token that stands for it. D is the device that it refreshes, if any.
// One that needs a token and has none waits in the lobby, and the request is then done with.
func (e *Edge) authoriseBinding(req *request, clientID string, b *device.Binding, d *device.Device) (f *refusal, done bool) {
	if e.directory.System().OIDC == nil || len(clientID) > maxClientID {
		return nil, false
	}
	waiting := &device.Device{User: req.user.Key, ClientID: clientID, Binding: *b}
	borrowed := !req.user.Is(b.Identity)
	logsOff := !b.Expires.After(b.Renewed)
	if logsOff || borrowed && req.asserted { // a pool radio stays there, for whoever logs in next
		e.keepInLobby(waiting)
	}
	switch {
	case logsOff:
	case req.token.user != nil && !req.token.admits(d):
		return e.refuseToken(req, idms.Expired), true
	case req.token.user != nil:
		noteToken(b, req.token.grant)
		e.relieve(req.user.Key, *b)
	case continues(d, *b, borrowed):
		noteToken(b, d.Binding.Token)
	case !borrowed && !e.directory.System().RequiresToken():
	case !req.asserted && req.parts.Find(body.TypeInfo) != nil: // this is its service authorisation, then
		return refuse(authorisationFailed.status, authorisationFailed.warning, e.warning("an access token is required")), true
	default:
		if d != nil && borrowed {
			e.deregister(e.local(d), "the radio has started anew, perhaps in other hands")
		}
		if !borrowed {
			e.keepInLobby(waiting)
		}
		e.acceptRegister(req, waiting)
		return nil, true
	}
	return nil, false
}

// continues reports whether a REGISTER with no token is the refresh of a registration that had one.
func continues(d *device.Device, b device.Binding, borrowed bool) bool {
	if d == nil || d.Binding.Token == nil || !sameID(d.Binding.Identity, b.Identity) {
		return false
	}
	sameSource := d.Binding.Flow.SameSource(b.Flow) && (isVouched(b) || d.Binding.Origin == b.Origin) // a proxy's is many radios'
	return d.Binding.CallID == b.CallID || sameSource && (!borrowed || onlyPublished(d.Binding))
}

// noteToken leaves a password in status, for that of a rotation depends on it.
func noteToken(b *device.Binding, grant *directory.Grant) {
	if b.Token = grant; isVouched(*b) || b.Login == directory.TokenLogin {
		b.Credential = directory.AccessToken
	}
}

// isAuthorisation reports whether a request is the PUBLISH that brings a client's token.
func (e *Edge) isAuthorisation(req *request) bool {
	event, _ := signalling.Cut(signalling.Header(req, "event"), "")
	return req.Method == sip.PUBLISH && event == "poc-settings" && e.tokenOf(req) != "" && req.info.AccessToken != ""
}

// onAuthorisation authorises the client that a PUBLISH is from, and then takes its settings.
func (e *Edge) onAuthorisation(req *request) *refusal {
	lifetime, f := expiresOf(req, forever)
	if f != nil {
		return f
	} else if lifetime == 0 { // to log off it takes no good token, only to be the radio
		return e.serveOutOfDialog(req)
	}
	from := req.From().Address.String()
	identities := e.identitiesOf(req, from)
	if f := e.takeToken(req, tokenUse{fits: func(holder *directory.User) bool { return e.mayGoByAll(holder, identities) }}); f != nil {
		return f
	}
	_, req.asserted = e.claimedUser(req, from)
	req.user = req.token.user
	d, waiting := e.publisherOf(req, identities)
	if waiting == nil && e.forward(req, d) {
		req.token = verdict{} // its edge counts it
		return nil
	}
	if f := e.refuseAuthorisation(req, d); f != nil {
		return f
	}
	req.radio = e.authorisePublisher(req, d, waiting, identities[0])
	if !e.admitted(req.radio) { // its password has changed since it registered
		return notRegistered
	}
	e.follow(req)
	return e.publishSettings(req)
}

// publisherOf gives the device that a PUBLISH is from, and a later registration of that client's in the lobby. Either may be nil.
func (e *Edge) publisherOf(req *request, identities []string) (d, waiting *device.Device) {
	waiting = e.inLobby(req, identities)
	score := func(d *device.Device) int {
		switch sameWay := req.asserted && isVouched(d.Binding) || req.Flow.SameSource(d.Binding.Flow); {
		case waiting != nil && sameClient(d.ClientID, waiting.ClientID), namesItself(req, d):
			return 2
		case among(identities, d.Binding.Identity) && sameWay && !isAnotherClient(req, d):
			return 1
		}
		return 0
	}
	if d = e.devices.best(req.user.Key, score); d == nil || score(d) == 0 {
		return nil, waiting
	}
	if waiting != nil && !waiting.Binding.Renewed.After(d.Binding.Renewed) {
		return d, nil
	}
	return d, waiting
}

// refuseAuthorisation has what must be known before the client is let in.
func (e *Edge) refuseAuthorisation(req *request, d *device.Device) *refusal {
	_, _, f := publication(req, cmp.Or(d, &device.Device{}).SettingsETag, body.TypePocSettings)
	switch {
	case !req.token.admits(d):
		return e.refuseToken(req, idms.Expired)
	case req.namesSuspended():
		return authorisationFailed
	case req.aboutAnother():
		return forAnotherUser
	case req.leavesTLS(d):
		return registeredOverTLS
	case e.overRate(req, ""):
		return tooFast()
	case len(req.info.ClientID) > maxClientID:
		return clientIDTooLong
	case d == nil && len(e.devices.byUser[req.user.Key]) >= maxDevicesPerUser:
		return tooManyDevices
	}
	return f
}

var clientIDTooLong = malformed(fmt.Errorf("the client ID is over %d bytes", maxClientID))

// authorisePublisher makes or renews a PUBLISH's device.
func (e *Edge) authorisePublisher(req *request, d, waiting *device.Device, identity string) (r *radio) {
	b, clientID := e.publishedBinding(req, identity), req.info.ClientID
	switch {
	case waiting != nil:
		b, clientID = waiting.Binding, waiting.ClientID
	case d != nil && !onlyPublished(d.Binding):
		b = d.Binding
	}
	noteToken(&b, req.token.grant)
	e.relieve(req.user.Key, b)
	if d != nil {
		r = e.local(d)
	} else {
		r = e.host(&device.Device{User: req.user.Key, ClientID: cmp.Or(clientID, b.Contact), Since: e.clock.Now()})
		e.takeReceipts(r)
	}
	if req.info.ClientID != "" && !namesItself(req, r.Device) {
		r.TupleID = req.info.ClientID
	}
	before := r.Binding
	r.Binding = b
	r.followPath(before.Path)
	e.watchExpiry(r)
	e.save(r)
	e.flush()
	e.loop.Post(func() { // after the answer
		if !r.gone {
			e.welcome(r, before, d != nil)
			e.reconcile(r)
		}
	})
	return r
}

// publishedBinding is that of a client of which there is no REGISTER: it is reached where its PUBLISH came from.
func (e *Edge) publishedBinding(req *request, identity string) device.Binding {
	now := e.clock.Now()
	b := device.Binding{
		Identity: identity, Contact: identity, Flow: req.Flow, Renewed: now, Expires: now.Add(maxRegistration),
		Proxied: req.Proxied() || req.asserted, NAT: req.NAT(), MCPTT: true,
	}
	if contact := req.Contact(); contact != nil && !contact.Address.Wildcard {
		b.Contact = contact.Address.String()
	}
	if req.noteLogin(&b); req.asserted {
		b.Expires = now.Add(maxCoreRegistration)
	}
	return b
}

func onlyPublished(b device.Binding) bool { return b.Token != nil && b.CallID == "" }

// settingsLifetime tells a client that has no REGISTER to refresh when to publish again.
func (e *Edge) settingsLifetime(r *radio) uint32 {
	if onlyPublished(r.Binding) {
		return uint32(max(1, e.clock.Until(r.Binding.Expires).Round(time.Second)/time.Second))
	}
	return forever
}
