package interop

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// TS 24.379 10.1.1.4.
func TestInvitationAndItsAnswer(t *testing.T) {
	s := newSite(t)
	caller, member := s.member(medic, udp, 0), s.member(engine, tcp, 1)
	invite := caller.invite()
	caller.send(invite)
	invitation := member.await("INVITE", "session-type", "prearranged", "mcptt-request-uri", s.id(engine),
		"mcptt-calling-user-id", s.id(medic), "mcptt-calling-group-id", s.group)
	member.accept(invitation)
	ok := caller.expectFinal(200, invite)
	caller.dialogOf(ok).ack()

	const icsi = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	s.equal("Accept-Contact", invitation.header("Accept-Contact"), "*;+g.3gpp.mcptt;require;explicit, *;"+icsi+";require;explicit")
	s.equal("P-Asserted-Service", invitation.header("P-Asserted-Service"), "urn:urn-7:3gpp-service.ims.icsi.mcptt")
	s.equal("the invitation's refresher", param(invitation.header("Session-Expires"), "refresher"), "")
	s.equal("the 200's Session-Expires", ok.header("Session-Expires"), "1800;refresher=uac")
	s.equal("the 200's Require", ok.header("Require"), "timer")
	for _, m := range []message{invitation, ok} {
		s.equal("P-Asserted-Identity", m.header("P-Asserted-Identity"), "<"+psi+">")
		for _, tag := range []string{";+g.3gpp.mcptt", ";" + icsi, ";isfocus"} {
			if !strings.Contains(m.header("Contact"), tag) {
				t.Errorf("the Contact of %s lacks %s: %s", m.start, tag, m.header("Contact"))
			}
		}
	}
}

// RFC 3261 13.3.1.4: on any transport, for a proxy further on may use UDP.
func TestLostAckRepeatsThe200(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p, other := s.member(medic, transport, 0), s.radio(engine, 1)
		invite := p.invite()
		ok := p.expect(200, invite)
		s.equal("the second 200", p.final(invite).String(), ok.String())
		d := p.dialogOf(ok)
		d.ack()
		p.hear(s.answered(other))
		d.hangUp()
	})
}

// RFC 3261 13.2.2.4: the server's own ACK may be the one that is lost.
func TestRepeated200IsAcknowledgedAgain(t *testing.T) {
	s := newSite(t)
	caller, member := s.member(medic, udp, 0), s.member(engine, udp, 1)
	caller.send(caller.invite())
	invitation := member.await("INVITE")
	member.accept(invitation)
	member.accept(invitation)
}

// RFC 3261 9.1 and 15.
func Test200ThatCrossesOurCancel(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		caller, member := s.member(medic, transport, 0), s.member(engine, transport, 1)
		invite := caller.invite()
		caller.send(invite)
		invitation := member.await("INVITE")
		member.send(member.response(invitation, "180 Ringing"))
		caller.expect(200, sibling(invite, "CANCEL"))
		caller.expectFinal(487, invite)

		s.equal("the CANCEL's branch", member.await("CANCEL").branch(), invitation.branch())
		d := member.accept(invitation)
		bye := member.await("BYE")
		s.equal("the BYE's To", bye.header("To"), d.local)
		s.equal("the BYE's Call-ID", bye.header("Call-ID"), invitation.header("Call-ID"))
	})
}

func TestRejoinBySessionIdentity(t *testing.T) {
	s := newSite(t)
	p, first, second := s.member(medic, udp, 0), s.radio(engine, 1), s.radio(dispatch, 0)
	d := p.dial(p.invite())
	talker, listener := s.answered(first), s.answered(second)
	s.awaitParticipants(3)
	d.hangUp()
	s.awaitParticipants(2)

	// The identity is enough, and a rejoin is never a request for the floor.
	rejoin := func() message { return p.invite().to(d.target).carrying(p.sdp(";mc_implicit_request")) }
	again := p.dial(rejoin())
	s.equal("the session identity", again.target, d.target)
	if answer := again.opening.part(typeSDP); strings.Contains(answer, "mc_implicit_request") {
		t.Errorf("the floor request was taken:\n%s", answer)
	}
	p.hear(talker)

	s.must(talker.HangUp(s.patience()))
	s.must(listener.HangUp(s.patience()))
	p.await("BYE")
	s.awaitParticipants(0)
	p.expect(404, rejoin())
	p.expect(481, again.next("BYE"))
}

// RFC 4028 9.
func TestRadioRefreshesTheSession(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p, other := s.member(medic, transport, 0), s.radio(engine, 1)
		d := p.dial(p.invite("Session-Expires: 90"))
		call := s.answered(other)
		s.equal("Session-Expires", d.opening.header("Session-Expires"), "90;refresher=uac")

		ok := d.reinvite(d.next("INVITE", "Supported: timer", "Session-Expires: 120;refresher=uac").carrying(p.sdp("")))
		s.equal("Session-Expires after a re-INVITE", ok.header("Session-Expires"), "120;refresher=uac")
		s.equal("the unchanged answer", ok.part(typeSDP), d.opening.part(typeSDP))

		ok = p.expect(200, d.next("UPDATE", "Supported: timer", "Session-Expires: 150;refresher=uas"))
		s.equal("Session-Expires after an UPDATE", ok.header("Session-Expires"), "150;refresher=uas")
		s.equal("the body in answer to no offer", ok.body, "")

		refusal := p.expect(422, d.next("UPDATE", "Supported: timer", "Session-Expires: 30"))
		s.equal("Min-SE", refusal.header("Min-SE"), "90")
		p.hear(call)
	})
}

// answerWithTimer starts a call of three, which one member answers with this Session-Expires.
func answerWithTimer(s *site, sessionExpires string) (*dialog, *radio.Radio) {
	caller, p, other := s.member(medic, udp, 1), s.member(engine, udp, 0), s.radio(dispatch, 1)
	caller.dial(caller.invite())
	return p.accept(p.await("INVITE"), "Require: timer", "Session-Expires: "+sessionExpires), other
}

// RFC 4028 7.2 and 10.
func TestServerRefreshesTheSession(t *testing.T) {
	s := newSite(t)
	d, other := answerWithTimer(s, "3;refresher=uac")
	last := d.opening
	for range 3 { // these outlast the first interval
		refresh := d.await("INVITE")
		s.equal("Session-Expires", refresh.header("Session-Expires"), "3;refresher=uac")
		s.equal("To", refresh.header("To"), d.local)
		s.equal("the unchanged offer", refresh.part(typeSDP), d.opening.part(typeSDP))
		if sequence(refresh) <= sequence(last) {
			t.Errorf("CSeq %d follows %d", sequence(refresh), sequence(last))
		}
		d.accept(refresh, "Require: timer", "Session-Expires: 3;refresher=uac")
		last = refresh
	}
	d.hear(s.answered(other))
}

// RFC 4028 10.
func TestSessionThatIsNotRefreshedEnds(t *testing.T) {
	s := newSite(t)
	d, _ := answerWithTimer(s, "3;refresher=uas")
	s.equal("the BYE's To", d.await("BYE").header("To"), d.local)
	s.awaitParticipants(2)
	if refresh, sent := d.inbox.poll(func(m message) bool { return m.method() == "INVITE" || m.method() == "UPDATE" }); sent {
		t.Errorf("the server is not the refresher, but sent\n%s", refresh)
	}
}
