package interop

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

func TestDigest(t *testing.T) {
	s := newSite(t)
	for _, algorithm := range []string{"MD5", "SHA-256"} {
		p := s.peer(medic, udp, 0)
		query := p.registration().without("Contact")
		p.expect(200, p.authorized(query, p.expect(401, query), algorithm))

		// The medic's password does not register anybody else, and does not tell who exists.
		for _, user := range []string{engine, "nobody"} {
			request := p.registration().with("To: <" + s.id(user) + ">")
			refusal := p.expect(403, p.authorized(request, p.expect(401, request), algorithm))
			s.equal("the warning for "+user, refusal.warning(), "101")
		}
	}
}

// A load balancer may give any datagram to any pod.
func TestRegisteredSourceIsKnownAtTheOtherPod(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(engine, 1)
	s.awaitUser(medic, "registered", func(u userStatus) bool { return u.Registered })
	p.pod = 1

	p.expect(200, p.alert(true))
	p.await("MESSAGE", "alert-ind-rcvd", "true")
	s.event(other, radio.Is(radio.Notice).Alert(true).From(s.id(medic)))

	d := p.dial(p.invite())
	call := s.answered(other)
	p.hear(call)
	d.hangUp()
	s.event(other, radio.Is(radio.CallEnded))

	// The server sends no BYE before it has the ACK (RFC 3261 15), so this one shows that an ACK finds its way.
	p.dial(p.invite())
	s.must(s.answered(other).HangUp(s.patience()))
	p.await("BYE")
}

func TestAnotherSourceIsChallenged(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		owner, other := s.member(medic, transport, 0), s.radio(engine, 1)
		d := owner.dial(owner.invite())
		call := s.answered(other)
		for pod := range pods {
			p := s.peer(medic, transport, pod)
			p.clientID = owner.clientID
			for _, request := range []message{p.alert(true), p.invite(), p.affiliation(), p.subscription("0"), d.next("BYE", p.via())} {
				p.expect(401, request)
			}
		}
		owner.hear(call)
		if notices := other.Events(radio.Is(radio.Notice)); len(notices) > 0 {
			s.Errorf("a challenged alert was sent on: %v", notices)
		}

		p := s.peer(medic, transport, 1)
		alert := p.alert(true)
		p.expect(200, p.authorized(alert, p.expect(401, alert), "SHA-256"))
		s.awaitAlerts(medic)
	})
}

func TestNonceIsGoodAtTheOtherPod(t *testing.T) {
	p := newSite(t).peer(medic, udp, 0)
	query := p.registration().without("Contact")
	challenge := p.expect(401, query)
	p.pod = 1
	p.expect(200, p.authorized(query, challenge, "MD5"))
}

// RFC 3325 5.
func TestAssertedIdentity(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		other := s.radio(engine, 1)
		asserted := "P-Asserted-Identity: <" + s.id(medic) + ">"
		relayed := func(proxy *peer, request message) message {
			return request.with(proxy.via(), "Via: SIP/2.0/UDP radio.invalid;branch=z9hG4bK1")
		}
		for _, ip := range []string{loopback, "127.0.0.3"} {
			p := s.peerAt(ip, medic, transport, 0)
			p.expect(401, relayed(p, p.registration()).with(asserted))
			p.expect(401, relayed(p, p.alert(true)).with(asserted))
		}

		proxy := s.peerAt(trustedProxy, medic, transport, 0)
		proxy.expect(401, relayed(proxy, proxy.registration()))
		s.equal("the warning before registering", proxy.expect(404, relayed(proxy, proxy.alert(true)).with(asserted)).warning(), "141")
		proxy.expect(200, relayed(proxy, proxy.registration()).with(asserted))
		// Every radio behind a proxy has its source, which therefore proves nothing.
		proxy.expect(401, relayed(proxy, proxy.alert(true)))
		proxy.expect(200, relayed(proxy, proxy.alert(true)).with(asserted, "From: <"+s.id(dispatch)+">;tag=1"))
		s.equal("who alerted", s.event(other, radio.Is(radio.Notice)).Info.CallingUserID, s.id(medic))
		proxy.expect(200, relayed(proxy, proxy.registration()).with(asserted, "Expires: 0"))
	})
}

func TestNobodyActsAsAnother(t *testing.T) {
	s := newSite(t)
	p, victim := s.member(medic, udp, 0), s.member(dispatch, udp, 1)
	victimID := s.id(dispatch)
	asVictim := uriElement("mcptt-calling-user-id", victimID)

	forged := p.alert(true).with("From: <" + victimID + ">;tag=1")
	p.expect(403, p.authorized(forged, p.expect(401, forged), "MD5"))

	p.expect(403, p.affiliation().carrying(p.info(victimID), victim.presence(victimID)))
	p.expect(403, p.subscription("0").carrying(p.info(victimID)))
	p.expect(200, p.affiliation().carrying(p.info(s.id(medic)), victim.presence(victimID)))
	if !victim.affiliated() || !p.affiliated() {
		t.Error("a document about another user changed an affiliation")
	}

	// Claims that decide nothing are passed over: the request is its sender's.
	claims := []string{"P-Asserted-Identity: <" + victimID + ">", "P-Preferred-Identity: <" + victimID + ">"}
	p.expect(200, p.request("MESSAGE", claims...).carrying(victim.info(s.group, asVictim, indicator("alert-ind", true))))
	s.equal("who alerted", victim.await("MESSAGE", "alert-ind", "true").info("mcptt-calling-user-id"), s.id(medic))

	victim.expect(200, victim.alert(true))
	p.await("MESSAGE", "mcptt-calling-user-id", victimID)
	cancel := p.request("MESSAGE", claims...).carrying(victim.info(s.group, asVictim, indicator("alert-ind", false), uriElement("originated-by", victimID)))
	s.equal("alert-ind in the refusal", p.expect(403, cancel).info("alert-ind"), "true")
	s.awaitAlerts(dispatch, medic)

	p.send(p.invite(claims...).carrying(p.sdp(""), p.callInfo(asVictim)))
	invitation := victim.await("INVITE")
	s.equal("who calls", invitation.info("mcptt-calling-user-id"), s.id(medic))
	if strings.Contains(invitation.header("P-Asserted-Identity"), victimID) {
		t.Errorf("the claim was passed on:\n%s", invitation)
	}
	victim.send(victim.response(invitation, "480 Temporarily Unavailable"))
}
