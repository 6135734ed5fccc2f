package interop

import (
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The tests in this file send what other implementations send.

// sample gives a file of reference data with the peer's identities and sockets in place of its own.
func (p *peer) sample(name string) string {
	p.Helper()
	data, err := os.ReadFile(testkit.Field(p, name))
	p.must(err)
	text := string(data)
	for _, swap := range [][2]string{
		{`\r?\n`, "\r\n"},
		{`sip:(user1(\.mcptt)?|\+?1?20255501\d\d)@(ptt\.)?example\.org|sip:user1@127\.0\.0\.1|tel:\+12025550113`, p.id(p.user)},
		{`sip:user2\.mcptt@example\.org`, p.id(dispatch)},
		{`sip:(operations(-chat)?|group1)@example\.org|tel:g\d+`, p.group},
		{`sip:mcptt(_psi)?@(ptt\.)?example\.org`, psi},
		{`SIP/2\.0/TLS`, "SIP/2.0/" + p.transport},
		{`127\.0\.0\.1:\d+`, p.addr()},
		{`m=audio \d+`, "m=audio " + p.audio.port()},
		{`a=rtcp:\d+`, "a=rtcp:" + p.audio.port()},
		{`m=application \d+`, "m=application " + p.floor.port()},
	} {
		text = regexp.MustCompile(swap[0]).ReplaceAllLiteralString(text, swap[1])
	}
	return text
}

func (p *peer) sampleRequest(name string) message {
	p.Helper()
	return parseMessage(p.sample("sip/" + name + ".sip")).without("Content-Length")
}

func TestFieldRegistrationAndAffiliation(t *testing.T) {
	const clientID = "urn:uuid:00000000-0000-4000-8000-000000000001"
	onEachTransport(t, func(s *site, transport string) {
		p := s.peer(medic, transport, 0)
		s.equal("the registration's lifetime", param(p.register(p.sampleRequest("openmcx-register")).header("Contact"), "expires"), "3600")

		subscribed := p.expect(200, p.sampleRequest("openmcx-subscribe-presence"))
		s.equal("the subscription's Expires", subscribed.header("Expires"), forever)
		s.equal("the NOTIFY's From", p.await("NOTIFY").header("From"), subscribed.header("To"))

		for _, name := range []string{"cims-publish-poc-settings", "openmcx-publish-affiliation"} {
			ok := p.expect(200, p.sampleRequest(name))
			s.equal(name+": Expires", ok.header("Expires"), forever)
			if find(`^([-\w.]+)$`, ok.header("SIP-ETag")) == "" {
				s.Errorf("%s: SIP-ETag %q is not a plain token", name, ok.header("SIP-ETag"))
			}
		}
		state := p.await("NOTIFY").part(typePresence)
		s.equal("p-id", textOf(state, "p-id"), "made-up-p-id-1")
		s.equal("the tuple", param(state, "id"), clientID)
		s.equal("the group", param(state, "group"), s.group)
		s.equal("its status", param(state, "status"), "affiliated")

		caller := s.member(engine, udp, 1)
		caller.send(caller.invite())
		invitation := p.await("INVITE")
		s.equal("Answer-Mode", invitation.header("Answer-Mode"), "Manual")
		p.send(p.response(invitation, "480 Temporarily Unavailable"))
	})
}

func TestFieldInvites(t *testing.T) {
	s := newSite(t)
	p, other, third := s.member(medic, tcp, 0), s.radio(engine, 1), s.radio(dispatch, 0)
	for _, name := range []string{"ims-invite-no-sdp", "sipp-invite-plain-sdp"} {
		request := p.sampleRequest(name)
		// As a user's own, with no other host's address to send to.
		request = request.without("Route").without("Record-Route").without("Authorization").with("Via: " + request.values("Via")[0])
		s.refused(name, p.exchange(request), 488)
	}

	d := p.dial(p.invite())
	call := s.answered(other)
	s.answered(third)
	s.awaitParticipants(3)
	d.hangUp()
	p.dial(p.sampleRequest("cims-invite-rejoin").to(d.target))
	p.hear(call)
}

func TestFieldPrivateCall(t *testing.T) {
	s := newSite(t)
	p, callee := s.member(medic, tcp, 0), s.radio(dispatch, 1)

	d := p.dial(p.sampleRequest("openmcx-invite-private").without("Route"))
	invitation := s.event(callee, radio.Is(radio.Invited).With(s.id(medic)))
	s.equal("the commencement", string(invitation.Commencement), string(radio.Automatic))
	s.event(callee, radio.Floor(mcpt.Idle))
	p.hear(invitation.Call)
	d.hangUp()
	s.event(callee, radio.Is(radio.CallEnded))
}

func TestFieldOffers(t *testing.T) {
	// One frame of mode 0, 1 and so on takes so many bits (RFC 4867 3.6).
	speechBits := []int{132, 177, 253, 285, 317, 365, 397, 461, 477}
	frameBits := speechBits[radio.Clip("", radio.FrameTime)[0].Type]
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(engine, 1)
	offer := func(name string) part { return part{typeSDP, p.sample("sdp/" + name + ".sdp")} }
	withAMR := func(name string) part {
		return offer(name).replace("RTP/AVP 0\r\n", "RTP/AVP 0 98\r\na=rtpmap:98 AMR-WB/16000\r\n")
	}
	for _, name := range []string{"sipp-mc-queing", "vectorcore-implicit-request"} {
		s.refused(name+", which has only G.711", p.exchange(p.invite().carrying(offer(name), p.callInfo())), 488)
	}
	for _, c := range []struct {
		offer        part
		payloadType  byte
		octetAligned bool
		floor        string
	}{
		{offer("cims-octet-aligned"), 96, true, "mc_queueing;mc_priority=5"},
		{offer("cims-upper-case-udp"), 99, false, "mc_queueing;mc_priority=3"},
		{offer("mcxplatform-no-floor-fmtp"), 97, false, ""},
		{offer("openmcx-bandwidth-efficient"), 96, false, ""},
		{withAMR("sipp-mc-queing"), 98, false, "mc_queueing;mc_priority=7;mc_granted;mc_implicit_request"},
		{withAMR("vectorcore-implicit-request"), 98, false, "mc_priority=7;mc_granted;mc_implicit_request"},
	} {
		d := p.dial(p.invite().carrying(c.offer, p.callInfo()))
		answer, call := d.opening.part(typeSDP), s.answered(other)
		s.equal("the floor's transport", find(`m=application \d+ (.*)\r`, answer), "udp MCPTT")
		s.equal("the floor's parameters", find(`a=fmtp:MCPTT (.*)\r`, answer), c.floor)
		if strings.Contains(c.floor, "mc_granted") {
			talking := s.event(other, radio.TakenBy(s.id(medic)))
			p.floor.send(floorRelease)
			s.event(other, radio.Floor(mcpt.Idle).Since(talking.Time))
		}

		size := rtpHeader + (4+6+frameBits+7)/8
		if c.octetAligned {
			size = rtpHeader + 2 + (frameBits+7)/8
		}
		packet := p.hear(call)
		if packet[1]&0x7f != c.payloadType || len(packet) != size || strings.Contains(answer, "octet-align=1") != c.octetAligned {
			t.Errorf("want payload type %d and %d bytes, got % x\nafter the offer\n%s\nand the answer\n%s", c.payloadType, size, packet, c.offer.text, answer)
		}
		d.hangUp()
		s.event(other, radio.Is(radio.CallEnded))
	}
}

func TestFieldAlerts(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(dispatch, 1)
	xml := func(contentType, name string) part { return part{contentType, p.sample("xml/" + name + ".xml")} }
	notice := func(request message) radio.Event {
		p.expect(200, request)
		raised := s.event(other, radio.Is(radio.Notice).Alert(true).From(s.id(medic)).In(s.group))
		p.expect(200, p.alert(false))
		s.event(other, radio.Is(radio.Notice).Alert(false))
		return raised
	}
	bare := xml(typeInfo, "info-cims-bare-alert")
	s.isNear(notice(p.request("MESSAGE").carrying(bare, xml(typeLocation, "location-standard-emergency"))).Location, 45, 22.5)
	p.await("MESSAGE", "alert-ind-rcvd", "true", "mcptt-client-id", "urn:uuid:1")
	s.isNear(notice(p.request("MESSAGE").carrying(bare, xml(typeLocation, "location-vectorcore-decimal"))).Location, 38.5, -121.5)
	notice(p.request("MESSAGE").to(s.group).carrying(xml(typeInfo, "info-cims-no-namespace")))
}

func TestFieldCalls(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 0), s.radio(dispatch, 1)
	for _, c := range []struct{ name, resourcePriority string }{
		{"info-handset-bare-uri", "mcpttp.0"},
		{"info-openmcx-prearranged", "mcpttp.0"},
		{"info-mcop-imminent-duplicate-alert", "mcpttp.8"},
		{"info-mcop-emergency-out-of-order", "mcpttp.15"},
	} {
		d := p.dial(p.invite().carrying(p.sdp(""), part{typeInfo, p.sample("xml/" + c.name + ".xml")}))
		s.equal(c.name+": Resource-Priority", s.event(other, radio.Is(radio.Invited).From(s.id(medic))).ResourcePriority, c.resourcePriority)
		d.hangUp()
		s.event(other, radio.Is(radio.CallEnded))
	}
	s.awaitGroup("an emergency with no alert", func(g groupStatus) bool { return g.Emergency != nil && len(g.Alerts) == 0 })
}

