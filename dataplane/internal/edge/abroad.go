package edge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// For a user of ours in a partner's group, or calling a partner's user, this system is only the participating function.
// It says who the user is, and passes requests up and answers down.

// maxWarnings is how many of an answer's are passed on, and maxCause how many bytes of a text.
const maxWarnings, maxCause = 4, 200

// ties are what a radio has with partners that cannot be handed to another pod.
type ties struct {
	gateways   []*gateway
	publishing map[directory.Key]*publishing

	// A visitor's:
	counted  *link
	renotify *loop.Timer
	// asked is what a radio has raised with its last broadcast to a partner's group, and likewise for its envoys.
	asked body.Info
}

// destination is a partner's group or user.
type destination struct {
	partner *directory.Partner
	key     directory.Key
	private bool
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
	info.Organization = req.user.Organization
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
		}
		e.settleCancel(req, to.key, res)
	}, nil
}

// turnedDown reports whether a partner has refused a request outright, so that nothing of it stands.
func turnedDown(res *sip.Response) bool {
	statuses := []int{sip.StatusBadRequest, sip.StatusForbidden, sip.StatusNotFound, sip.StatusLoopDetected, sip.StatusTooManyHops, sip.StatusNotAcceptableHere}
	info, _ := infoOf(res)
	return slices.Contains(statuses, res.StatusCode) && !raises(info)
}

// judgeAbroad holds a press to the user's own settings, and gives the notes that are kept of it here.
func (e *Edge) judgeAbroad(req *request, key directory.Key, private bool) (emergency.Outcome, *refusal) {
	if !raises(req.info) {
		return emergency.Outcome{}, nil
	}
	group, user := emergency.Abroad(key, req.user), req.user
	if private { // no partner knows the user's own policy, or their fixed recipient
		rights := user.Emergency.Rights
		if user.Emergency.PrivateCallTo != "" {
			rights &^= directory.RaiseEmergency
		}
		group.Members[user.Key], req.user = directory.Member{Rights: rights}, new(*user)
		req.user.Emergency.Group = ""
		defer func() { req.user = user }()
	}
	outcome, f := e.judgePress(req, group, false)
	if f != nil && !req.IsInvite() {
		f = f.withInfo(body.Info{Alert: body.False})
	}
	outcome.Delta = outcome.OwnState()
	return outcome, f
}

// settleCancel ends the notes of what a user has cancelled at a partner, or of what the partner knows nothing of.
func (e *Edge) settleCancel(req *request, key directory.Key, res *sip.Response) {
	unknown := res.StatusCode == sip.StatusNotFound || refusedWith(res, notAffiliated)
	notes := e.ledger.User(req.user.Key).In(key)
	switch {
	case raises(req.info) || !res.IsSuccess() && !unknown:
	case cancelsOwnAlert(req):
		e.endAbroad(req.radio, notes, key, req.user.ID)
	case req.info.Emergency == body.False:
		e.endAbroad(req.radio, notes.Of(emergency.UserEmergency), key, req.user.ID)
	}
}

// endAbroad ends notes, for a radio that hears of it from the partner. There may be no such radio.
func (e *Edge) endAbroad(r *radio, notes emergency.Records, key directory.Key, by string) {
	if r != nil && r.gone {
		r = nil
	}
	if len(notes) > 0 {
		e.commit(e.ledger.End(notes, emergency.Cancellation{Group: key, By: by, Time: e.clock.Now()}), r, func() {})
	}
}

func (e *Edge) messageAbroad(req *request, to destination) *refusal {
	hops, settle, f := e.errandAbroad(req, to)
	if f != nil {
		return f
	}
	dialog := e.partnerDialog(to.partner)
	out := signalling.Outgoing{Method: sip.MESSAGE, Dialog: &dialog, MaxForwards: hops, Headers: e.serviceHeaders(), Parts: e.upward(req, to)}
	e.sendToPartner(to.partner, out, func(res *sip.Response) {
		if settle(res); res.IsSuccess() {
			req.Respond(sip.StatusOK, nil)
		} else {
			e.refuse(req.Request, partnersRefusal(to.partner, res))
		}
	})
	return nil
}

