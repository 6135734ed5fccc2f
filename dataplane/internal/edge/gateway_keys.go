package edge

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// Each side of a gateway has keys of its own. The partner's has them only if the radio's is encrypted, so that the
// partner can hold our radio to its group's level by what it sees of its own leg.

// sideIsConfidential reports whether a side may have keys.
func (e *Edge) sideIsConfidential(s *side) bool {
	g := s.gateway
	if s.isNear() {
		return e.confidential(g.radio, &s.Dialog)
	}
	undecided := !g.near.Remote.Audio.Addr.IsValid()
	return e.flowToPartner(e.partnerOf(g.With), &s.Dialog).Secure() && (undecided || exposed(g.near.Remote) == "")
}

// gatewayMustEncrypt is this system's own demand, for which a partner's call has level 0. It stops no emergency.
func (e *Edge) gatewayMustEncrypt(g *gateway) bool {
	level, _ := e.gatewayLevel(g)
	return e.directory.Protects() && level == emergency.LevelNormal
}

// vetSide settles a side's INVITE or UPDATE.
func (e *Edge) vetSide(req *request, s *side, a *answer) *refusal {
	if f := settleOffer(req.parts, a.offer, s.Leg, e.confidentialHop(req.Flow) && e.sideIsConfidential(s)); f != nil {
		return f
	}
	if other := s.other(); a.offer != nil && a.envelope.differs(s.Remote) {
		other.envelope, other.mustOffer = a.envelope, true
	}
	return nil
}

// vetGateway settles a gateway's first INVITE.
func (e *Edge) vetGateway(req *request, from *side, p *passing) *refusal {
	if f := e.vetSide(req, from, p.answer); f != nil {
		return f
	}
	g := from.gateway
	p.endToEnd = endToEndOf(p.answer, g.Private)
	own := e.gatewayMustEncrypt(g) && !raises(req.info)
	p.demanded = own || !from.isNear() && p.offer.Audio.Secure && p.offer.Audio.Keys.Keyed()
	switch stream := exposed(*p.offer); {
	case own && stream != "":
		return needs(stream)
	case p.demanded && !e.sideIsConfidential(from.other()):
		return needs("SIP over TLS all the way")
	}
	return nil
}

// protectSide completes the first offer to a side.
func (e *Edge) protectSide(s *side, p *passing, offer *sdp.Session) {
	s.envelope = offerEndToEnd(offer, p.endToEnd)
	switch {
	case !e.sideIsConfidential(s):
	case p.demanded:
		keysDemanded.apply(offer, s.media())
	default:
		keysOffered.apply(offer, s.media())
	}
}

// takeSideAnswer takes the answer to our offer, if there is one, and says why it cannot be used.
func (e *Edge) takeSideAnswer(s *side, parts body.Parts, first bool) *refusal {
	answer, f := readAnswer(parts, s.Leg, e.sideIsConfidential(s))
	if f == nil && answer == nil && first {
		f = refuse(sip.StatusTemporarilyUnavailable, "there is none")
	}
	if f != nil || answer == nil {
		return f
	}
	e.setSide(s, *answer)
	other := s.other()
	if !first || other.answering == nil {
		return nil
	}
	if answer.Audio.EndToEnd {
		other.envelope, _ = readEnvelope(parts, answer) // too long counts as absent
	}
	if offer := other.answering.offer; s.isNear() && !e.sideIsConfidential(other) { // the radio has not taken up the keys
		if settleKeys(offer, newLeg("", other.Dialog), false) != nil {
			return needs(exposed(*answer))
		}
		e.setSide(other, *offer)
	}
	return nil
}

// gatewayUnfit says why a gateway that is established cannot go on, or is nil.
func (e *Edge) gatewayUnfit(g *gateway) *refusal {
	for _, s := range g.sides() {
		if keyed(s.Remote) && !e.sideIsConfidential(s) {
			return keysNeedTLS
		}
		if stream := exposed(s.Remote); stream != "" && e.gatewayMustEncrypt(g) {
			return needs(stream)
		}
	}
	return nil
}

// enforceAbroad ends a gateway that cannot go on, and reports whether it does go on.
func (e *Edge) enforceAbroad(g *gateway) bool {
	if !g.established() {
		return true
	}
	f := e.gatewayUnfit(g)
	if f != nil {
		e.endGateway(g, f.warning)
	}
	return f == nil
}
