package edge

import (
	"math/rand/v2"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// ringTime is how long an invitation may go unanswered.
const ringTime = 30 * time.Second

// invite invites a radio to a call, unless it has a leg in it already.
func (e *Edge) invite(r *radio, s *session) {
	group := e.directory.Group(directory.Key(s.Call))
	if r.gone || group == nil || !group.Has(r.User) { // a device that was just adopted may be behind the directory
		return
	}
	full := len(r.legs) >= maxLegsPerDevice && !e.ledger.GroupInEmergency(group.Key)
	if r.legs[group.Key] != nil || full {
		return
	}
	l := e.addLeg(r, newLeg(group.Key, signalling.NewDialog(e.psi(), r.Binding)), invited)
	if e.openMedia(l) != nil {
		e.removeLeg(l)
		return
	}
	l.Session, l.Timer.Interval = s.ID, sessionInterval
	s.invited[l] = struct{}{}
	answerMode := "Auto"
	if r.ManualAnswer {
		answerMode = "Manual"
	}
	out := signalling.Outgoing{
		Name:    group.DisplayName,
		Headers: append(e.serviceHeaders(), sip.NewHeader("Answer-Mode", answerMode), sip.NewHeader("Session-Expires", wholeSeconds(sessionInterval))),
	}
	// The INVITE names one user, so it can bring only that user's emergency.
	e.offer(l, out, e.terms(l).offer(s.OctetAligned), s.Initiator, func(n emergency.Notice) bool {
		return len(n.Raises) > 0 && n.Raises[0].MCPTTID == s.Initiator
	})
	l.timer = e.loop.After(ringTime, func() { e.leave(l) })
}

// reinvite tells a radio the call's level and the leg's addresses, and refreshes the session.
func (e *Edge) reinvite(l *leg) {
	refresher := "uac"
	if l.Timer.RadioRefreshes {
		refresher = "uas"
	}
	out := signalling.Outgoing{Headers: []sip.Header{
		e.assertedIdentity(), sip.NewHeader("Session-Expires", wholeSeconds(l.Timer.Interval)+";refresher="+refresher),
	}}
	inEmergency := e.ledger.GroupInEmergency(l.Group)
	changes := l.Emergency != inEmergency
	e.offer(l, out, e.terms(l).reoffer(l.Local), e.lastActor(l.Group), func(n emergency.Notice) bool {
		return changes && inEmergency == (len(n.Raises) > 0)
	})
}

// lastActor is the user who gave a group's call its level, if anyone is known to have.
func (e *Edge) lastActor(group directory.Key) string {
	if initiators := e.ledger.Group(group).Of(emergency.GroupEmergency); len(initiators) > 0 {
		return initiators[0].MCPTTID
	}
	s := e.sessions[group]
	if s == nil {
		return ""
	}
	if c, ok := e.ledger.LastCancellation(group); ok && c.By != emergency.ByTimer && c.Time.After(s.Since) {
		return c.By
	}
	return s.Initiator
}

// offer sends an INVITE or a re-INVITE. It carries the first notice of the group's emergency that is due and fits.
func (e *Edge) offer(l *leg, out signalling.Outgoing, offer sdp.Session, caller string, fits func(emergency.Notice) bool) {
	r, was := l.radio, l.Emergency
	l.Emergency, l.mustOffer = e.ledger.GroupInEmergency(l.Group), false
	info, extra := e.infoFor(r, e.directory.Group(l.Group).ID, caller), body.Parts(nil)
	var carried *delivery
	for _, n := range e.notices(r) {
		if n.Receipts()[0].Group == l.Group && n.Has(emergency.GroupEmergency) && fits(n) {
			info, extra = e.describeNotice(r, n)
			carried = e.startDelivery(r, n)
			break
		}
	}
	info.SessionType = body.SessionPrearranged
	if l.Emergency || was {
		info.Emergency = body.IndOf(l.Emergency)
	}
	// TS 24.379 has alert-ind beside a true emergency-ind, but false must not seem to cancel an alert that stands.
	if l.Emergency && info.Alert == body.Absent && len(e.ledger.Group(l.Group).Of(emergency.Alert)) == 0 {
		info.Alert = body.False
	}
	out.Method, out.Dialog = sip.INVITE, &l.Dialog
	out.Headers = append(out.Headers, e.sessionHeaders(l)...)
	out.Parts = append(body.Parts{l.describe(offer), info.Part()}, extra...)
	l.offering = e.send(r, out, func(res *sip.Response) {
		if carried != nil {
			e.finishDelivery(r, carried, res.IsSuccess())
		}
		e.onAnswer(l, res, was)
		e.reconcile(r)
	})
	e.save(r)
}

func (e *Edge) onAnswer(l *leg, res *sip.Response, wasEmergency bool) {
	tx, first := l.offering, l.Dialog.RemoteTag == ""
	if !res.IsSuccess() {
		e.onOfferRefused(l, res.StatusCode, wasEmergency)
		l.offering = nil
		return
	}
	l.offering = nil
	signalling.Confirm(&l.Dialog, res)
	tx.Ack(l.Dialog)
	if l.state == ended {
		if first { // its 200 crossed our CANCEL
			e.sendBye(l, "the invitation was withdrawn")
		}
		return
	}
	l.state = established
	e.refreshed(l, answeredTimer(res, l.Timer.Interval))
	parts, _ := body.Split(signalling.Header(res, "content-type"), res.Body()) // unreadable counts as absent
	switch answer, f := readSDP(parts); {
	case f != nil:
		e.endLeg(l, "its answer is not usable: "+f.warning)
	case answer == nil && first:
		e.endLeg(l, "its answer has no SDP")
	case answer != nil:
		if e.setRemote(l, *answer); first {
			e.reached(l)
			e.join(l, call.Member, false)
			l.media.Open()
		}
	}
	e.invitationOver(l)
}

func (e *Edge) onOfferRefused(l *leg, status int, wasEmergency bool) {
	switch {
	case l.state != established:
		if status != sip.StatusRequestTimeout && status != sip.StatusServiceUnavailable {
			e.reached(l)
		}
		e.leave(l)
	case status == sip.StatusCallTransactionDoesNotExists:
		if delete(l.radio.legs, l.Group); l.radio.Reached[l.Group] != l.Session { // it has restarted
			e.inviteLate(l.radio, l.Group)
		}
		e.leave(l)
	case status == sip.StatusRequestTimeout, status == sip.StatusServiceUnavailable && e.stack.Usable(e.flowTo(l.radio, &l.Dialog)):
		e.endLeg(l, "the radio does not answer")
	case status == sip.StatusRequestPending, status == sip.StatusInternalServerError, status == sip.StatusServiceUnavailable:
		// It was busy with a request of its own (RFC 3261 14.1), or is yet to connect again. Its voice goes on.
		l.Emergency, l.mustOffer = wasEmergency, true
		l.backoff = e.loop.After(time.Second+rand.N(time.Second), func() { e.reconcile(l.radio) })
	default:
		// The session stays as it was. A radio that refuses is alive, and gets any notice by MESSAGE instead.
		e.refreshed(l, l.Timer)
	}
}
