package edge

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// answer is a radio's INVITE or re-INVITE that has been accepted, and waits only for others.
type answer struct {
	request *signalling.Request
	offer   *sdp.Session // nil: the radio asks for our offer
	timer   device.SessionTimer
	// The 200 waits for the call's owner, and for an emergency's record to be safe.
	awaitsOwner, awaitsCommit bool
	admission                 call.Admission
	// emergency is what a 200 tells the radio, if it asked to raise or cancel the group's emergency.
	emergency *bool
	// partly is what an INFO must then say of a request that was granted only in part.
	partly *body.Info
}

func readInvite(req *request) (*answer, *refusal) {
	offer, f := readSDP(req.parts)
	if f != nil {
		return nil, f
	}
	timer, f := requestedTimer(req)
	return &answer{request: req.Request, offer: offer, timer: timer}, f
}

// onInvite starts a group's call, or joins it.
func (e *Edge) onInvite(req *request) *refusal {
	a, f := readInvite(req)
	if f != nil {
		return f
	}
	if a.offer == nil {
		return refuse(sip.StatusNotAcceptableHere, "the INVITE has no SDP offer")
	}
	group, role, f := e.calledGroup(req)
	if f != nil {
		return f
	}
	r := req.radio
	outcome, f := e.judgePress(req, group)
	switch pressed := !outcome.Delta.Empty(); {
	case f != nil:
		return f
	case !pressed && !r.Affiliated(group.Key):
		return notAffiliated
	case !pressed && len(r.legs) >= maxLegsPerDevice:
		return tooManyCalls
	}
	e.replaceLeg(r, group.Key, func() { e.startLeg(req, a, group, role, outcome) })
	return nil
}

// calledGroup finds the group of an INVITE, and checks that the user may call it.
func (e *Edge) calledGroup(req *request) (*directory.Group, call.Role, *refusal) {
	group, role := e.targetGroup(req), call.Caller
	if user := req.Recipient.User; strings.HasPrefix(user, sessionUser) && e.directory.FindGroup(req.Recipient.String()) == nil {
		s := e.sessionNamed(user)
		if s == nil {
			return nil, 0, noSuchCall
		}
		group, role = e.directory.Group(directory.Key(s.Call)), call.Member
	}
	switch kind := strings.ToLower(req.info.SessionType); {
	case kind != "" && kind != body.SessionPrearranged && kind != "chat":
		return nil, 0, notAllowed("the session type not being served")
	case group == nil:
		return nil, 0, noSuchGroup
	case !group.Has(req.user.Key):
		return nil, 0, notAMember
	case kind == "chat":
		return nil, 0, notAChatGroup
	}
	return group, role, nil
}

// judgePress judges the emergency indicators of an INVITE that raises something, or nothing. False ones mean nothing.
func (e *Edge) judgePress(req *request, group *directory.Group) (emergency.Outcome, *refusal) {
	asksEmergency, asksAlert := req.info.Emergency == body.True, req.info.Alert == body.True
	switch {
	case req.info.ImminentPeril == body.True && asksEmergency:
		return emergency.Outcome{}, invalidIndicators
	case req.info.ImminentPeril == body.True:
		return emergency.Outcome{}, notAllowed("imminent peril calls not being served").withInfo(body.Info{ImminentPeril: body.False})
	case asksEmergency || asksAlert:
		outcome := e.ledger.Raise(e.press(req, group, asksAlert, asksEmergency), &e.issuer)
		if outcome.Refused() {
			return outcome, notAuthorised.withInfo(body.Info{Emergency: body.False, Alert: body.False})
		}
		return outcome, nil
	case req.ToTag() == "" && signalling.Lists(req, "resource-priority", emergencyPriority) && !e.ledger.GroupInEmergency(group.Key):
		return emergency.Outcome{}, notAllowed("an emergency's Resource-Priority on an ordinary call")
	}
	return emergency.Outcome{}, nil
}

func (e *Edge) startLeg(req *request, a *answer, group *directory.Group, role call.Role, outcome emergency.Outcome) {
	r := req.radio
	l := e.addLeg(r, newLeg(group.Key, req.Dialog(r.Binding.Contact)), calling)
	l.answering, a.awaitsOwner = a, true
	req.OnCancel = func() { e.leave(l) }
	req.Respond(sip.StatusTrying, nil)
	// An emergency stands even if no call comes of it: nobody answering is no reason to forget it.
	e.affiliateAlso(r, group.Key)
	reconcileOthers := e.applyInCall(l, outcome)
	defer reconcileOthers()
	if err := e.openMedia(l); err != nil {
		e.refuse(req.Request, tryAgain(sip.StatusServiceUnavailable, err.Error()))
		e.leave(l)
		return
	}
	if ssrc := a.offer.Audio.SSRC; ssrc != 0 {
		l.SSRC = ssrc
	}
	e.setRemote(l, *a.offer)
	e.join(l, role, a.offer.Floor.ImplicitRequest && (role == call.Caller || outcome.Emergency == emergency.Granted))
}

