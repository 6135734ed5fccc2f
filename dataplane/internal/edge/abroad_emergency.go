package edge

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// What our users raise at a partner is noted in our own ledger as well. This file keeps those notes in step with the partner.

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
	if !outcome.Drill { // no partner keeps a test
		outcome.Delta = outcome.OwnState()
	}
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

// reportAbroad has the user's alerts at partners follow a location report.
func (e *Edge) reportAbroad(req *request) {
	at, err := e.locationOf(req)
	if err != nil {
		return
	}
	for _, presses := range e.ledger.User(req.user.Key).Of(emergency.Alert).Subjects() {
		alert := presses[len(presses)-1]
		if p := e.partnerOf(alert.Group); alert.Group.Foreign() && p != nil && alert.ClientID == req.radio.ClientID && !e.linkTo(p).down {
			info := body.Info{RequestURI: alert.GroupID, CallingUserID: req.user.ID, ClientID: alert.ClientID}
			e.messagePartner(p, body.Parts{info.Part(), reportOf(at)}, nil, nil)
		}
	}
}

// heed ends the notes of a user's emergency when the partner says that it is over.
func (e *Edge) heed(req *request, r *radio, user *directory.User, key directory.Key) {
	info := req.info
	if info.Alert == body.False && info.Emergency != body.True && !isReceipt(info) && user.Is(cmp.Or(info.OriginatedBy, info.CallingUserID)) {
		e.endAbroad(r, e.ledger.User(user.Key).In(key), key, cmp.Or(string(directory.ForeignKey(info.CallingUserID)), string(key)))
	}
}