// The samples with which an IMS core registers a client and passes on its INVITE.
func TestFieldIMSCore(t *testing.T) {
	s := newSite(t)
	core, other := s.peerAt(trustedProxy, medic, tcp, 1), s.radio(dispatch, 0)
	register := core.sampleRequest("ims-third-party-register")
	s.peer(medic, tcp, 1).expect(401, register)
	s.equal("Expires", core.expect(200, register).header("Expires"), "300")
	s.awaitDevices("sip:mcptt_c1@" + core.addr())
	core.expect(200, core.relayed(core.sampleRequest("cims-publish-poc-settings")))
	core.expect(200, core.relayed(core.sampleRequest("openmcx-publish-affiliation")))
	_, err := other.Alert(s.patience(), s.group, nil)
	s.must(err)
	notice := core.await("MESSAGE", "alert-ind", "true")
	s.equal("the notice's way", notice.header("Route")+" "+notice.uri(), "<sip:scscf.example.org:5054;transport=tcp;lr> "+s.id(medic))

	invite := core.sampleRequest("ims-invite-no-sdp")
	refusal := core.exchange(invite)
	s.refused("an INVITE with no offer", refusal, 488)
	s.equal("the lower Vias", strings.Join(refusal.values("Via")[1:], ", "), strings.Join(invite.values("Via")[1:], ", "))
	core.expect(200, core.again(register).with("Expires: 0"))
	s.awaitDevices()
}

