package edge

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// How long an invitation may go unanswered.
const (
	ringTime        = 30 * time.Second
	privateRingTime = time.Minute
)

// invite invites a radio to a call, unless it has a leg in it already.
func (e *Edge) invite(r *radio, s *session) {
	name := device.Call(s.Call)
	full := len(r.legs) >= maxLegsPerDevice && e.callLevel(name) == emergency.LevelNormal && !name.System()
	if r.legs[name] != nil || full || !e.admitted(r) || e.spared(r, s) {
		return
	}
	stored := newLeg(name, signalling.NewDialog(e.psi(), r.Binding))
	stored.Via = s.via(r)
	keys, invitable := e.firstKeying(&leg{Leg: stored, radio: r})
	if !invitable {
		e.leaveOut(r, name)
		return
	}
	l := e.addLeg(r, stored, invited)
	if !e.mayStay(l) || e.openMedia(l) != nil { // a device that was just adopted may be behind the directory
		e.removeLeg(l)
		return
	}
	l.Session, l.Timer.Interval = s.ID, sessionInterval
	s.invited[l] = struct{}{}
	out := signalling.Outgoing{
		Headers: append(e.serviceHeaders(), answerMode(r, s.Private), sip.NewHeader("Session-Expires", wholeSeconds(sessionInterval))),
	}
	ring := ringTime
	if caller, _ := name.Parties(); e.directory.User(caller) != nil {
		out.Name, ring = e.directory.User(caller).DisplayName, privateRingTime
	} else if group := e.directory.Group(l.Group()); group != nil {
		out.Name = group.DisplayName
	}
	caller := s.Initiator
	if e.isChat(name) { // whoever happened to join first did not call anybody
		caller = e.lastActor(name)
	}
	// The INVITE names one user, so it can bring only that user's emergency.
	e.offer(l, out, e.firstOffer(l, s, keys), caller, func(n emergency.Notice) bool {
		return len(n.Raises) > 0 && n.Raises[0].MCPTTID == caller
	})
	l.timer = e.loop.After(ring, func() { e.leave(l) })
	e.holdSeat(s, l)
}

func (e *Edge) firstOffer(l *leg, s *session, keys keying) sdp.Session {
	offer := e.terms(l).offer(s.OctetAligned)
	l.envelope = offerEndToEnd(&offer, s.EndToEnd)
	keys.apply(&offer, l.media)
	return offer
}

// reinvite tells a radio the call's level and the leg's priority and addresses, and refreshes the session.
func (e *Edge) reinvite(l *leg) {
	refresher := "uac"
	if l.Timer.RadioRefreshes {
		refresher = "uas"
	}
	out := signalling.Outgoing{Headers: []sip.Header{
		e.assertedIdentity(), sip.NewHeader("Session-Expires", wholeSeconds(l.Timer.Interval)+";refresher="+refresher),
	}}
	was, level := l.Level, e.levelOf(l)
	e.offer(l, out, e.terms(l).reoffer(l.Local), e.lastActor(l.Call), func(n emergency.Notice) bool {
		return level > was && len(n.Raises) > 0 || level < was && len(n.Raises) == 0
	})
}

// lastActor is the user who gave a call its level, if anyone is known to have.
func (e *Edge) lastActor(name device.Call) (actor string) {
	s := e.sessions[name]
	if s != nil {
		actor = s.Initiator
	}
	for _, group := range e.callGroups(name) {
		if initiators := e.ledger.Group(group).Of(emergency.Emergency, emergency.ImminentPeril); len(initiators) > 0 {
			return initiators[0].MCPTTID
		}
		if c, ok := e.ledger.LastCancellation(group); ok && s != nil && c.Time.After(s.Since) {
			actor = cmp.Or(e.canceller(c), actor)
		}
	}
	return actor
}

// signalLevel sets the indicators that take a radio from one level of a call to another.
func signalLevel(info *body.Info, was, level emergency.Level) {
	if level == emergency.LevelEmergency || was == emergency.LevelEmergency {
		info.Emergency = body.IndOf(level == emergency.LevelEmergency)
	}
	if level == emergency.LevelImminentPeril || was == emergency.LevelImminentPeril {
		info.ImminentPeril = body.IndOf(level == emergency.LevelImminentPeril)
	}
}

func (e *Edge) sessionType(name device.Call) string {
	switch {
	case name.Private():
		return body.SessionPrivate
	case e.isChat(name):
		return body.SessionChat
	}
	return body.SessionPrearranged
}

