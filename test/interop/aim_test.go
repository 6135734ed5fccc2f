package interop

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestSDPCannotAimMediaAtAThirdParty(t *testing.T) {
	const thirdIP = "127.0.0.9"
	s := newSite(t)
	third := s.newMediaAt(thirdIP)
	aimed := part{typeSDP, strings.ReplaceAll(third.sdp("").text, loopback, thirdIP)}
	caller, member, talker := s.member(medic, udp, 0), s.member(engine, udp, 0), s.radio(dispatch, 0)

	d := caller.dial(caller.invite().carrying(aimed, caller.callInfo()))
	answered, call := member.answerWith(member.await("INVITE"), aimed), s.answered(talker)
	s.awaitParticipants(3)
	d.reinvite(d.next("INVITE").carrying(caller.sdp("")))
	caller.hear(call) // while the answer aims there

	answered.reinvite(answered.next("INVITE").carrying(member.sdp("")))
	for _, offer := range []part{
		aimed,
		caller.sdp("").replace(caller.floor.port()+" udp MCPTT", third.floor.port()+" udp MCPTT\r\nc=IN IP4 "+thirdIP),
		caller.sdp("").replace("i=speech", "a=rtcp:"+third.audio.port()+" IN IP4 "+thirdIP),
	} {
		d.reinvite(d.next("INVITE").carrying(offer))
		member.hear(call)
		member.awaitFloor(mcpt.Idle)
	}
	if got := append(third.audio.inbox.all(), third.floor.inbox.all()...); len(got) > 0 {
		t.Errorf("the third party got %x", got)
	}
}
