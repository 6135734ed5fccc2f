package edge

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// For a user of ours in a partner's group, or calling a partner's user, this system is only the participating function.
// It says who the user is, and passes requests up and answers down.

// ties are what a radio has with partners that cannot be handed to another pod.
type ties struct {
	gateways   []*gateway
	publishing map[directory.Key]*publishing

	// A visitor's:
	counted  *link
	renotify *loop.Timer
	// asked is what a radio has raised with its last broadcast to a partner's group, and likewise for its envoys.
	asked raisedAbroad
}

type raisedAbroad struct{ Emergency, Alert, ImminentPeril body.Ind }

// destination is a partner's group or user.
type destination struct {
	partner *directory.Partner
	key     directory.Key
	private bool
}

// alertType keeps a partner from taking an alert to one user for one to a group that our users may not use.
func (to destination) alertType() string {
	if to.private {
		return body.SessionPrivate
	}
	return ""
}

// orAbroad gives the handler of a radio's request: the usual one, unless the request is for a partner.
func (e *Edge) orAbroad(req *request, usual func(*request) *refusal) func(*request) *refusal {
	if len(e.directory.System().Partners) == 0 || !req.IsInvite() && req.Method != sip.MESSAGE {
		return usual
	}
	if !req.IsInvite() && !indicates(req.info) {
		e.reportAbroad(req)
		return usual
	}
	target, _ := targetOf(req) // the usual handler says what is wrong with it
	p, key := e.directory.FindPartner(target)
	if p == nil {
		return usual
	}
	to := destination{p, key, !p.Offers(key)}
	switch {
	case !req.IsInvite():
		if e.takesMessage(req, to) {
			return func(req *request) *refusal { return e.messageAbroad(req, to) }
		}
	case req.info.Area != nil || to.private != isPrivate(req.info):
	case !req.info.Broadcast || to.private:
		return func(req *request) *refusal { return e.callAbroad(req, to) }
	case req.parts.Find(body.TypeResourceLists) == nil: // we control a broadcast, be it to one group or to several
		req.parts = append(req.parts, body.ResourceList(target))
	}
	return usual
}

// takesMessage reports whether an alert or a cancel is the partner's to judge.
func (e *Edge) takesMessage(req *request, to destination) bool {
	user, targets := req.user, req.user.Emergency
	fixed := targets.Group != "" || targets.User != ""
	if req.info.Alert == body.True { // the administrator's choice comes before the radio's
		return !fixed && (!to.private || to.partner.PrivateCalls && targets.PrivateCallTo == "" && user.Permissions.Has(directory.PrivateCall))
	}
	if len(e.ledger.User(user.Key).In(to.key)) > 0 {
		return true
	}
	if to.private { // what its user has raised to one of ours stands here
		return to.partner.PrivateCalls && len(e.ledger.User(to.key))+len(e.ledger.Group(emergency.Between(user.Key, to.key))) == 0
	}
	return !fixed || !cancelsOwnAlert(req)
}

func cancelsOwnAlert(req *request) bool {
	return cancelsAlert(req) && (req.info.OriginatedBy == "" || req.user.Is(req.info.OriginatedBy))
}

// upward gives the bodies with which a radio's request goes to a partner. Who it is from is never the radio's own word.
func (e *Edge) upward(req *request, to destination) body.Parts {
	said := req.info
	info := body.Info{
		SessionType: said.SessionType, RequestURI: string(to.key), CallingUserID: req.user.ID, ClientID: req.radio.ClientID,
		Emergency: said.Emergency, Alert: said.Alert, ImminentPeril: said.ImminentPeril, OriginatedBy: said.OriginatedBy,
		PersonDown: said.PersonDown, NearbyRadiusMeters: said.NearbyRadiusMeters,
	}
	info.Acknowledged = said.Acknowledged
	if !raises(said) {
		return body.Parts{info.Part()}
	}
	if info.Organization = req.user.Organization; !req.IsInvite() {
		info.SessionType = to.alertType()
	}
	if at := e.lastKnown(req.radio); at != nil && (said.Alert == body.True || req.parts.Find(body.TypeLocation) != nil) {
		return body.Parts{info.Part(), reportOf(at)}
	}
	return body.Parts{info.Part()}
}

func reportOf(at *emergency.Location) body.Part {
	return body.Location{Latitude: at.Latitude, Longitude: at.Longitude, AccuracyMeters: at.AccuracyMeters, Time: at.Time, Emergency: true}.Part()
}

// hopsLeft is the Max-Forwards with which a request is passed on.
func hopsLeft(req *request) (*uint32, *refusal) {
	switch hops := req.MaxForwards(); {
	case hops == nil:
		return nil, nil
	case hops.Val() == 0:
		return nil, noHopsLeft
	default:
		return new(hops.Val() - 1), nil
	}
}

// errandAbroad checks what every request for a partner must pass, and notes what it raises. It gives a function for
// the partner's final answer.
func (e *Edge) errandAbroad(req *request, to destination) (hops *uint32, settle func(*sip.Response), f *refusal) {
	if hops, f = hopsLeft(req); f != nil {
		return nil, nil, f
	}
	if !raises(req.info) && e.linkTo(to.partner).down { // an emergency is tried all the same: the probes may be wrong
		return nil, nil, partnerDown(to.partner)
	}
	_ = e.takeLocation(req) // an unreadable one never loses the request
	outcome, f := e.judgeAbroad(req, to.key, to.private)
	if f != nil {
		return nil, nil, f
	}
	r := req.radio
	if cancelsOwnAlert(req) {
		e.holdRelays(e.ledger.User(r.User).In(to.key))
	}
	// Before the partner has answered, so that our own control room learns of it even if the partner never does.
	if !outcome.Delta.Empty() {
		e.commit(outcome.Delta, nil, func() {})
	}
	// The partner affiliates such a user by itself, and may speak to them before its answer is here.
	implied := !to.private && (raises(req.info) || req.info.SessionType == body.SessionChat) && e.wantAbroad(r, to.key)
	return hops, func(res *sip.Response) {
		if turnedDown(res) {
			e.endAbroad(r, outcome.Delta.Records, to.key, to.partner.PSI)
			if a := r.Partners.Affiliation(to.key); implied && a != nil && !r.gone {
				e.leaveAbroad(r, a)
			}
		} else if stands, _ := infoOf(res); res.IsSuccess() || raises(stands) {
			e.noteRelayed(outcome.Delta.Records)
		}
		e.settleCancel(req, to.key, res)
	}, nil
}

func (e *Edge) messageAbroad(req *request, to destination) *refusal {
	if f, done := e.testMessageAbroad(req, to); done {
		return f
	}
	hops, settle, f := e.errandAbroad(req, to)
	if f != nil {
		return f
	}
	e.messagePartner(to.partner, e.upward(req, to), hops, func(res *sip.Response) {
		if settle(res); res.IsSuccess() {
			req.Respond(sip.StatusOK, nil)
		} else {
			e.deny(req, partnersRefusal(to.partner, res))
		}
	})
	return nil
}
