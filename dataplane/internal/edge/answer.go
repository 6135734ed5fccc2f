package edge

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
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
	// level is what a 200 tells the radio of the call, if it asked to raise or cancel something.
	level *emergency.Level
	// refused is the answer if the call fails, where the cause is known: the called user's own in a private call.
	refused *refusal
	// partly is what an INFO must then say of a request that was granted only in part.
	partly     *body.Info
	affiliates bool // the INVITE affiliated its radio
	// failed are the groups that a broadcast will not reach, and warnings go in the 200.
	failed   []body.FailedGroup
	warnings []string
	// parts go in it too, after the SDP.
	parts    body.Parts
	envelope envelope // the request's
}

func readInvite(req *request) (*answer, *refusal) {
	offer, f := readSDP(req.parts)
	if f != nil {
		return nil, f
	}
	envelope, f := readEnvelope(req.parts, offer)
	if f != nil && !raises(req.info) { // no emergency is lost over an extra
		return nil, f
	}
	timer, f := requestedTimer(req)
	return &answer{request: req.Request, offer: offer, timer: timer, envelope: envelope}, f
}

// applyInCall commits what an INVITE changes in the ledger, and makes its answer wait for that. The caller runs the
// result once it has asked for the floor, which must not wait until every member has been told.
func (e *Edge) applyInCall(req *request, l *leg, outcome emergency.Outcome) (reconcileOthers func()) {
	a := l.answering
	var change emergency.Change
	if a.awaitsCommit = !outcome.Delta.Empty(); a.awaitsCommit {
		change = e.record(outcome.Delta, l.radio, func() {
			a.awaitsCommit = false
			e.answerIfReady(l)
		})
	}
	e.noteShortfall(req, outcome)
	level := e.levelOf(l)
	if outcome.Emergency != emergency.NotAsked || outcome.ImminentPeril != emergency.NotAsked {
		a.level = &level
	}
	a.partly = shortfall(req.info, outcome, level)
	return func() { e.spread(change) }
}

// shortfall says how what stands differs from what a request asked for, or is nil if it does not.
func shortfall(asked body.Info, outcome emergency.Outcome, level emergency.Level) *body.Info {
	var stands body.Info
	if outcome.ImminentPeril == emergency.Superseded {
		stands.ImminentPeril = body.False
	}
	if outcome.ImminentPeril == emergency.Held && level == emergency.LevelImminentPeril {
		stands.ImminentPeril = body.True
	}
	if outcome.Alert == emergency.Refused {
		stands.Alert = body.IndOf(asked.Alert == body.False)
	}
	unasked := outcome.Emergency != emergency.NotAsked && asked.Emergency != body.True
	if level == emergency.LevelEmergency && (unasked || stands != body.Info{}) {
		stands.Emergency = body.True
	}
	if stands == (body.Info{}) {
		return nil
	}
	return &stands
}

func (e *Edge) onAdmitted(l *leg, admission call.Admission) {
	l.Session = admission.Session.ID
	e.timeAdmission(l)
	if a := l.answering; a != nil && a.awaitsOwner {
		a.admission, a.awaitsOwner = admission, false
		e.answerIfReady(l)
	}
	if l.moving {
		l.moving = false
		if e.reconcile(l.radio); l.media != nil {
			l.media.Open() // after the re-INVITE, for a radio may heed only the addresses that it has been told
		}
	}
}

func (e *Edge) answerIfReady(l *leg) {
	a := l.answering
	if a == nil || a.awaitsOwner || a.awaitsCommit || l.state == ended || l.state == calling && !e.enforce(l) {
		return
	}
	var description sdp.Session
	if a.offer == nil {
		description = e.terms(l).reoffer(l.Local)
	} else {
		description = e.terms(l).answer(*a.offer)
		description.Floor.ImplicitRequest = a.admission.RequestTaken
		description.Floor.Granted = a.admission.Granted && a.offer.Floor.Granted
	}
	first := l.state == calling
	if a.level != nil {
		l.Level = *a.level
	} else if first {
		l.Level = e.levelOf(l)
	}
	headers := append(append(e.sessionHeaders(l), timerHeaders(a.timer)...), e.assertedIdentity())
	if first {
		e.reached(l)
		e.leaveLine(l)
	}
	if first {
		l.Acknowledged, l.setup, l.endToEnd = l.setup != nil && !a.admission.Existing, nil, nil
	}
	if e.lacks(l, l.Remote) != nil {
		headers = append(headers, e.warning(heardOnly))
	}
	for _, text := range a.caveats(first) {
		headers = append(headers, e.warning(text))
	}
	if a.partly != nil {
		l.afterAck = func() { e.sendInfo(l, *a.partly) }
	}
	l.state, l.answering, l.unacked, l.mustOffer = established, nil, a.request, false
	a.request.Accept(func(ack *signalling.Request) { e.onAck(l, ack, a.offer == nil) }, l.enclose(description, a.parts...), headers...)
	l.media.Open()
	e.timeAnswer(l, a, first)
	e.refreshed(l, a.timer)
}

// caveats gives the warnings of a 200, and completes what the INFO after it has to say.
func (a *answer) caveats(first bool) []string {
	warnings := a.warnings
	if first && a.admission.Existing {
		warnings = []string{sessionExists}
	}
	if a.admission.Incomplete {
		warnings = append(warnings, proceeded)
	}
	if len(a.failed) > 0 {
		a.partly = cmp.Or(a.partly, &body.Info{})
		a.partly.Failed = &body.Failed{Groups: a.failed}
	}
	for _, g := range a.failed[:min(len(a.failed), maxWarnedGroups)] {
		warnings = append(warnings, g.Warning+": "+g.ID)
	}
	if a.partly != nil {
		warnings = append(warnings, infoPending)
	}
	return warnings
}

// onAck takes the ACK for our 200, or nil if none came.
func (e *Edge) onAck(l *leg, ack *signalling.Request, hasAnswer bool) {
	if ack == nil {
		e.endLeg(l, "the radio did not acknowledge the call")
	} else if hasAnswer && l.state == established {
		parts, _ := body.Split(signalling.Header(ack, "content-type"), ack.Body()) // an ACK cannot be refused
		confidential := e.confidentialHop(ack.Flow) && e.confidential(l.radio, &l.Dialog)
		if answer, f := readAnswer(parts, l.Leg, confidential); f != nil && keyed(l.Remote) {
			e.endLeg(l, "its answer is not usable: "+f.warning)
		} else if f == nil && answer != nil {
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
	e.send(l.radio, infoFor(&l.Dialog, info.Part()), nil)
	e.save(l.radio)
}

const infoPackage = "g.3gpp.mcptt-info"

func infoFor(d *device.Dialog, info body.Part) signalling.Outgoing {
	return signalling.Outgoing{Method: sip.INFO, Dialog: d, Parts: body.Parts{info}, Headers: []sip.Header{
		sip.NewHeader("Info-Package", infoPackage), sip.NewHeader("Content-Disposition", "Info-Package"),
	}}
}
