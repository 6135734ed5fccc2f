package edge

import (
	"cmp"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// notAuthorised has no code of its own in TS 24.379: the body of the 403 tells what stands.
var notAuthorised = notAllowed("the emergency policy")

var noTarget = refuse(sip.StatusNotFound, "142 the alert names no group, and the user has no emergency target")

// onMessage takes an alert, a cancel that is made outside a call (TS 24.379 12.1), or a location report.
func (e *Edge) onMessage(req *request) *refusal {
	unreadable := e.takeLocation(req)
	switch info := req.info; {
	case info.Alert == body.True:
		return e.onAlert(req, false)
	case info.Alert == body.False || info.Emergency == body.False || info.ImminentPeril == body.False:
		return e.onCancel(req)
	case req.parts.Find(body.TypeUsage) != nil:
		return e.onListeningReport(req)
	case req.parts.Find(body.TypeRegroup) != nil:
		return e.onRegroup(req)
	case req.parts.Find(body.TypeAffiliationCommand) != nil:
		return e.onAffiliationCommand(req)
	case req.parts.Find(body.TypeLocation) != nil && unreadable != nil:
		return malformed(unreadable)
	case req.parts.Find(body.TypeLocation) != nil:
		req.Respond(sip.StatusOK, nil)
		return nil
	case req.parts.Find(body.TypeInfo) == nil:
		return refuse(sip.StatusUnsupportedMediaType, "the MESSAGE has no mcptt-info or location body", acceptedTypes)
	}
	return malformed(errors.New("the MESSAGE neither raises an alert nor cancels anything"))
}

func (e *Edge) onAlert(req *request, unverified bool) *refusal {
	refused := body.Info{Alert: body.False}
	group := e.servingFor(req.user, e.ownPartOf(e.alertedGroup(req), req.radio))
	switch {
	case group == nil && req.info.RequestURI == "":
		return noTarget.withInfo(refused)
	case group == nil:
		return noSuchGroup.withInfo(refused)
	case group.TemplateOnly:
		return alertToTemplate.withInfo(refused)
	case !group.Has(req.user.Key):
		return notAffiliated.withInfo(refused)
	}
	press := e.press(req, group)
	press.Unverified, press.Redirected = unverified, directory.Canonical(group.ID) != directory.Canonical(req.target())
	outcome := e.ledger.Raise(press, &e.issuer)
	if outcome.Refused() {
		return notAuthorised.withInfo(refused)
	}
	e.confirm(req, group, outcome, body.Info{Alert: body.True, AlertReceived: body.True, Announce: body.Announcement(req.user.Emergency.Sending)})
	e.affiliateAlso(req.radio, group.Key)
	return nil
}

// alertedGroup is where a user's alert goes. The administrator's choice comes before the radio's, and the alert is sent
// there rather than refused: a radio that has not heard of the choice must still have a button that works.
func (e *Edge) alertedGroup(req *request) *directory.Group {
	targets, named := req.user.Emergency, e.directory.FindUser(req.target())
	fixed, recipient := e.directory.Group(targets.Group), e.directory.User(targets.User)
	switch {
	case named != nil && named.Key == targets.PrivateCallTo:
		recipient = named
	case fixed != nil:
		return fixed
	case recipient != nil:
	case named != nil && named != req.user && targets.PrivateCallTo == "" && req.user.Permissions.Has(directory.PrivateCall):
		recipient = named
	default:
		return e.directory.FindGroup(req.target())
	}
	return emergency.Private(req.user, recipient, req.user)
}

// press is what a request asks for by its alert's indicator. Without a location of its own it has the last known.
func (e *Edge) press(req *request, group *directory.Group) emergency.Press {
	return emergency.Press{
		Group: group, Constituent: e.namedConstituent(req), User: e.withServedTargets(req.user),
		ClientID: req.radio.ClientID, Alert: req.info.Alert == body.True, Now: e.clock.Now(),
		Location: e.lastKnown(req.radio), PersonDown: req.info.PersonDown, NearbyRadiusMeters: req.info.NearbyRadiusMeters,
	}
}

// confirm commits a MESSAGE's outcome, and then sends its 200 and its receipt.
func (e *Edge) confirm(req *request, group *directory.Group, outcome emergency.Outcome, receipt body.Info) {
	r := req.radio
	receipt.RequestURI, receipt.ClientID = req.user.ID, cmp.Or(req.info.ClientID, r.TupleID, r.ClientID)
	address(&receipt, group.Key, group.ID)
	defer e.noteShortfall(req, outcome)
	e.commit(outcome.Delta, r, func() {
		req.Respond(sip.StatusOK, nil)
		e.sendMessage(r, body.Parts{receipt.Part()}, nil)
	})
}

// address says in which group, or to which user, something was raised.
func address(info *body.Info, group directory.Key, id string) {
	if _, private := emergency.Recipient(group); private {
		info.CalledPartyID = id
	} else {
		info.CallingGroupID = id
	}
}

func (e *Edge) sendMessage(r *radio, parts body.Parts, done func(*sip.Response)) *signalling.Transaction {
	return e.sendAsMessage(r, signalling.Outgoing{Parts: parts}, done)
}

// sendAsMessage completes a request that has only its body.
func (e *Edge) sendAsMessage(r *radio, out signalling.Outgoing, done func(*sip.Response)) *signalling.Transaction {
	t := &e.telling
	if system := e.directory.System(); t.system != system {
		t.system, t.psi, t.headers = system, e.psi(), e.serviceHeaders()
	}
	dialog := signalling.NewDialog(t.psi, r.Binding)
	out.Method, out.Dialog, out.Headers = sip.MESSAGE, &dialog, t.headers
	return e.send(r, out, done)
}

// Unverified alerts that one pod takes: in one user's name, and in all. Beyond that they are challenged like any other
// request, so a flood cannot shut out a radio that has its password.
const (
	unverifiedEvery, unverifiedBurst       = 10 * time.Second, 3
	allUnverifiedEvery, allUnverifiedBurst = 50 * time.Millisecond, 200
)

// strangerMayAlert reports whether a request from a radio that is not registered is an alert that policy lets in.
func (e *Edge) strangerMayAlert(req *request) bool {
	if req.Method != sip.MESSAGE || req.info.Alert != body.True || req.user == nil {
		return false
	}
	group := e.alertedGroup(req)
	if group == nil || !group.Policy.Alert.AllowUnauthenticated || !group.Members[req.user.Key].Rights.Has(directory.RaiseAlert) {
		return false
	}
	if to, private := emergency.Recipient(group.Key); private && to != req.user.Emergency.User && to != req.user.Emergency.PrivateCallTo {
		return false // a stranger does not choose whom to alarm
	}
	if e.unverified[req.user.Key] == nil {
		e.unverified[req.user.Key] = rate.NewLimiter(rate.Every(unverifiedEvery), unverifiedBurst)
	}
	return e.unverified[req.user.Key].Allow() && e.allUnverified.Allow()
}

// orAsStranger serves an alert whose login failed, where one with no login at all would have been.
func (e *Edge) orAsStranger(req *request, failure *refusal) *refusal {
	if failure != later && failure.status != sip.StatusUnauthorized && e.strangerMayAlert(req) {
		return e.onStrangersAlert(req)
	}
	return failure
}

// onStrangersAlert serves it through a radio that lasts only for its receipt.
func (e *Edge) onStrangersAlert(req *request) *refusal {
	if req.user.Disabled || req.namesSuspended() {
		return authorisationFailed.withInfo(body.Info{Alert: body.False})
	}
	from := req.Dialog(req.From().Address.String())
	req.radio = &radio{gone: true, Device: &device.Device{
		User: req.user.Key, Binding: device.Binding{Identity: from.RemoteURI, Contact: from.Target, Flow: req.Flow},
	}}
	req.radio.Location, _ = e.locationOf(req) // an unreadable one never loses the alert
	return e.onAlert(req, true)
}
