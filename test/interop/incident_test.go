package interop

import (
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// incident makes the server send every kind of message that it has, and gives them all.
func incident(s *site) []message {
	policy := &v1alpha1.EmergencyPolicy{ObjectMeta: s.named("default")}
	policy.Spec.Alert.Initiators = &v1alpha1.Subjects{Users: []v1alpha1.Reference{medic}}
	policy.Spec.Alert.RadiusSetters, policy.Spec.Alert.AllowUnauthenticated = policy.Spec.Alert.Initiators, true
	policy.Spec.Alert.Escalate = &v1alpha1.Escalation{After: "1s", To: []v1alpha1.Reference{dispatch}}
	s.enact(policy)

	alerter, crew, desk := s.member(medic, udp, 0), s.member(engine, udp, 1), s.member(dispatch, tcp, 1)
	second := s.peer(medic, tcp, 0)
	s.equal("multiple-devices-ind", second.register(second.registration()).info("multiple-devices-ind"), "true")
	second.expect(200, second.request("OPTIONS"))
	desk.expect(200, desk.subscription(forever))
	desk.await("NOTIFY")

	settings(crew)
	alerts(alerter, crew, desk)
	extendedAlerts(alerter, desk)
	privateCalls(alerter, desk)
	perilCalls(alerter, crew, desk)
	emergencyCalls(alerter, crew, desk)
	return slices.Concat(alerter.inbox.all(), crew.inbox.all(), desk.inbox.all(), second.inbox.all())
}

// settings follow a registration, and a change.
func settings(p *peer) {
	s := p.site
	configuration := p.await("MESSAGE", "mcptt-request-uri", s.id(p.user), "receiving", "Both").part(typeLocation)
	s.equal("the seconds between reports", textOf(configuration, "PeriodicReport"), "60")

	s.must(kube.Patch(s.Context(), &v1alpha1.MCPTTUser{ObjectMeta: s.named(p.user)}, client.RawPatch(types.MergePatchType, []byte(`{"spec": {"emergency": {
		"group": "crew", "imminentPerilGroup": "crew", "privateCallTo": "dispatch", "announce": {"sending": {"mode": "Silent", "userMayChange": true}}}}}`))))
	p.await("MESSAGE", "alert-target", s.group, "imminent-peril-group", s.group, "private-call-to", s.id(dispatch), "sending", "Silent")
}

// alerts is TS 24.379 12.1.
func alerts(alerter, crew, desk *peer) {
	s := alerter.site
	s.equal("alert-ind in a refused alert", crew.expect(403, crew.alert(true)).info("alert-ind"), "false")

	alerter.expect(200, alerter.alert(true, location("12862532", "16684009")))
	alerter.await("MESSAGE", "alert-ind", "true", "alert-ind-rcvd", "true", "mcptt-client-id", alerter.clientID)
	notice := desk.await("MESSAGE", "alert-ind", "true", "mcptt-request-uri", s.id(dispatch),
		"mcptt-calling-user-id", s.id(medic), "mcptt-calling-group-id", s.group)
	s.equal("mc-org", notice.info("mc-org"), awkward)
	s.equal("the latitude", textOf(notice.part(typeLocation), "latitude"), "12862532")
	s.equal("the longitude", textOf(notice.part(typeLocation), "longitude"), "16684009")

	cancel := func(p *peer) message {
		return p.message(s.group, indicator("alert-ind", false), uriElement("originated-by", s.id(medic)))
	}
	crew.await("MESSAGE", "alert-ind", "true")
	s.equal("alert-ind in a refused cancel", crew.expect(403, cancel(crew)).info("alert-ind"), "true")
	desk.expect(200, cancel(desk))
	desk.await("MESSAGE", "alert-ind", "false", "alert-ind-rcvd", "true")
	alerter.await("MESSAGE", "alert-ind", "false", "originated-by", s.id(medic))
	crew.await("MESSAGE", "alert-ind", "false")
}

// extendedAlerts have what the standard has no element for.
func extendedAlerts(alerter, desk *peer) {
	s := alerter.site
	cancel := func(target string) {
		alerter.expect(200, alerter.message(target, indicator("alert-ind", false)))
		desk.await("MESSAGE", "alert-ind", "false", "mcptt-calling-user-id", s.id(medic))
	}
	alerter.expect(200, alerter.message(s.group, indicator("alert-ind", true),
		extensions("<op:person-down>true</op:person-down>", "<op:nearby-radius-meters>500</op:nearby-radius-meters>")))
	desk.await("MESSAGE", "alert-ind", "true", "person-down", "true", "announcement", "Both")
	cancel(s.group)

	unregistered := s.peer(medic, udp, 1)
	unregistered.expect(200, unregistered.alert(true))
	unregistered.await("MESSAGE", "alert-ind-rcvd", "true")
	desk.await("MESSAGE", "alert-ind", "true", "unverified", "true")
	cancel(s.group)

	// The outsider has no radio to acknowledge it.
	alerter.expect(200, alerter.message(s.id(outsider), indicator("alert-ind", true)))
	desk.await("MESSAGE", "alert-ind", "true", "mcptt-called-party-id", s.id(outsider), "escalated", "true")
	cancel(s.id(outsider))
}

// privateCalls is TS 24.379 11.1.
func privateCalls(caller, callee *peer) {
	s := caller.site
	invite := caller.privateInvite(resourceList(s.id(callee.user)))
	caller.send(invite)
	invitation := callee.await("INVITE", "session-type", "private", "mcptt-request-uri", s.id(callee.user), "mcptt-calling-user-id", s.id(caller.user))
	s.equal("Answer-Mode", invitation.header("Answer-Mode"), "Auto")
	callee.send(callee.response(invitation, "180 Ringing"))
	caller.inbox.take(s, "180", func(m message) bool { return m.status() == 180 })
	callee.accept(invitation)
	leg := caller.dialogOf(caller.expectFinal(200, invite))
	leg.ack()

	for _, on := range []bool{true, false} {
		leg.reinvite(leg.next("INVITE").carrying(leg.sdp(""), privateInfo(indicator("emergency-ind", on), indicator("alert-ind", on))))
		callee.accept(callee.await("INVITE", "session-type", "private", "emergency-ind", strconv.FormatBool(on), "alert-ind", strconv.FormatBool(on)))
	}
	leg.hangUp()
	callee.await("BYE")
}

// perilCalls is TS 24.379 10.1.1.4.8.
func perilCalls(caller, crew, desk *peer) {
	s := caller.site
	invite := caller.invite("Resource-Priority: mcpttp.8").carrying(caller.sdp(""), caller.callInfo(indicator("imminentperil-ind", true)))
	caller.send(invite)
	crewLeg := crew.accept(crew.await("INVITE", "imminentperil-ind", "true"))
	desk.accept(desk.await("INVITE", "imminentperil-ind", "true"))
	leg := caller.dialogOf(caller.expectFinal(200, invite))
	leg.ack()

	ask := func(d *dialog, on bool) message {
		return d.next("INVITE").carrying(d.sdp(""), d.callInfo(indicator("imminentperil-ind", on)))
	}
	s.equal("imminentperil-ind in a refused cancel", crew.expect(403, ask(crewLeg, false)).info("imminentperil-ind"), "true")
	crewLeg.hangUp()
	for _, on := range []bool{false, true} {
		leg.reinvite(ask(leg, on))
		desk.accept(desk.await("INVITE", "imminentperil-ind", strconv.FormatBool(on)))
		crew.await("MESSAGE", "imminentperil-ind", strconv.FormatBool(on))
	}
	leg.hangUp()
	desk.await("BYE")

	desk.expect(200, desk.message(s.group, indicator("imminentperil-ind", false)))
	desk.await("MESSAGE", "imminentperil-ind", "false", "emergency-ind-rcvd", "true")
	caller.await("MESSAGE", "imminentperil-ind", "false")
}

// emergencyCalls is TS 24.379 10.1.1.4.
func emergencyCalls(alerter, crew, desk *peer) {
	s := alerter.site
	invite := alerter.invite().carrying(alerter.sdp(""), alerter.callInfo(indicator("emergency-ind", true), indicator("alert-ind", true)),
		location("4473924", "93206"))
	alerter.send(invite)
	invitation := crew.await("INVITE", "emergency-ind", "true", "alert-ind", "true", "mc-org", awkward)
	s.equal("Resource-Priority", invitation.header("Resource-Priority"), "mcpttp.15")
	s.equal("From's name", find(`^"(.*)" <`, invitation.header("From")), strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(awkward))
	crewLeg, deskLeg := crew.accept(invitation), desk.accept(desk.await("INVITE"))
	alerterLeg := alerter.dialogOf(alerter.expectFinal(200, invite))
	alerterLeg.ack()

	cancel := func(d *dialog) message {
		return d.next("INVITE").carrying(d.sdp(""), d.callInfo(indicator("emergency-ind", false)))
	}
	s.equal("emergency-ind in a refused cancel", crew.expect(403, cancel(crewLeg)).info("emergency-ind"), "true")
	deskLeg.reinvite(cancel(deskLeg))
	for _, p := range []*peer{alerter, crew} {
		p.accept(p.await("INVITE", "emergency-ind", "false"))
	}

	// The crew may raise an emergency, but no alert.
	s.equal("the warning", crewLeg.reinvite(crewLeg.upgrade(true)).warning(), "149")
	s.equal("Info-Package", crew.await("INFO", "emergency-ind", "true", "alert-ind", "false").header("Info-Package"), "g.3gpp.mcptt-info")
	for _, p := range []*peer{alerter, desk} {
		p.accept(p.await("INVITE", "emergency-ind", "true", "mcptt-calling-user-id", s.id(engine)))
	}
	alerterLeg.hangUp()
	crewLeg.hangUp()
	desk.await("BYE")

	desk.expect(200, desk.message(s.group, indicator("emergency-ind", false)))
	desk.await("MESSAGE", "emergency-ind", "false", "emergency-ind-rcvd", "true")
	alerter.await("MESSAGE", "emergency-ind", "false")

	// An ordinary call, which its caller gives up.
	invite = desk.invite()
	desk.send(invite)
	invitation = alerter.await("INVITE", "emergency-ind", "")
	alerter.send(alerter.response(invitation, "180 Ringing"))
	desk.expect(200, sibling(invite, "CANCEL"))
	desk.expectFinal(487, invite)
	alerter.await("CANCEL")
	alerter.send(alerter.response(invitation, "487 Request Terminated"))
}
