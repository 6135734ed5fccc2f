package interop

import (
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The tests in this file have raw peers in the kinds of group call, whose bodies are checked against the schemas.

func withGroup(edit func(*v1alpha1.MCPTTGroupSpec)) func(client.Object) {
	return func(object client.Object) {
		if group, ok := object.(*v1alpha1.MCPTTGroup); ok {
			edit(&group.Spec)
		}
	}
}

func dispatchMayBroadcast(object client.Object) {
	if user, ok := object.(*v1alpha1.MCPTTUser); ok && user.Name == dispatch {
		user.Spec.Permissions = []v1alpha1.Permission{v1alpha1.BroadcastCall, v1alpha1.SystemCall}
	}
}

func TestChatOnTheWire(t *testing.T) {
	s := newSite(t, withGroup(func(g *v1alpha1.MCPTTGroupSpec) { g.Type = v1alpha1.Chat }))
	p := s.member(medic, udp, 0)
	s.equal("the warning", p.expect(404, p.invite()).warning(), "118")
	ok := p.dial(p.invite().carrying(p.sdp(";mc_implicit_request"), p.callInfo().replace("prearranged", "chat"))).opening
	if strings.Contains(ok.part(typeSDP), "mc_implicit_request") || ok.warning() != "" {
		t.Errorf("joining is neither a floor request nor worth a warning:\n%s", ok)
	}
}

func TestAcknowledgedSetupAndConferenceOnTheWire(t *testing.T) {
	s := newSite(t)
	caller, member, refuser := s.member(medic, tcp, 0), s.member(engine, udp, 1), s.member(dispatch, udp, 1)
	s.awaitGroup("3 affiliated", func(g groupStatus) bool { return g.Affiliated == 3 })
	invite := caller.invite().carrying(caller.sdp(""), caller.callInfo(indicator("required", true)))
	caller.send(invite)
	leg := member.accept(member.await("INVITE"))
	refuser.send(refuser.response(refuser.await("INVITE"), "486 Busy Here"))
	call := caller.dialogOf(caller.expectFinal(200, invite))
	s.equal("the warning", call.opening.warning(), "111")
	call.ack()
	info := caller.await("INFO", "non-acknowledged-user", s.id(dispatch))
	s.equal("Info-Package", info.header("Info-Package"), "g.3gpp.mcptt-info")

	subscribe := func(p *peer) message {
		return p.request("SUBSCRIBE", p.contact(), "Event: conference", "Expires: "+forever).to(call.target).carrying(p.info(s.group))
	}
	s.equal("the warning", refuser.expect(403, subscribe(refuser)).warning(), "138")
	member.expect(200, subscribe(member))
	notify := member.await("NOTIFY", "mcptt-calling-group-id", s.group)
	state := notify.part("application/conference-info+xml")
	s.equal("the conference", param(state, "entity"), s.group)
	s.equal("user-count", textOf(state, "user-count"), "2")
	if !strings.Contains(state, `<user entity="`+s.id(medic)+`"><endpoint entity="`+s.id(medic)+`"><status>connected</status>`) {
		t.Errorf("the caller is not listed in %s", state)
	}
	leg.hangUp()
	s.equal("the subscription", member.await("NOTIFY").header("Subscription-State"), "terminated;reason=noresource")
	s.fitTheSchemas(info, notify)
}

func TestFieldSubscriptionToConferenceEvents(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, tcp, 0), s.radio(engine, 1)
	subscribe := p.sampleRequest("cims-subscribe-conference")
	s.equal("the warning", p.expect(404, subscribe).warning(), "137")
	p.dial(p.invite())
	s.answered(other)
	p.expect(200, p.again(subscribe))
	s.equal("Event", p.await("NOTIFY").header("Event"), "conference")
}

func TestTsharkReadsABroadcastAndASystemCall(t *testing.T) {
	s := newSite(t, dispatchMayBroadcast)
	talker, listener := s.member(dispatch, udp, 0), s.member(medic, udp, 1)
	listener.expect(200, listener.request("MESSAGE").carrying(location("7456540", "466033"))) // 80° N, 10° E
	s.awaitGroup("2 affiliated", func(g groupStatus) bool { return g.Affiliated == 2 })
	const broadcast = "<broadcast-ind>true</broadcast-ind>"
	area := extensions(`<op:system-call><op:circle latitude="80" longitude="10" radius-meters="100"/></op:system-call>`)
	for _, c := range []struct {
		parts     []part
		seconds   uint16
		indicator mcpt.Indicator
	}{
		{[]part{mcpttInfo(broadcast), resourceList(s.group, s.id("nowhere"))}, 30, 0x4000},
		{[]part{mcpttInfo(broadcast, area)}, 300, 0x6000},
	} {
		invite := talker.invite().carrying(append([]part{talker.sdp("")}, c.parts...)...)
		talker.send(invite)
		invitation := listener.await("INVITE", "broadcast-ind", "true")
		listener.accept(invitation)
		talker.dialogOf(talker.expectFinal(200, invite)).ack()
		if s.fitTheSchemas(invitation); len(c.parts) > 1 {
			s.fitTheSchemas(talker.await("INFO", "failed-group", "113 group document does not exist"))
		}

		var log floorLog
		log.await(talker, idle(c.indicator))
		talker.floor.send(floorRequest)
		log.await(talker, granted(c.seconds, c.indicator))
		stop := talker.talk()
		forbidding := taken(s.id(dispatch), c.indicator)
		forbidding.Permission = false
		log.await(listener, forbidding)
		listener.floor.send(floorRequest)
		log.await(listener, mcpt.Message{Type: mcpt.Deny, Has: mcpt.HasCause, Cause: 5})
		stop()
		talker.floor.send(floorRelease)
		talker.await("BYE")
		listener.await("BYE")
		log.check(t, talker, listener)
	}
}