// Another server's invitation, as Kamailio passed it on, here as a user's call to the group.
func TestFieldRelayedInvite(t *testing.T) {
	s := newSite(t)
	proxy, other := s.peerAt(trustedProxy, medic, tcp, 1), s.radio(dispatch, 0)
	proxy.expect(200, proxy.relayed(proxy.registration()))
	proxy.expect(200, proxy.relayed(proxy.affiliation(s.group)))
	names := strings.NewReplacer("sip:mcptt@mcptt.example.org", s.id(medic), "sip:u2@mcptt.example.org", s.group)
	invite := parseMessage(names.Replace(proxy.sample("sip/kamailio-relayed-invite.sip"))).without("Content-Length")
	ok := proxy.expect(200, invite.with("P-Asserted-Identity: <"+s.id(medic)+">"))
	s.equal("Record-Route", ok.header("Record-Route"), invite.header("Record-Route"))
	s.equal("the caller, whom the body does not decide", s.event(other, radio.Is(radio.Invited)).Info.CallingUserID, s.id(medic))
	proxy.send(parseMessage(names.Replace(proxy.sample("sip/kamailio-relayed-ack.sip"))).with("To: " + ok.header("To")))

	// The server sends no re-INVITE until it has the ACK.
	call := s.answered(other)
	s.must(call.Upgrade(s.patience(), radio.Upgrade{}))
	reinvite := proxy.await("INVITE", "emergency-ind", "true")
	s.equal("Route", reinvite.header("Route"), invite.header("Record-Route"))
	proxy.accept(reinvite)
	proxy.expect(200, proxy.relayed(proxy.registration()).with("Expires: 0"))
}