// reportAbroad has the user's alerts at partners follow a location report.
func (e *Edge) reportAbroad(req *request) {
	at, err := e.locationOf(req)
	if err != nil {
		return
	}
	for _, presses := range e.ledger.User(req.user.Key).Of(emergency.Alert).Subjects() {
		alert := presses[len(presses)-1]
		if p := e.partnerOf(alert.Group); alert.Group.Foreign() && p != nil && alert.ClientID == req.radio.ClientID && !e.linkTo(p).down {
			dialog, info := e.partnerDialog(p), body.Info{RequestURI: alert.GroupID, CallingUserID: req.user.ID, ClientID: alert.ClientID}
			e.sendToPartner(p, signalling.Outgoing{Method: sip.MESSAGE, Dialog: &dialog, Headers: e.serviceHeaders(), Parts: body.Parts{info.Part(), reportOf(at)}}, nil)
		}
	}
}

func infoOf(res *sip.Response) (body.Info, bool) {
	parts, _ := body.Split(signalling.Header(res, "content-type"), res.Body()) // unreadable counts as absent
	data := parts.Find(body.TypeInfo)
	if data == nil {
		return body.Info{}, false
	}
	info, err := body.ParseInfo(data)
	return info, err == nil
}

// passedWarnings are an answer's, in the name of an agent.
func passedWarnings(agent string, res *sip.Response) (headers []sip.Header) {
	texts := warningsOf(res)
	for _, text := range texts[:min(len(texts), maxWarnings)] {
		headers = append(headers, signalling.Warning(agent, text))
	}
	return headers
}

// meansTheSame reports whether a status can be passed on. Others, such as a challenge, would be taken for our own.
func meansTheSame(status int) bool {
	return passedBack(status) || slices.Contains([]int{
		sip.StatusBadRequest, sip.StatusNotFound, sip.StatusLoopDetected, sip.StatusTooManyHops, sip.StatusRequestPending, sip.StatusInternalServerError,
	}, status)
}

// passedRefusal has an answer's status, warnings and indicators.
func passedRefusal(agent string, res *sip.Response) *refusal {
	f := refuse(signalling.Status(res.StatusCode), "", passedWarnings(agent, res)...)
	if res.StatusCode == sip.StatusInternalServerError {
		f.headers = append(f.headers, sip.NewHeader("Retry-After", "1"))
	}
	if info, _ := infoOf(res); indicates(info) {
		return f.withInfo(body.Info{Emergency: info.Emergency, Alert: info.Alert, ImminentPeril: info.ImminentPeril})
	}
	return f
}

// partnersRefusal is what a radio is told of it.
func partnersRefusal(p *directory.Partner, res *sip.Response) *refusal {
	switch {
	case outOfReach(res.StatusCode) && len(warningsOf(res)) == 0:
		return partnerDown(p)
	case !meansTheSame(res.StatusCode):
		return refuse(sip.StatusTemporarilyUnavailable, "the partner system "+p.Name+" answers "+statusText(res), passedWarnings(p.Domain, res)...)
	}
	return passedRefusal(p.Domain, res)
}

// failureAt is the same, where it is one group among several that has failed.
func failureAt(p *directory.Partner, group directory.Key, res *sip.Response) body.FailedGroup {
	failed := partnersRefusal(p, res).failing(group)
	if texts := warningsOf(res); failed.Warning == "" && len(texts) > 0 {
		failed.Warning = clipped(texts[0], maxCause)
	}
	failed.Warning = cmp.Or(failed.Warning, "the partner system "+p.Name+" has refused")
	return failed
}

func (f *refusal) failing(group directory.Key) body.FailedGroup {
	return body.FailedGroup{ID: string(group), Status: int(f.status), Warning: f.warning}
}