// applyInCall commits what an INVITE changes in the ledger, and makes its answer wait for that. The caller runs the
// result once it has asked for the floor, which must not wait until every member has been told.
func (e *Edge) applyInCall(l *leg, outcome emergency.Outcome) (reconcileOthers func()) {
	a := l.answering
	switch {
	case outcome.Emergency == emergency.Held:
		a.partly = &body.Info{Emergency: body.True}
	case outcome.Alert == emergency.Refused && len(outcome.Delta.Records) > 0:
		a.partly = &body.Info{Emergency: body.True, Alert: body.False}
	case outcome.Alert == emergency.Refused:
		a.partly = &body.Info{Alert: body.True}
	}
	var change emergency.Change
	if a.awaitsCommit = !outcome.Delta.Empty(); a.awaitsCommit {
		change = e.record(outcome.Delta, l.radio, func() {
			a.awaitsCommit = false
			e.answerIfReady(l)
		})
	}
	if outcome.Emergency != emergency.NotAsked {
		a.emergency = new(e.ledger.GroupInEmergency(l.Group))
	}
	return func() { e.spread(change) }
}

func (e *Edge) onAdmitted(l *leg, admission call.Admission) {
	l.Session = admission.Session.ID
	if a := l.answering; a != nil && a.awaitsOwner {
		a.admission, a.awaitsOwner = admission, false
		e.answerIfReady(l)
	}
}

func (e *Edge) answerIfReady(l *leg) {
	a := l.answering
	if a == nil || a.awaitsOwner || a.awaitsCommit || l.state == ended {
		return
	}
	description := e.terms(l).reoffer(l.Local)
	if a.offer != nil {
		description = e.terms(l).answer(*a.offer)
		description.Floor.ImplicitRequest = a.admission.RequestTaken
		description.Floor.Granted = a.admission.Granted && a.offer.Floor.Granted
	}
	first := l.state == calling
	if a.emergency != nil {
		l.Emergency = *a.emergency
	} else if first {
		l.Emergency = e.ledger.GroupInEmergency(l.Group)
	}
	headers := append(append(e.sessionHeaders(l), timerHeaders(a.timer)...), e.assertedIdentity())
	if first {
		e.reached(l)
	}
	if first && a.admission.Existing {
		headers = append(headers, e.warning(sessionExists))
	}
	if a.partly != nil {
		headers = append(headers, e.warning(infoPending))
		l.afterAck = func() { e.sendInfo(l, *a.partly) }
	}
	l.state, l.answering, l.unacked, l.mustOffer = established, nil, a.request, false
	a.request.Accept(func(ack *signalling.Request) { e.onAck(l, ack, a.offer == nil) }, body.Parts{l.describe(description)}, headers...)
	l.media.Open()
	e.refreshed(l, a.timer)
}

// onAck takes the ACK for our 200, or nil if none came.
func (e *Edge) onAck(l *leg, ack *signalling.Request, hasAnswer bool) {
	if ack == nil {
		e.endLeg(l, "the radio did not acknowledge the call")
	} else if hasAnswer && l.state == established {
		parts, _ := body.Split(signalling.Header(ack, "content-type"), ack.Body()) // an ACK cannot be refused
		if answer, _ := readSDP(parts); answer != nil {
			e.setRemote(l, *answer)
		}
	}
	e.acknowledged(l)
	e.reconcile(l.radio)
}

func (e *Edge) acknowledged(l *leg) {
	if l.unacked != nil {
		l.unacked.Acknowledged()
	}
	next := l.afterAck
	if l.unacked, l.afterAck = nil, nil; next != nil {
		next()
	}
}

func (e *Edge) sendInfo(l *leg, info body.Info) {
	e.send(l.radio, signalling.Outgoing{Method: sip.INFO, Dialog: &l.Dialog, Parts: body.Parts{info.Part()}, Headers: []sip.Header{
		sip.NewHeader("Info-Package", "g.3gpp.mcptt-info"), sip.NewHeader("Content-Disposition", "Info-Package"),
	}}, nil)
	e.save(l.radio)
}
