package interop

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// awkward is text that means something in XML or in a SIP header.
const awkward = `Süd & <Nord> "救急" 'x' \ ]]> &amp; 🚑`

func withAwkwardText(object client.Object) {
	switch object := object.(type) {
	case *v1alpha1.MCPTTUser:
		object.Spec.DisplayName, object.Spec.Organization = awkward, awkward
	case *v1alpha1.MCPTTGroup:
		object.Spec.DisplayName = awkward
	}
}

// incident makes the server send every kind of message that it has, and gives them all.
func incident(s *site) []message {
	policy := &v1alpha1.EmergencyPolicy{ObjectMeta: s.named("default")}
	policy.Spec.Alert.Initiators = &v1alpha1.Subjects{Users: []v1alpha1.Reference{medic}}
	s.must(kube.Create(s.Context(), policy))
	_, err := running.Kubectl(s.Context(), "wait", "--for=condition=Ready", "-n", s.namespace, "emergencypolicy/default")
	s.must(err)

	alerter, crew, desk := s.member(medic, udp, 0), s.member(engine, udp, 1), s.member(dispatch, tcp, 1)
	second := s.peer(medic, tcp, 0)
	s.equal("multiple-devices-ind", second.register(second.registration()).info("multiple-devices-ind"), "true")
	second.expect(200, second.request("OPTIONS"))
	desk.expect(200, desk.subscription(forever))
	desk.await("NOTIFY")

	alerts(alerter, crew, desk)
	emergencyCalls(alerter, crew, desk)
	return slices.Concat(alerter.inbox.all(), crew.inbox.all(), desk.inbox.all(), second.inbox.all())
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
		return p.request("MESSAGE").carrying(p.info(s.group, indicator("alert-ind", false), uriElement("originated-by", s.id(medic))))
	}
	crew.await("MESSAGE", "alert-ind", "true")
	s.equal("alert-ind in a refused cancel", crew.expect(403, cancel(crew)).info("alert-ind"), "true")
	desk.expect(200, cancel(desk))
	desk.await("MESSAGE", "alert-ind", "false", "alert-ind-rcvd", "true")
	alerter.await("MESSAGE", "alert-ind", "false", "originated-by", s.id(medic))
	crew.await("MESSAGE", "alert-ind", "false")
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

	desk.expect(200, desk.request("MESSAGE").carrying(desk.info(s.group, indicator("emergency-ind", false))))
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

func TestBodiesFitTheSchemas(t *testing.T) {
	schema := testkit.Field(t, "xsd/all.xsd")
	s := newSite(t, withAwkwardText)
	var documents []string
	for _, m := range incident(s) {
		documents = append(documents, m.part(typeInfo), m.part(typeLocation))
	}
	for _, document := range slices.Compact(slices.Sorted(slices.Values(documents))) {
		if document != "" {
			s.output(document, "xmllint", "--noout", "--nonet", "--schema", schema, "-")
		}
	}
}

func TestTsharkReadsSIP(t *testing.T) {
	s := newSite(t, withAwkwardText)
	messages := incident(s)
	var dump strings.Builder
	for _, m := range messages {
		fmt.Fprintf(&dump, "000000 % x\n", m.String())
	}
	capture := filepath.Join(t.TempDir(), "sip.pcap")
	s.output(dump.String(), "text2pcap", "-4", loopback+","+loopback, "-u", "5060,5060", "-", capture)
	lines := slices.Collect(strings.Lines(s.output("", "tshark", "-n", "-r", capture, "-T", "fields", "-e", "sip.Method",
		"-e", "sip.Status-Code", "-e", "sip.Call-ID", "-e", "sdp.media.media", "-e", "_ws.malformed", "-e", "_ws.expert.message")))
	if len(lines) != len(messages) {
		t.Fatalf("tshark printed %d lines for %d messages", len(lines), len(messages))
	}
	for i, m := range messages {
		streams := ""
		if m.part(typeSDP) != "" {
			streams = "audio,application"
		}
		want := strings.Join([]string{m.method(), find(`^SIP/2.0 (\d+)`, m.start), m.header("Call-ID"), streams, "", "\n"}, "\t")
		if lines[i] != want {
			t.Errorf("tshark reads %q, want %q, in\n%s", lines[i], want, m)
		}
	}
}

// isNear allows for the resolution of TS 23.032.
func (s *site) isNear(got *body.Location, latitude, longitude float64) {
	s.Helper()
	if got == nil || math.Hypot(got.Latitude-latitude, got.Longitude-longitude) > 0.0001 {
		s.Errorf("the location is %+v, want %v, %v", got, latitude, longitude)
	}
}