// clipped also drops a character that it cut in two.
func clipped(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// radiosRefusal is what a partner is told of it.
func (e *Edge) radiosRefusal(res *sip.Response) *refusal {
	switch {
	case outOfReach(res.StatusCode):
		return refuse(sip.StatusRequestTimeout, "the radio does not answer")
	case !meansTheSame(res.StatusCode) || res.StatusCode == sip.StatusNotFound:
		return refuse(sip.StatusTemporarilyUnavailable, "the radio answers "+statusText(res))
	}
	return passedRefusal(e.directory.System().Domain, res)
}

func statusText(res *sip.Response) string {
	return clipped(fmt.Sprint(res.StatusCode, " ", res.Reason), maxCause)
}

// serveFromAbroad passes a partner's invitation, notice or receipt down to a user of ours.
func (e *Edge) serveFromAbroad(req *request, p *directory.Partner, user *directory.User) *refusal {
	from, f := e.origin(req, p, user)
	if f != nil {
		return f
	}
	d := e.addressee(req, user, from)
	if e.forward(req, d) {
		return nil
	}
	var r *radio
	if d != nil {
		r = e.hosted(d)
	}
	e.heed(req, r, user, from.key)
	if r == nil || !e.admitted(r) {
		return notRegistered
	}
	// The end of something may be told to a radio that has left the group.
	ending := !req.IsInvite() && (isReceipt(req.info) || indicates(req.info) && !raises(req.info))
	if !from.private && !ending && (r.Partners.Affiliation(from.key) == nil || !p.Offers(from.key)) {
		return notAffiliated
	}
	if req.user = user; req.IsInvite() {
		return e.onPartnersInvite(req, r, from)
	}
	e.sendMessage(r, downward(req, r), func(res *sip.Response) {
		if res.IsSuccess() {
			req.Respond(sip.StatusOK, nil)
		} else {
			e.refuse(req.Request, e.radiosRefusal(res))
		}
	})
	return nil
}

// origin is the partner's group, or its user, that a request to a user of ours is about.
func (e *Edge) origin(req *request, p *directory.Partner, user *directory.User) (destination, *refusal) {
	info := req.info
	if private := info.CallingGroupID == ""; req.IsInvite() && private != isPrivate(info) {
		return destination{}, invalidIndicators
	} else if private {
		return e.privateOrigin(req, p, user)
	}
	home, key := e.directory.FindPartner(info.CallingGroupID)
	if home == p && info.Broadcast && info.AssociatedGroupID != "" { // the radio is in it through that group
		home, key = e.directory.FindPartner(info.AssociatedGroupID)
	}
	if home != p {
		return destination{}, notAllowed("the group not being of the partner's domain")
	}
	return destination{p, key, false}, nil
}

// privateOrigin lets a partner name nobody but its own users, and the recipient in what that has raised there.
func (e *Edge) privateOrigin(req *request, p *directory.Partner, user *directory.User) (destination, *refusal) {
	info, begins := req.info, req.IsInvite() || raises(req.info) && !isReceipt(req.info)
	other := info.CalledPartyID
	if other == "" || user.Is(other) || req.IsInvite() {
		other = cmp.Or(info.OriginatedBy, info.CallingUserID)
	}
	named := []string{other, info.OriginatedBy}
	if begins {
		named = append(named, info.CallingUserID)
	}
	for _, id := range named {
		if home, _ := e.directory.FindPartner(id); home != p && id != "" && (req.IsInvite() || !user.Is(id)) {
			return destination{}, notItsUser
		}
	}
	switch home, key := e.directory.FindPartner(other); {
	case begins && home != p:
		return destination{}, notItsUser
	case begins && !p.PrivateCalls:
		return destination{}, noPartnerCalls
	default:
		return destination{p, key, true}, nil
	}
}

// addressee is the radio that a partner names or, if it names none, the user's newest that is in the group.
func (e *Edge) addressee(req *request, user *directory.User, from destination) *device.Device {
	if req.info.ClientID != "" {
		return e.devices.byID[device.IDOf(user.Key, req.info.ClientID)]
	}
	return e.devices.best(user.Key, func(d *device.Device) int {
		if d.Partners.Affiliation(from.key) != nil {
			return 1
		}
		return 0
	})
}

// heed ends the notes of a user's emergency when the partner says that it is over.
func (e *Edge) heed(req *request, r *radio, user *directory.User, key directory.Key) {
	info := req.info
	if info.Alert == body.False && info.Emergency != body.True && !isReceipt(info) && user.Is(cmp.Or(info.OriginatedBy, info.CallingUserID)) {
		e.endAbroad(r, e.ledger.User(user.Key).In(key), key, cmp.Or(string(directory.ForeignKey(info.CallingUserID)), string(key)))
	}
}

// downward gives the bodies with which a partner's request goes to a radio.
func downward(req *request, r *radio) body.Parts {
	parts := body.Parts{forRadio(req.info, req.user, r).Part()}
	if at, err := body.ParseLocation(req.parts.Find(body.TypeLocation)); err == nil {
		parts = append(parts, at.Part())
	}
	return parts
}

// forRadio is a partner's mcptt-info as a radio gets it. A partner configures no radio of ours.
func forRadio(info body.Info, user *directory.User, r *radio) body.Info {
	info.RequestURI, info.ClientID, info.Announce, info.Settings, info.Area = user.ID, "", body.Announcement{}, body.EmergencySettings{}, nil
	if isReceipt(info) {
		info.ClientID = cmp.Or(r.TupleID, r.ClientID)
	}
	if info.Alert == body.True {
		if info.Announce = body.Announcement(user.Emergency.Receiving); isReceipt(info) || user.Is(info.CallingUserID) {
			info.Announce = body.Announcement(user.Emergency.Sending)
		}
	}
	return info
}