func TestFieldPresenceAndReceipt(t *testing.T) {
	s := newSite(t)
	p := s.peer(medic, udp, 1)
	p.clientID = "urn:uuid:00000000-0000-4000-8000-000000000001"
	p.register(p.registration())
	p.expect(200, p.subscription(forever))
	p.await("NOTIFY")
	for _, name := range []string{"pidf-openmcx-publish", "pidf-openmcx-notify"} {
		theirs := p.sample("xml/" + name + ".xml")
		p.expect(200, p.affiliation().carrying(p.info(s.id(medic)), part{typePresence, theirs}))
		ours := p.await("NOTIFY").part(typePresence)
		s.equal(name+": p-id", textOf(ours, "p-id"), textOf(theirs, "p-id"))
		for _, attribute := range []string{"entity", "id", "group"} {
			s.equal(name+": "+attribute, param(ours, attribute), param(theirs, attribute))
		}
		s.equal(name+": status", param(ours, "status"), "affiliated")
	}

	// Our receipt says all that the other server's does.
	p.expect(200, p.alert(true))
	ours, theirs := p.await("MESSAGE", "alert-ind-rcvd", "true"), p.sample("xml/info-vectorcore-alert-receipt.xml")
	for _, element := range []string{"mcptt-request-uri", "mcptt-calling-group-id", "alert-ind", "mcptt-client-id"} {
		s.equal("the receipt's "+element, ours.info(element), textOf(theirs, element))
	}
}

// Each line's comment says what its datagram is. Only a Request and a Release may move the floor.
func TestFieldFloorMessages(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 1), s.radio(engine, 0)
	p.dial(p.invite())
	s.answered(other)
	s.awaitParticipants(2)
	isTalking := func() bool { // the Ack follows whatever an earlier message has caused
		p.floor.send(floorRelease)
		p.floor.await(mcpt.Ack)
		_, granted := p.floor.inbox.poll(func(datagram []byte) bool { return subtype(datagram) == mcpt.Granted })
		return granted
	}
	for line := range strings.Lines(p.sample("floor.hex")) {
		text, meaning, _ := strings.Cut(line, " # ")
		datagram, err := hex.DecodeString(text)
		if err != nil || meaning == "" {
			continue
		}
		p.floor.inbox.discard()
		if !strings.HasPrefix(meaning, "Floor Release") {
			if p.floor.send(datagram); isTalking() != strings.HasPrefix(meaning, "Floor Request") {
				s.Errorf("the wrong result for %s", line)
			}
			continue
		}
		p.floor.send(floorRequest)
		p.floor.await(mcpt.Granted)
		stop := p.talk()
		p.floor.inbox.discard()
		if p.floor.send(datagram); strings.Contains(meaning, "ack requested") {
			p.floor.await(mcpt.Ack)
		}
		p.floor.await(mcpt.Idle)
		stop()
	}
}

func TestEverySampleIsTested(t *testing.T) {
	var tests string
	sources, _ := filepath.Glob("*_test.go")
	for _, source := range sources {
		text, err := os.ReadFile(source)
		if err != nil {
			t.Fatal(err)
		}
		tests += string(text)
	}
	samples, _ := fs.Glob(os.DirFS(testkit.Field(t, "")), "*/*")
	for _, sample := range append(slices.DeleteFunc(samples, func(name string) bool { return strings.HasPrefix(name, "xsd/") }), "floor.hex") {
		name := strings.TrimSuffix(filepath.Base(sample), filepath.Ext(sample))
		if !regexp.MustCompile(`["/]` + regexp.QuoteMeta(name) + `(\.\w+)?"`).MatchString(tests) {
			t.Errorf("no test names %s", sample)
		}
	}
}

func TestTheManualNamesTestsThatExist(t *testing.T) {
	var sources strings.Builder
	root := os.DirFS(testkit.Root())
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, "_test.go") {
			var text []byte
			text, err = fs.ReadFile(root, path)
			sources.Write(text)
		}
		return err
	})
	manual, missing := fs.ReadFile(root, "docs/interoperability.md")
	if err != nil || missing != nil {
		t.Fatal(err, missing)
	}
	for _, name := range regexp.MustCompile(`\bTest[A-Z0-9]\w+`).FindAllString(string(manual), -1) {
		if !strings.Contains(sources.String(), "func "+name+"(") {
			t.Errorf("%s does not exist", name)
		}
	}
}
