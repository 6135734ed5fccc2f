package edge

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// serveInLeg serves a radio's request in the dialog of a call.
func (e *Edge) serveInLeg(req *request, l *leg) *refusal {
	if req.Method == sip.BYE {
		req.Respond(sip.StatusOK, nil)
		if l.afterAck = nil; l.answering != nil {
			l.answering.request.Respond(sip.StatusRequestTerminated, nil)
		}
		e.acknowledged(l)
		e.leave(l)
		return nil
	}
	if l.media == nil { // it was adopted for this request, and may be behind the directory
		if !e.mayStay(l) || !e.moveMedia(l) {
			return noSuchDialog
		}
	}
	switch {
	case req.Method == sip.SUBSCRIBE:
		return badEvent
	case req.Method == sip.INFO:
		return refuse(469, "no INFO package is served", sip.NewHeader("Recv-Info", ""))
	case l.state != established || l.answering != nil:
		return tryAgain(sip.StatusInternalServerError, "an earlier INVITE is still being served")
	// Offers that cross are both refused, but for an emergency's: it cannot wait, and ours changes nothing in the media.
	case l.offering != nil && req.info.Emergency == body.Absent && req.info.ImminentPeril == body.Absent && len(req.parts) > 0:
		return refuse(sip.StatusRequestPending, "the server's own re-INVITE is on its way")
	}
	a, f := readInvite(req)
	if f == nil {
		f = e.vetModification(req, a, l)
	}
	if f != nil {
		return f
	}
	if req.Method == sip.UPDATE {
		e.onUpdate(req, l, a)
		return nil
	}
	return e.onReinvite(req, l, a)
}

// onUpdate refreshes the session, and may move the radio's media.
func (e *Edge) onUpdate(req *request, l *leg, a *answer) {
	signalling.Retarget(&l.Dialog, req.Contact())
	var parts body.Parts
	if a.offer != nil {
		e.setRemote(l, *a.offer)
		parts = l.enclose(e.terms(l).answer(*a.offer))
	}
	req.Respond(sip.StatusOK, parts, append(e.sessionHeaders(l), timerHeaders(a.timer)...)...)
	e.refreshed(l, a.timer)
}

// judgeReinvite judges what a re-INVITE raises or cancels, if anything.
func (e *Edge) judgeReinvite(req *request, l *leg) (emergency.Outcome, *refusal) {
	own := l.Call.GroupOf(req.user.Key)
	if l.Call.Broadcast() {
		own = cmp.Or(l.Via, req.user.Emergency.Group)
	}
	switch cancels := req.info.Emergency == body.False || req.info.ImminentPeril == body.False; {
	case l.Call.Private() && req.info.ImminentPeril == body.True:
		return emergency.Outcome{}, perilInPrivate
	case !cancels, askedLevel(req) > emergency.LevelNormal:
		return e.judgePress(req, e.groupFor(own, req.user), false)
	}
	for _, group := range e.groupsOf(l) { // in a private call, the emergency may be the other user's
		if e.ledger.Level(own) == emergency.LevelNormal && e.ledger.Level(group) > emergency.LevelNormal {
			own = group
		}
	}
	return e.judgeCancel(req, e.groupFor(own, req.user))
}

// onReinvite refreshes the session, and may raise the call's level or cancel that. A refusal changes nothing.
func (e *Edge) onReinvite(req *request, l *leg, a *answer) *refusal {
	_ = e.takeLocation(req) // an unreadable one never loses the request
	outcome, f := e.judgeReinvite(req, l)
	if f != nil {
		return f
	}
	if outcome.Drill && raises(req.info) {
		e.defuse(req, outcome)
		outcome = emergency.Outcome{}
	}
	e.acknowledged(l)
	signalling.Retarget(&l.Dialog, req.Contact())
	l.answering = a
	req.OnCancel = func() {
		l.answering = nil
		e.reconcile(l.radio)
	}
	reconcileOthers := e.applyInCall(req, l, outcome)
	defer reconcileOthers()
	if a.offer != nil {
		e.setRemote(l, *a.offer)
		// Clients repeat their first offer to refresh a session, and must not start to talk by that.
		if a.awaitsOwner = a.offer.Floor.ImplicitRequest && askedLevel(req) > emergency.LevelNormal; a.awaitsOwner {
			l.participant = e.participant(l)
			e.calls.Upgrade(string(l.Call), l.participant)
		}
	}
	e.answerIfReady(l)
	return nil
}