// offer sends an INVITE or a re-INVITE. It carries the first notice of the call's level that is due and fits.
func (e *Edge) offer(l *leg, out signalling.Outgoing, offer sdp.Session, caller string, fits func(emergency.Notice) bool) {
	r, was, groups, bare := l.radio, l.Level, e.groupsOf(l), out
	l.Level, l.mustOffer = e.ledger.Level(groups...), false
	info := body.Info{RequestURI: e.userID(r.User), CallingUserID: caller, CallingGroupID: e.groupID(l.Group())}
	var extra body.Parts
	var carried *delivery
	for _, n := range e.notices(r) {
		if !l.Plain && slices.Contains(groups, n.Group()) && e.ledger.Serving(n.Group()) == n.Group() && n.Level() > emergency.LevelNormal && fits(n) {
			info, extra = e.describeNotice(r, n)
			carried = e.startDelivery(r, n)
			break
		}
	}
	info.SessionType = e.sessionType(l.Call)
	signalLevel(&info, was, l.Level)
	e.markBroadcast(&info, l)
	// TS 24.379 has alert-ind beside a true emergency-ind, but false must not seem to cancel an alert that stands.
	if info.Emergency == body.True && info.Alert == body.Absent && !slices.ContainsFunc(groups, e.ledger.HasAlert) {
		info.Alert = body.False
	}
	out.Method, out.Dialog = sip.INVITE, &l.Dialog
	out.Headers = append(out.Headers, e.sessionHeaders(l)...)
	if out.Parts = l.enclose(offer, append(body.Parts{info.Part()}, extra...)...); l.Plain {
		out.Parts = out.Parts[:1]
	}
	l.offering = e.send(r, out, func(res *sip.Response) {
		if carried != nil {
			e.finishDelivery(r, carried, res.IsSuccess())
		}
		if keys, again := e.nextKeying(l, res); again {
			l.Level = was
			e.offer(l, bare, e.firstOffer(l, e.sessions[l.Call], keys), caller, fits)
			return
		}
		if l.mayBePhone(res.StatusCode) {
			e.offerPlainly(l, bare, offer, caller)
			return
		}
		e.reportProgress(l, res)
		e.reportRefusal(l, res)
		e.onAnswer(l, res, was)
		e.reconcile(r)
	})
	if l.state == established { // no other pod has a use for an invitation, and a large call has thousands
		e.save(r)
	} else {
		l.offering.OnRinging = func() { e.reportProgress(l, sip.NewResponse(sip.StatusRinging, "")) }
	}
}

func (e *Edge) onAnswer(l *leg, res *sip.Response, was emergency.Level) {
	tx, first := l.offering, l.Dialog.RemoteTag == ""
	if !res.IsSuccess() {
		e.onOfferRefused(l, res.StatusCode, was)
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
	answer, f := readAnswer(parts, l.Leg, e.confidential(l.radio, &l.Dialog))
	if f == nil && answer != nil {
		f = e.unfit(l, *answer)
	}
	switch {
	case f != nil:
		e.reached(l) // or it would be invited again
		e.endLeg(l, "its answer is not usable: "+f.warning)
	case answer == nil && (first || l.media.AwaitsKeys()):
		e.endLeg(l, "its answer has no SDP")
	case answer != nil:
		if e.setRemote(l, *answer); first {
			if v, _ := readEnvelope(parts, answer); answer.Audio.EndToEnd { // too long counts as absent
				e.passEnvelope(l, v)
			}
			e.reached(l)
			e.join(l, call.Member, false)
			l.media.Open()
		}
	}
	e.invitationOver(l)
}

func (e *Edge) onOfferRefused(l *leg, status int, was emergency.Level) {
	switch {
	case l.state != established:
		if !outOfReach(status) {
			e.reached(l)
		}
		e.giveUpSeat(l)
		e.leave(l)
	case status == sip.StatusCallTransactionDoesNotExists:
		if delete(l.radio.legs, l.Call); l.radio.Reached[l.Call] != l.Session { // it has restarted
			e.inviteTo(e.sessions[l.Call], l.radio)
		}
		e.leave(l)
	case outOfReach(status) && !e.mayReturn(l.radio, status):
		e.endLeg(l, "the radio does not answer")
	case status == sip.StatusRequestPending, status == sip.StatusInternalServerError, outOfReach(status):
		// It was busy with a request of its own (RFC 3261 14.1), or is yet to come back. Its voice goes on.
		l.Level, l.mustOffer = was, true
		l.backoff = e.loop.After(time.Second+rand.N(time.Second), func() { e.reconcile(l.radio) })
	case l.media.AwaitsKeys():
		e.endLeg(l, "the radio refuses new keys")
	default:
		// The session stays as it was. A radio that refuses is alive, and gets any notice by MESSAGE instead.
		e.refreshed(l, l.Timer)
	}
}
