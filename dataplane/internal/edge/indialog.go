package edge

import (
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
		if _, member := e.directory.Member(l.Group, req.user.Key); !member || !e.moveMedia(l) {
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
	// Offers that cross are both refused, but for an emergency: it cannot wait, and ours changes nothing in the media.
	case l.offering != nil && req.info.Emergency != body.True && len(req.parts) > 0:
		return refuse(sip.StatusRequestPending, "the server's own re-INVITE is on its way")
	}
	a, f := readInvite(req)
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
		parts = body.Parts{l.describe(e.terms(l).answer(*a.offer))}
	}
	req.Respond(sip.StatusOK, parts, append(e.sessionHeaders(l), timerHeaders(a.timer)...)...)
	e.refreshed(l, a.timer)
}

// onReinvite refreshes the session, and may upgrade the call to an emergency or cancel that. A refusal changes nothing.
func (e *Edge) onReinvite(req *request, l *leg, a *answer) *refusal {
	group := e.directory.Group(l.Group)
	var outcome emergency.Outcome
	var f *refusal
	if req.info.Emergency == body.False && req.info.ImminentPeril != body.True {
		outcome, f = e.judgeCancel(req, group)
		if f == nil && outcome.Emergency == emergency.Refused { // TS 24.379 has no 200 that says so
			f = e.cancelRefused(req, group)
		}
	} else {
		outcome, f = e.judgePress(req, group)
	}
	if f != nil {
		return f
	}
	e.acknowledged(l)
	signalling.Retarget(&l.Dialog, req.Contact())
	l.answering = a
	req.OnCancel = func() {
		l.answering = nil
		e.reconcile(l.radio)
	}
	reconcileOthers := e.applyInCall(l, outcome)
	defer reconcileOthers()
	if a.offer != nil {
		e.setRemote(l, *a.offer)
		// Clients repeat their first offer to refresh a session, and must not start to talk by that.
		if a.awaitsOwner = a.offer.Floor.ImplicitRequest && req.info.Emergency == body.True; a.awaitsOwner {
			l.participant = e.participant(l)
			e.calls.Upgrade(string(l.Group), l.participant)
		}
	}
	e.answerIfReady(l)
	return nil
}
