package interop

import (
	"reflect"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The tests in this file send emergency and private requests that our own radio does not.

func TestImminentPerilWithAnAlert(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(dispatch, 1)

	p.dial(p.invite().carrying(p.sdp(""), p.callInfo(indicator("imminentperil-ind", true), indicator("alert-ind", true)), location("4473924", "93206")))
	invitation := s.event(other, radio.Is(radio.Invited).From(s.id(medic)).ImminentPeril(true).Alert(true))
	s.equal("Resource-Priority", invitation.ResourcePriority, "mcpttp.8")
	s.isNear(invitation.Location, 48, 2)
	s.awaitGroup("imminent peril and an alert", func(g groupStatus) bool {
		return g.State == v1alpha1.StateImminentPeril && g.Emergency == nil && len(g.Alerts) == 1
	})
}

func TestFlagInAFloorRequestRaisesNoRank(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(engine, 1)
	p.dial(p.invite())
	call := s.answered(other)
	s.event(other, radio.Floor(mcpt.Idle))
	s.must(call.TakeFloor(s.patience()))
	go func() { _, _ = call.Talk(t.Context(), radio.Clip(engine, testkit.Patience)) }()

	// Floor Priority 255, and the Floor Indicator of an emergency call.
	p.floor.send([]byte("\x80\xcc\x00\x04\x00\x00\x00\x01MCPT\x00\x02\xff\x00\x0d\x02\x10\x00"))
	answer := p.floor.inbox.take(s, "answer", func(datagram []byte) bool { return subtype(datagram) != mcpt.Idle && subtype(datagram) != mcpt.Taken })
	if want := "\x03\x02\x01\x64"; subtype(answer) != mcpt.QueuePositionInfo || !strings.Contains(string(answer), want) {
		t.Errorf("want the first place in the queue at priority 100, got % x", answer)
	}
	s.must(call.ReleaseFloor(s.patience()))
	if revokes := other.Events(radio.Floor(mcpt.Revoke)); len(revokes) > 0 {
		t.Errorf("the talker got %v", revokes)
	}
}

func TestBrokenExtensionKeepsItsAlert(t *testing.T) {
	s := newSite(t)
	p, other := s.member(dispatch, udp, 0), s.radio(medic, 1) // a dispatcher may set a radius
	for name, extension := range map[string]string{
		"empty":                   extensions(),
		"text":                    extensions("person down"),
		"unknown":                 extensions(`<op:heart-rate unit="bpm">180</op:heart-rate>`),
		"unknown, with children":  extensions(`<op:vitals><op:pulse><op:rate>180</op:rate></op:pulse></op:vitals>`),
		"another vendor's":        extensions(`<v:sensor xmlns:v="urn:example:vendor">gas</v:sensor>`),
		"outside anyExt":          `<sensor>gas</sensor>`,
		"not a boolean":           extensions(`<op:person-down>perhaps</op:person-down>`),
		"not a number":            extensions(`<op:nearby-radius-meters>far</op:nearby-radius-meters>`),
		"a negative radius":       extensions(`<op:nearby-radius-meters>-1</op:nearby-radius-meters>`),
		"a radius over 64 bits":   extensions(`<op:nearby-radius-meters>` + strings.Repeat("9", 30) + `</op:nearby-radius-meters>`),
		"a long one":              extensions(`<op:person-down>` + strings.Repeat("x", 5000) + `</op:person-down>`),
		"a broken area":           extensions(`<op:system-call><op:circle latitude="north"/></op:system-call>`),
		"what is the server's":    extensions(`<op:unverified>true</op:unverified>`, `<op:escalated>true</op:escalated>`),
		"how others announce it":  extensions(`<op:announcement>Silent</op:announcement>`),
		"settings for the others": extensions(`<op:emergency-settings><op:receiving>Silent</op:receiving></op:emergency-settings>`),
	} {
		p.expect(200, p.message(s.group, indicator("alert-ind", true), extension))
		info := s.event(other, radio.Is(radio.Notice).Alert(true)).Info
		if info.PersonDown || info.Unverified || info.Escalated || info.NearbyRadiusMeters != 0 || info.Announce.Mode != "Both" {
			t.Errorf("%s: the notice is %+v", name, info)
		}
		p.expect(200, p.alert(false))
		s.event(other, radio.Is(radio.Notice).Alert(false))
	}
}

func TestRefusedRequestsChangeNothing(t *testing.T) {
	s := newSite(t)
	policy := &v1alpha1.EmergencyPolicy{ObjectMeta: s.named("default")}
	onlyDispatch := v1alpha1.Procedure{Initiators: &v1alpha1.Subjects{Users: []v1alpha1.Reference{dispatch}}}
	policy.Spec.EmergencyCall.Procedure, policy.Spec.PrivateCall.Procedure, policy.Spec.ImminentPeril = onlyDispatch, onlyDispatch, onlyDispatch
	s.enact(policy)
	p, crew, desk := s.member(medic, udp, 0), s.radio(engine, 0), s.radio(dispatch, 1)
	before := s.settled()

	// The medic may raise an alert, but none that comes with a request that is refused.
	alert, emergency, peril := indicator("alert-ind", true), indicator("emergency-ind", true), indicator("imminentperil-ind", true)
	inGroup := func(indicators ...string) message { return p.invite().carrying(p.sdp(""), p.callInfo(indicators...)) }
	callee := resourceList(s.id(dispatch))
	for name, c := range map[string]struct {
		request message
		status  int
		// The response has this warning code, or this element false.
		warning, element string
	}{
		"emergency call":             {inGroup(emergency, alert), 403, "", "emergency-ind"},
		"imminent peril call":        {inGroup(peril, alert), 403, "", "imminentperil-ind"},
		"both at once":               {inGroup(emergency, peril, alert), 403, "150", ""},
		"emergency private call":     {p.privateInvite(callee, emergency, alert), 403, "", "emergency-ind"},
		"private call in peril":      {p.privateInvite(callee, peril, alert), 403, "", "imminentperil-ind"},
		"forced answer":              {p.privateInvite(callee, alert).with("Priv-Answer-Mode: Auto"), 403, "143", ""},
		"no callee":                  {p.privateInvite(resourceList(), alert), 403, "145", ""},
		"two callees":                {p.privateInvite(resourceList(s.id(dispatch), s.id(engine)), alert), 403, "145", ""},
		"unknown callee":             {p.privateInvite(resourceList(s.id("nobody")), alert), 404, "", ""},
		"a call to oneself":          {p.privateInvite(resourceList(s.id(medic)), alert), 403, "", ""},
		"list cut short":             {p.privateInvite(callee.replace("</resource-lists>", ""), alert), 400, "", ""},
		"emergency priority alone":   {p.privateInvite(callee).with("Resource-Priority: mcpttp.15"), 403, "", ""},
		"alert to an unknown target": {p.message(s.id("nobody"), alert), 404, "", ""},
	} {
		response := p.exchange(c.request)
		s.refused(name, response, c.status)
		if c.warning != "" && response.warning() != c.warning || c.element != "" && response.info(c.element) != "false" {
			t.Errorf("%s: want the warning %q, and %q false, in\n%s", name, c.warning, c.element, response)
		}
	}

	// What those had changed would show by the time that this call has.
	leg := p.dial(p.invite())
	s.awaitParticipants(3)
	for _, r := range []*radio.Radio{crew, desk} {
		if told := r.Events(radio.Is(radio.Notice, radio.Invited)); len(told) != 1 || told[0].ResourcePriority != "mcpttp.0" {
			t.Errorf("%s was told of more than an ordinary call: %v", r.ID(), told)
		}
	}
	leg.hangUp()
	s.must(s.answered(crew).HangUp(s.patience()))
	if after := s.settled(); !reflect.DeepEqual(before, after) {
		t.Errorf("the state was\n%+v\nand is\n%+v", before, after)
	}
}

func TestRetransmittedCancelSparesALaterAlert(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(dispatch, 1)
	cancel := p.alert(false)
	for _, request := range []message{p.alert(true), cancel, p.alert(true)} {
		p.expect(200, request)
		s.event(other, radio.Is(radio.Notice).Alert(request.info("alert-ind") == "true"))
	}

	p.expect(200, cancel)
	later := s.member(engine, udp, 0)
	later.expect(200, later.alert(true))
	s.awaitAlerts(engine, medic)
}

func TestRetransmittedPrivateInviteActsOnce(t *testing.T) {
	s := newSite(t)
	p, callee := s.member(medic, udp, 0), s.radio(dispatch, 1)
	invite := p.privateInvite(resourceList(s.id(dispatch)), indicator("emergency-ind", true))

	p.send(invite)
	d := p.dial(invite)
	p.send(invite)
	p.hear(s.event(callee, radio.Floor(mcpt.Idle)).Call)
	d.hangUp()
	s.event(callee, radio.Is(radio.CallEnded))
	if invitations := callee.Events(radio.Is(radio.Invited)); len(invitations) != 1 {
		t.Errorf("the callee got %v", invitations)
	}
}
