package edge

import (
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// side is one of a gateway's two dialogs.
type side struct {
	*device.Leg
	gateway *gateway
	state   legState
	hungUp  bool

	answering *passing                // its INVITE, until the other side has answered that
	unacked   *signalling.Request     // its INVITE, until it acknowledges our answer
	offering  *signalling.Transaction // our INVITE, until it answers
	mustOffer bool
	backoff   *loop.Timer
	timer     *loop.Timer
	afterAck  []func()
	envelope  envelope // to go with the next description
}

// passing is an INVITE on its way from one side to the other.
type passing struct {
	*answer
	bodies  body.Parts // beside the SDP
	headers []sip.Header
	hops    *uint32
	settle  func(*sip.Response) // nil unless it is the radio's
	sent    bool
	// Of a first INVITE: its terms if they are end to end, and whether the other side must have keys.
	endToEnd *call.EndToEnd
	demanded bool
}

func (s *side) isNear() bool { return s == s.gateway.near }

func (s *side) other() *side {
	if s.isNear() {
		return s.gateway.far
	}
	return s.gateway.near
}

func (s *side) describe(next sdp.Session) body.Part { return (&leg{Leg: s.Leg}).describe(next) }

func (s *side) onceAcknowledged(do func()) {
	if s.unacked == nil {
		do()
	} else {
		s.afterAck = append(s.afterAck, do)
	}
}

func (s *side) acknowledged() {
	if s.unacked != nil {
		s.unacked.Acknowledged()
	}
	held := s.afterAck
	s.unacked, s.afterAck = nil, nil
	for _, do := range held {
		do()
	}
}

func (e *Edge) sendOn(s *side, out signalling.Outgoing, done func(*sip.Response)) *signalling.Transaction {
	defer e.save(s.gateway.radio)
	if s.isNear() {
		return e.send(s.gateway.radio, out, done)
	}
	return e.sendToPartner(e.partnerOf(s.gateway.With), out, done)
}

// sideHeaders go in our INVITEs and 200s. To the radio this system stands for the focus, under an identity of its own.
func (e *Edge) sideHeaders(s *side) []sip.Header {
	g := s.gateway
	headers := []sip.Header{sip.NewHeader("Allow", signalling.Allow), sip.NewHeader("Supported", "timer")}
	if !s.isNear() {
		return append(headers, sip.NewHeader("Contact", e.contactFor(e.partnerOf(g.With), &s.Dialog)+mcpttTag+icsiTag))
	}
	_, priority := e.gatewayLevel(g)
	s.ResourcePriority = priority.ResourcePriority
	return append(headers,
		sip.NewHeader("Contact", "<"+e.contactURI(g.radio, &s.Dialog, sessionUser+s.Session)+";gr>"+mcpttTag+icsiTag+";isfocus"),
		sip.NewHeader("Resource-Priority", priorityNamespace+strconv.Itoa(int(s.ResourcePriority))))
}

// advance sends each side the INVITE that is due to it, if it is free for one. What the other side asks comes first, and
// does not wait for this side's own: it may be an emergency.
func (e *Edge) advance(g *gateway) {
	for _, s := range g.sides() {
		switch p := s.other().answering; {
		case s.state == ended || s.offering != nil || s.unacked != nil:
		case p != nil && !p.sent:
			p.sent = true
			e.offerOn(s, p)
		case s.mustOffer && s.state == established && s.answering == nil && !s.backoff.Pending():
			e.offerOn(s, nil)
		}
	}
}

// offerOn sends an INVITE: the other side's, or with nil a refresh of our own.
func (e *Edge) offerOn(s *side, p *passing) {
	out := signalling.Outgoing{Method: sip.INVITE, Dialog: &s.Dialog, Headers: e.sideHeaders(s)}
	offer := e.sideTerms(s, s.Local.Floor).reoffer(s.Local)
	if s.state == invited {
		offer = e.sideTerms(s, p.offer.Floor).offer(p.offer.Audio.OctetAligned)
		offer.Audio.ModeSet, offer.Audio.SSRC, s.Timer.Interval = p.offer.Audio.ModeSet, s.SSRC, sessionInterval
		e.protectSide(s, p, &offer)
		out.Headers = append(out.Headers, sip.NewHeader("Session-Expires", wholeSeconds(sessionInterval)))
	} else {
		out.Headers = append(out.Headers, e.assertedIdentity(), refreshHeader(s.Timer))
	}
	if p != nil && p.offer != nil && !s.isNear() {
		offer.Floor.ImplicitRequest, offer.Floor.Granted = p.offer.Floor.ImplicitRequest, p.offer.Floor.Granted
	}
	if out.Parts = s.enclose(offer); p != nil {
		out.Parts, out.Headers, out.MaxForwards = append(out.Parts, p.bodies...), append(out.Headers, p.headers...), p.hops
	}
	s.mustOffer = false
	s.offering = e.sendOn(s, out, func(res *sip.Response) {
		tx := s.offering
		if s.offering = nil; p != nil && p.settle != nil {
			p.settle(res)
		}
		if res.IsSuccess() {
			e.onSideAnswered(s, p, tx, res)
		} else {
			e.onSideRefused(s, p, res)
		}
		e.reconcile(s.gateway.radio)
	})
	if s.state == invited {
		s.offering.OnRinging = func() { p.request.Respond(sip.StatusRinging, nil) }
		s.offering.OnQueued = func() { p.request.Respond(sip.StatusQueued, nil) }
	}
}

func refreshHeader(timer device.SessionTimer) sip.Header {
	if timer.RadioRefreshes {
		return sip.NewHeader("Session-Expires", wholeSeconds(timer.Interval)+";refresher=uas")
	}
	return sip.NewHeader("Session-Expires", wholeSeconds(timer.Interval)+";refresher=uac")
}

func (e *Edge) onSideAnswered(s *side, p *passing, tx *signalling.Transaction, res *sip.Response) {
	g, first := s.gateway, s.Dialog.RemoteTag == ""
	signalling.Confirm(&s.Dialog, res)
	tx.Ack(s.Dialog)
	if s.state == ended {
		if first { // its 200 crossed our CANCEL
			e.sendOn(s, byeFor(&s.Dialog, "the invitation was withdrawn"), nil)
		}
		return
	}
	s.state = established
	e.sideRefreshed(s, answeredTimer(res, s.Timer.Interval))
	parts, _ := body.Split(signalling.Header(res, "content-type"), res.Body()) // unreadable counts as absent
	if f := e.takeSideAnswer(s, parts, first); f != nil {
		e.endGateway(g, "the answer has no usable SDP: "+f.warning)
		return
	}
	var warnings []sip.Header
	if !s.isNear() {
		g.notePriority(res)
		warnings = passedWarnings(e.partnerOf(g.With).Domain, res)
		if info, given := infoOf(res); given && p != nil {
			p.parts = body.Parts{e.forRadio(info, g.radio, e.farEnd(g)).Part()}
		}
	}
	if p != nil && s.other().answering == p {
		e.answerOn(s.other(), p.answer, s.Remote.Floor, warnings...)
	}
	if first {
		e.onGatewayEstablished(g, s.isNear())
	}
}

func (e *Edge) onGatewayEstablished(g *gateway, invited bool) {
	g.ringing.Stop()
	g.bridge.Open()
	g.Outgoing, g.radio.Partners.Calls = !invited, append(g.radio.Partners.Calls, g.PartnerCall)
	if !g.Private { // the partner has let it in, so there it is affiliated
		e.wantAbroad(g.radio, g.With)
	}
}

// answerOn accepts a side's INVITE, on the terms for the floor that have been agreed.
func (e *Edge) answerOn(s *side, a *answer, agreed sdp.Floor, headers ...sip.Header) {
	var description sdp.Session
	if a.offer == nil {
		description = e.sideTerms(s, agreed).reoffer(s.Local)
	} else {
		description = e.sideTerms(s, agreed).answer(*a.offer)
		description.Floor.ImplicitRequest = agreed.ImplicitRequest && a.offer.Floor.ImplicitRequest
		description.Floor.Granted = agreed.Granted && a.offer.Floor.Granted
	}
	headers = append(append(append(e.sideHeaders(s), timerHeaders(a.timer)...), e.assertedIdentity()), headers...)
	s.state, s.answering, s.unacked, s.mustOffer = established, nil, a.request, false
	a.request.Accept(func(ack *signalling.Request) {
		if ack == nil {
			e.endGateway(s.gateway, "the call was not acknowledged")
		} else if a.offer == nil && s.state == established {
			parts, _ := body.Split(signalling.Header(ack, "content-type"), ack.Body()) // an ACK cannot be refused
			if f := e.takeSideAnswer(s, parts, false); f != nil && keyed(s.Remote) {
				e.endGateway(s.gateway, "the answer has no usable SDP: "+f.warning)
			}
		}
		s.acknowledged()
		e.reconcile(s.gateway.radio)
	}, s.enclose(description, a.parts...), headers...)
	e.sideRefreshed(s, a.timer)
}

func (e *Edge) onSideRefused(s *side, p *passing, res *sip.Response) {
	g, status := s.gateway, res.StatusCode
	if s.state == ended {
		return
	}
	// The partner has until goneAfter to come back, and the radio as long as in any call.
	mayReturn := s.state == established && outOfReach(status) && (!s.isNear() || e.mayReturn(g.radio, status))
	f := e.radiosRefusal(res)
	if !s.isNear() {
		f = partnersRefusal(e.partnerOf(g.With), res)
	} else if mayReturn {
		f = tryAgain(sip.StatusInternalServerError, "the radio has yet to come back")
	}
	if p != nil && s.other().answering == p {
		e.refuse(p.request, f)
		s.other().answering = nil
	}
	switch {
	case s.state == invited, status == sip.StatusCallTransactionDoesNotExists:
		s.hungUp = true
		e.endGateway(g, "the call is over")
	case mayReturn, status == sip.StatusRequestPending, status == sip.StatusInternalServerError:
		s.mustOffer = true
		s.backoff = e.loop.After(time.Second+rand.N(time.Second), func() { e.reconcile(g.radio) })
	case outOfReach(status):
		e.endGateway(g, "the radio does not answer")
	case s.media().AwaitsKeys():
		e.endGateway(g, "new keys were refused")
	default:
		e.sideRefreshed(s, s.Timer)
	}
}

func (e *Edge) sideRefreshed(s *side, timer device.SessionTimer) {
	s.Timer, s.Timer.Refreshed = timer, e.clock.Now()
	e.watchSide(s)
	e.save(s.gateway.radio)
}

func (e *Edge) watchSide(s *side) {
	s.timer.Stop()
	s.timer = e.loop.After(e.clock.Until(timerDue(s.Timer)), func() {
		if s.mustOffer = true; s.Timer.RadioRefreshes {
			e.endGateway(s.gateway, "the session was not refreshed")
		}
		e.reconcile(s.gateway.radio)
	})
}
