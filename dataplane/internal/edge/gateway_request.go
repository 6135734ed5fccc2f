package edge

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// maxHeldInfos bounds the INFOs that wait for a radio's ACK.
const maxHeldInfos = 16

// serveInGateway serves a request of the radio's or the partner's in their dialog.
func (e *Edge) serveInGateway(req *request, s *side) *refusal {
	if s.gateway.bridge == nil { // it has only just been adopted
		e.reconcileGateway(s.gateway)
	}
	switch {
	case s.state == ended:
		return noSuchDialog
	case req.Method == sip.BYE:
		e.onSideHungUp(req, s)
		return nil
	case req.Method == sip.INFO && !s.isNear():
		return e.passInfo(req, s.gateway)
	case req.Method == sip.SUBSCRIBE:
		return badEvent
	case req.Method == sip.INFO:
		return refuse(469, "no INFO package is served", sip.NewHeader("Recv-Info", ""))
	case !s.gateway.established() || s.answering != nil:
		return tryAgain(sip.StatusInternalServerError, "an earlier INVITE is still being served")
	// The partner does not wait its turn, or two pods that have both just adopted would each keep the other's media away.
	case s.offering != nil && s.isNear() && !indicates(req.info) && len(req.parts) > 0:
		return refuse(sip.StatusRequestPending, "the server's own re-INVITE is on its way")
	}
	a, f := readInvite(req)
	if f == nil {
		f = e.vetSide(req, s, a)
	}
	if f != nil {
		return f
	}
	signalling.Retarget(&s.Dialog, req.Contact())
	if a.offer != nil {
		e.setSide(s, *a.offer)
	}
	if req.Method == sip.UPDATE {
		e.onSideUpdate(req, s, a)
		return nil
	}
	s.acknowledged()
	return e.onSideReinvite(req, s, a)
}

func (e *Edge) onSideHungUp(req *request, s *side) {
	req.Respond(sip.StatusOK, nil)
	if s.afterAck, s.hungUp = nil, true; s.answering != nil {
		s.answering.request.Respond(sip.StatusRequestTerminated, nil)
	}
	s.acknowledged()
	why := "the radio hung up"
	if !s.isNear() {
		why = "the partner system ended the call"
		if _, text, given := strings.Cut(signalling.Header(req, "reason"), `text="`); given {
			why += ": " + strings.TrimSuffix(text, `"`)
		}
	}
	e.endGateway(s.gateway, why)
}

// agreed is what a side was last told of the floor, less what held for that one answer.
func (s *side) agreed() sdp.Floor {
	floor := s.Local.Floor
	floor.ImplicitRequest, floor.Granted = false, false
	return floor
}

func (e *Edge) onSideUpdate(req *request, s *side, a *answer) {
	var parts body.Parts
	if a.offer != nil {
		parts = s.enclose(e.sideTerms(s, s.agreed()).answer(*a.offer))
	}
	req.Respond(sip.StatusOK, parts, append(e.sideHeaders(s), timerHeaders(a.timer)...)...)
	e.sideRefreshed(s, a.timer)
}

// onSideReinvite passes on what raises or cancels something, and answers anything else itself.
func (e *Edge) onSideReinvite(req *request, s *side, a *answer) (f *refusal) {
	g := s.gateway
	if !s.isNear() {
		g.notePriority(req)
	} else if f := e.testCallAbroad(req, e.farEnd(g)); f != nil {
		return f
	}
	if !raises(req.info) && req.info.Emergency == body.Absent && req.info.ImminentPeril == body.Absent {
		e.answerOn(s, a, s.agreed())
		return nil
	}
	p, with := &passing{answer: a}, e.farEnd(g)
	if s.isNear() {
		p.hops, p.settle, f = e.errandAbroad(req, with)
		p.bodies, p.headers = e.upward(req, with), req.GetHeaders("Resource-Priority")
	} else {
		e.heed(req, g.radio, req.user, g.With)
		p.bodies = e.downward(req, g.radio, with)
		p.hops, f = hopsLeft(req)
	}
	if f == nil {
		s.answering = p
		req.OnCancel = func() { s.answering = nil }
	}
	return f
}

// passInfo tells the radio what the partner has to say after its answer, once the radio has that answer.
func (e *Edge) passInfo(req *request, g *gateway) *refusal {
	switch {
	case req.parts.Find(body.TypeInfo) == nil:
		return refuse(469, "the INFO package is not served", sip.NewHeader("Recv-Info", infoPackage))
	case !g.established() || g.near.answering != nil || len(g.near.afterAck) >= maxHeldInfos:
		return tryAgain(sip.StatusInternalServerError, "the radio is not ready for it")
	}
	req.Respond(sip.StatusOK, nil)
	info := e.downward(req, g.radio, e.farEnd(g))[0]
	g.near.onceAcknowledged(func() { e.sendOn(g.near, infoFor(&g.near.Dialog, info), nil) })
	return nil
}
