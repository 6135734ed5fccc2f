package interop

import (
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// A radio with a fixed port comes back at the same address, and only its Call-ID shows that it remembers nothing.
func TestRadioThatRestartsAtTheSameAddressIsToldAndInvitedAgain(t *testing.T) {
	s := newSite(t)
	p, other, third := s.member(dispatch, udp, 0), s.radio(medic, 1), s.radio(engine, 1)
	_, err := other.Alert(s.patience(), s.group, nil)
	s.must(err)
	p.await("MESSAGE", "mcptt-calling-user-id", s.id(medic))
	p.expect(200, p.alert(true))
	p.await("MESSAGE", "alert-ind-rcvd", "true")
	s.call(third)
	p.accept(p.await("INVITE"))

	p.register(p.registration().with("Call-ID: after-the-restart"))
	p.await("MESSAGE", "mcptt-calling-user-id", s.id(medic))
	p.await("MESSAGE", "mcptt-calling-user-id", s.id(dispatch))
	probe := p.await("INVITE")
	p.send(p.response(probe, "481 Call/Transaction Does Not Exist"))
	if invitation := p.await("INVITE"); invitation.header("Call-ID") == probe.header("Call-ID") {
		s.Error("the second INVITE is in the dialog that the radio has lost")
	}
}

func TestRadioThatWasOutOfReachIsInvitedWhenItIsBack(t *testing.T) {
	s := newSite(t)
	p, caller := s.peer(dispatch, udp, 0), s.radio(medic, 1)
	registration := p.registration()
	p.register(registration)
	p.expect(200, p.affiliation(s.group))
	s.radio(engine, 1)
	s.call(caller)
	p.send(p.response(p.await("INVITE"), "408 Request Timeout")) // as its proxy would
	p.await("ACK")

	p.register(registration.with(p.via(), "CSeq: 1000 REGISTER"))
	p.accept(p.await("INVITE"))
	s.awaitParticipants(3)
}

func TestClientThatIsNotRegisteredIsNotTakenForTheUsersOtherOne(t *testing.T) {
	s := newSite(t)
	registered, lapsed, other := s.member(medic, udp, 0), s.peer(medic, udp, 0), s.radio(engine, 1)
	request := lapsed.affiliation()
	s.equal("the warning", lapsed.expect(404, lapsed.authorized(request, lapsed.expect(401, request), "MD5")).warning(), "141")
	if !registered.affiliated() {
		s.Error("the registered client lost its affiliation")
	}

	alert := lapsed.alert(true) // this one is never refused for such a reason
	lapsed.expect(200, lapsed.authorized(alert, lapsed.expect(401, alert), "MD5"))
	s.event(other, radio.Is(radio.Notice).Alert(true))
}

// A proxy that replaces Via looks like a radio, and all its users have one source.
func TestSourceOfATrustedProxyProvesNothing(t *testing.T) {
	p := newSite(t).peerAt("127.0.0.2", medic, udp, 0)
	p.register(p.registration())
	p.expect(401, p.alert(true))
}
