package edge

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var (
	cameBack       = refuse(sip.StatusLoopDetected, "the request has come back to the system that sent it")
	noTransit      = refuse(sip.StatusLoopDetected, "a partner's request is not passed on to a partner")
	noHopsLeft     = refuse(sip.StatusTooManyHops, "Max-Forwards has run out")
	untrusted      = notAllowed("the source not being trusted for that partner")
	notItsUser     = notAllowed("the user not being of the partner's domain")
	noPartnerCalls = refuse(sip.StatusForbidden, "107 private calls do not pass between these systems")
)

// senderOf is the identity in whose name a request is made.
func senderOf(req *request) string {
	if asserted := signalling.List(req, "p-asserted-identity"); len(asserted) > 0 {
		return signalling.AddressURI(asserted[0])
	}
	return req.From().Address.String()
}

// claimedPartner is the partner that a request says that it is from, or nil.
func (e *Edge) claimedPartner(req *request) *directory.Partner {
	sender, all := senderOf(req), e.directory.System().Partners
	if p, _ := e.directory.FindPartner(sender); p != nil || e.directory.FindUser(sender) != nil {
		return p
	}
	if i := slices.IndexFunc(all, func(p directory.Partner) bool { return sameID(p.PSI, sender) }); i >= 0 {
		return &all[i]
	}
	return nil
}

func sameID(a, b string) bool { return directory.Canonical(a) == directory.Canonical(b) }

// isOurOwn reports whether a request that was meant for a partner has been routed back here.
func (e *Edge) isOurOwn(req *request) bool {
	return len(e.directory.System().Partners) > 0 && sameID(senderOf(req), e.psi())
}

func (req *request) inDialog() bool {
	return req.ToTag() != "" && req.Method != sip.PUBLISH && req.Method != sip.MESSAGE
}

// concernsPartner reports whether a request is a partner's, or is in a dialog that leads to one.
func (e *Edge) concernsPartner(req *request) bool {
	switch {
	case len(e.directory.System().Partners) == 0:
		return false
	case req.inDialog() && e.partnerDialogOwner(req.ToTag()) != nil:
		return true
	}
	return e.isOurOwn(req) || e.claimedPartner(req) != nil
}

// allows reports whether a request's method is served. Only a partner has reason to send a NOTIFY.
func (e *Edge) allows(req *request) bool {
	return signalling.Allows(req.Method) || req.Method == sip.NOTIFY && e.concernsPartner(req)
}

// doubtProbe refuses the probe of a partner whose certificate is not believed, so that its status says so.
func (e *Edge) doubtProbe(req *request) *refusal {
	if len(e.directory.System().Partners) == 0 {
		return nil
	}
	if p := e.claimedPartner(req); p != nil && p.TLS != nil && !fromPartner(p, req.Flow) {
		return disbelieve(p)
	}
	return nil
}

func (e *Edge) servePartners(req *request) *refusal {
	p := e.claimedPartner(req)
	switch {
	case req.inDialog() && p != nil && fromPartner(p, req.Flow):
		return e.awaitDialog(req, time.Now().Add(dialogPatience))
	case req.inDialog():
		return e.serveInPartnerDialog(req)
	case p == nil:
		return cameBack
	case !fromPartner(p, req.Flow):
		return disbelieve(p)
	case !slices.Contains([]sip.RequestMethod{sip.INVITE, sip.MESSAGE, sip.PUBLISH, sip.SUBSCRIBE}, req.Method):
		return notAllowed("the method being none that a partner may begin with")
	}
	target, f := targetOf(req)
	if f != nil {
		return f
	}
	if other, _ := e.directory.FindPartner(target); other != nil {
		return noTransit
	}
	switch user := e.directory.FindUser(target); {
	case !fromControl(req):
		return e.serveVisitor(req, p, target)
	case user != nil:
		return e.serveFromAbroad(req, p, user)
	case req.IsInvite() && req.info.Broadcast && e.directory.FindGroup(target) != nil:
		return e.onPartnersBroadcast(req, p, e.directory.FindGroup(target))
	case req.IsInvite() && req.info.Broadcast:
		return noSuchGroup
	}
	return notRegistered
}

// targetOf is the group or the user that a request is for. A private call may list its callee apart.
func targetOf(req *request) (string, *refusal) {
	data := req.parts.Find(body.TypeResourceLists)
	if data == nil || !isPrivate(req.info) {
		return req.target(), nil
	}
	entries, err := body.ParseResourceList(data)
	switch {
	case err != nil:
		return "", malformed(err)
	case len(entries) > 1:
		return "", noCalledParty
	}
	return cmp.Or(strings.Join(entries, ""), req.target()), nil
}

func isPrivate(info body.Info) bool { return strings.EqualFold(info.SessionType, body.SessionPrivate) }

func isReceipt(info body.Info) bool {
	return info.AlertReceived != body.Absent || info.EmergencyReceived != body.Absent
}

func indicates(info body.Info) bool {
	return max(info.Alert, info.Emergency, info.ImminentPeril) != body.Absent
}

func raises(info body.Info) bool {
	return max(info.Alert, info.Emergency, info.ImminentPeril) == body.True
}

// fromControl tells a controlling function's request, on its way down to a user, from a user's on its way up.
func fromControl(req *request) bool {
	if req.IsInvite() {
		return req.Contact() != nil && req.Contact().Params.Has("isfocus")
	}
	return req.Method == sip.MESSAGE && (req.info.CallingGroupID != "" || req.info.CalledPartyID != "" || isReceipt(req.info))
}

// reconcilePartners is reconcile for what a radio has to do with partners.
func (e *Edge) reconcilePartners(r *radio) {
	if r.isVisitor() {
		e.reconcileWatches(r)
		return
	}
	if _, involved := e.partners.involved[r]; !involved {
		return
	}
	e.reconcileAbroad(r)
	for _, g := range slices.Clone(r.gateways) {
		e.reconcileGateway(g)
	}
	if len(r.gateways)+len(r.Partners.Affiliations) == 0 {
		delete(e.partners.involved, r)
	}
}
