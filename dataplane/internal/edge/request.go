package edge

import (
	"errors"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// request is a SIP request on its way to being understood.
type request struct {
	*signalling.Request
	parts  body.Parts
	info   body.Info
	core   *thirdParty // in an IMS core's REGISTER
	fresh  *bool       // whether its nonce count was unused, once that is known
	waited bool        // for a reading of the provider's keys
	// Once it is authenticated:
	user       *directory.User
	asserted   bool                 // by a trusted proxy
	credential directory.Credential // if by a digest
	token      verdict              // if by an access token
	radio      *radio
}

var acceptedTypes = sip.NewHeader("Accept", strings.Join([]string{
	body.TypeSDP, body.TypeInfo, body.TypeLocation, body.TypeResourceLists, body.TypePresence, body.TypePocSettings, body.TypeRegroup, body.TypeUsage, "multipart/mixed",
}, ", "))

// knownOptions may be required. Those after the first two ask nothing of this server.
var knownOptions = []string{"timer", "path", "outbound", "resource-priority", "recipient-list-invite", "sec-agree"}

func (e *Edge) onRequest(req *signalling.Request) {
	if req.IsKeepAlive() {
		e.onKeepAlive(req.Flow)
	} else {
		e.handle(&request{Request: req})
	}
}

func (e *Edge) handle(req *request) {
	if f := e.serve(req); f != nil && f != later {
		e.deny(req, f)
	}
	e.countToken(req)
	if e.vouch(req); req.radio != nil {
		e.confirmAdoption(req.radio)
		e.reconcile(req.radio)
	}
}

func (e *Edge) serve(req *request) *refusal {
	switch {
	case req.Method == sip.OPTIONS:
		return e.onOptions(req)
	case !e.allows(req):
		return refuse(sip.StatusMethodNotAllowed, "the method is not served", sip.NewHeader("Allow", signalling.Allow))
	}
	known := func(option string) bool { return slices.Contains(knownOptions, strings.ToLower(option)) }
	if others := slices.DeleteFunc(signalling.List(req, "require"), known); len(others) > 0 {
		return refuse(sip.StatusBadExtension, "a required extension is not supported", sip.NewHeader("Unsupported", strings.Join(others, ",")))
	}
	if f := req.readBody(); f != nil {
		return f
	}
	if f := e.refuseStaleCancel(req); f != nil {
		return f
	}
	switch {
	case e.concernsPartner(req):
		return e.servePartners(req)
	case req.Method == sip.REGISTER:
		return e.onRegister(req)
	case req.inDialog():
		return e.serveInDialog(req)
	case e.isAuthorisation(req):
		return e.onAuthorisation(req)
	}
	return e.serveOutOfDialog(req)
}

func (req *request) readBody() *refusal {
	if signalling.Header(req, "content-encoding") != "" { // the parser has undone any that it knows
		return refuse(sip.StatusUnsupportedMediaType, body.ErrEncoding.Error(), sip.NewHeader("Accept-Encoding", body.Encodings))
	}
	var err error
	if req.parts, err = body.Split(signalling.Header(req, "content-type"), req.Body()); err != nil {
		return malformed(err)
	}
	if data := req.parts.Find(body.TypeInfo); data != nil {
		req.info, err = body.ParseInfo(data)
	}
	switch {
	case errors.Is(err, body.ErrEncrypted):
		return undecryptable
	case err != nil:
		return malformed(err)
	}
	return nil
}

func (e *Edge) serveOutOfDialog(req *request) *refusal {
	handle := map[sip.RequestMethod]func(*request) *refusal{
		sip.INVITE: e.onInvite, sip.MESSAGE: e.onMessage, sip.PUBLISH: e.onPublish, sip.SUBSCRIBE: e.onSubscribe,
	}[req.Method]
	if handle == nil {
		return noSuchDialog
	}
	user, asserted := e.claimedUser(req, req.From().Address.String())
	d := e.deviceOf(user, req)
	if e.forward(req, d) {
		return nil
	}
	proven := asserted || e.provenBySource(req, d) && e.sparedChallenge(req)
	// A radio that answers a challenge goes the ordinary way, unless that leads nowhere as it is not registered.
	if req.user = user; (d == nil || !proven && signalling.Header(req, "authorization") == "") && e.strangerMayAlert(req) {
		return e.onStrangersAlert(req)
	}
	if !proven {
		if f := e.authenticate(req, user); f != nil {
			return e.orAsStranger(req, f)
		}
	}
	switch {
	case user != nil && user.Disabled, req.namesSuspended():
		return authorisationFailed
	case d == nil, isAnotherClient(req, d) && req.info.Alert != body.True, req.mayBeSuspended(d, asserted), !e.admitted(e.local(d)):
		return notRegistered
	case req.leavesTLS(d):
		return registeredOverTLS
	case e.overRate(req, d.ClientID):
		return tooFast()
	}
	req.radio = e.local(d)
	e.follow(req)
	return e.orAbroad(req, handle)(req)
}

func (e *Edge) serveInDialog(req *request) *refusal {
	d, dialog := e.findDialog(req.ToTag())
	if d == nil { // its edge may not have told us of the dialog yet
		user, _ := e.claimedUser(req, req.From().Address.String())
		d = e.deviceOf(user, req)
	}
	if e.forward(req, d) || req.IsAck() {
		return nil
	}
	if dialog == nil || dialog.CallID != req.CallID().Value() || dialog.RemoteTag != "" && dialog.RemoteTag != req.FromTag() {
		return noSuchDialog
	}
	if req.user = e.directory.User(d.User); req.user == nil {
		return noSuchDialog
	}
	if f := e.believeRadio(req, d, dialog); f != nil {
		return f
	}
	if req.radio = e.local(d); !e.admitted(req.radio) {
		return noSuchDialog
	}
	if e.overRate(req, d.ClientID) {
		return tooFast()
	}
	e.follow(req)
	if seq := req.CSeq().SeqNo; seq > dialog.RemoteSeq || dialog.RemoteSeq == 0 {
		dialog.RemoteSeq = seq
	} else if req.Method != sip.BYE {
		return outOfOrder
	}
	e.save(req.radio)
	if l := e.legs[dialog.LocalTag]; l != nil {
		return e.serveInLeg(req, l)
	}
	return e.onResubscribe(req)
}

func (e *Edge) findDialog(tag string) (*device.Device, *device.Dialog) {
	if l := e.legs[tag]; l != nil {
		return l.radio.Device, &l.Dialog
	}
	d := e.devices.byTag[tag]
	if d == nil {
		return nil, nil
	}
	for _, s := range d.Subscriptions {
		if s.Dialog.LocalTag == tag {
			return d, &s.Dialog
		}
	}
	for _, l := range d.Legs {
		if l.ID() == tag && d.Term.Pod != e.config.Self {
			return d, &l.Dialog
		}
	}
	return nil, nil
}

// forward hands a request to its device's edge, if that is another pod that lives.
func (e *Edge) forward(req *request, d *device.Device) bool {
	return d != nil && e.peers[d.Term.Pod] && req.Forward(d.Term.Pod)
}

func (e *Edge) trusted(req *request) bool { return e.fromProxy(req.Flow) }

// claimedUser is whom a request says that it is from, or nil for a stranger. Asserted says that a trusted proxy
// vouches for the claim.
func (e *Edge) claimedUser(req *request, claim string) (user *directory.User, asserted bool) {
	if identities := signalling.List(req, "p-asserted-identity"); len(identities) > 0 && e.trusted(req) && !req.core.assertsItself(req) {
		for _, identity := range identities {
			if user = e.userAt(req, signalling.AddressURI(identity), true); user != nil {
				break
			}
		}
		return user, true
	}
	return e.userAt(req, claim, req.core != nil), req.core != nil
}

// deviceOf picks the user's device that a request is most likely from.
func (e *Edge) deviceOf(user *directory.User, req *request) *device.Device {
	if user == nil {
		return nil
	}
	return e.devices.best(user.Key, req.fits)
}

// resembles is 0 if nothing in a request points to a device.
func (req *request) resembles(d *device.Device) (score int) {
	if req.Flow.SameSource(d.Binding.Flow) && !d.Binding.Proxied {
		score += 4
	}
	if namesItself(req, d) {
		score += 2
	}
	if contact := req.Contact(); contact != nil && signalling.SameURI(contact.Address.String(), d.Binding.Contact) {
		score++
	}
	return score
}

// provenBySource reports whether the source alone shows a request to be a device's. A proxy's address does not, for
// every radio behind it has that source.
func (e *Edge) provenBySource(req *request, d *device.Device) bool {
	return d != nil && req.Flow.SameSource(d.Binding.Flow) &&
		!d.Binding.Proxied && len(d.Binding.Path) == 0 && !req.Proxied() && !e.trusted(req)
}

// isAnotherClient reports whether a request is from a client of the same user that is not registered.
func isAnotherClient(req *request, d *device.Device) bool {
	direct := req.Flow.SameSource(d.Binding.Flow) && !d.Binding.Proxied
	return req.info.ClientID != "" && !namesItself(req, d) && !isNameless(d) && !direct
}

func namesItself(req *request, d *device.Device) bool {
	return req.info.ClientID != "" && (sameClient(req.info.ClientID, d.ClientID) || sameClient(req.info.ClientID, d.TupleID))
}

// target is the group or user that a request is for. Older clients name it in the Request-URI.
func (req *request) target() string {
	if req.info.RequestURI != "" {
		return req.info.RequestURI
	}
	return req.Recipient.String()
}
