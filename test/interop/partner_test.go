package interop

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const partnerIP = "127.0.0.3"

// partner is a peer that plays another MCPTT system. It has a user and a group, and the site's group is shared with it.
type partner struct {
	*peer
	psi, guest, patrol string
}

func newPartner(t *testing.T) *partner {
	s := newSite(t, func(object client.Object) {
		switch object := object.(type) {
		case *v1alpha1.MCPTTGroup:
			object.Spec.Members = append(object.Spec.Members, v1alpha1.Member{Partner: v1alpha1.PartnerName(object.Namespace)})
		case *v1alpha1.MCPTTUser:
			object.Spec.Permissions = []v1alpha1.Permission{v1alpha1.PrivateCall, v1alpha1.BroadcastCall}
		}
	})
	at := "@" + s.namespace + ".partner.example"
	p := &partner{s.peerAt(partnerIP, "far", udp, 0), "sip:control" + at, "sip:guest" + at, "sip:patrol" + at}
	declare := func(ctx context.Context, partners string) (*v1alpha1.MCPTTSystem, error) {
		system := &v1alpha1.MCPTTSystem{}
		system.Namespace, system.Name = "mcptt-system", "default"
		manifest := fmt.Sprintf("{apiVersion: %s, kind: MCPTTSystem, metadata: {name: default}, spec: {partners: [%s]}}", v1alpha1.GroupVersion, partners)
		return system, kube.Patch(ctx, system, client.RawPatch(types.ApplyPatchType, []byte(manifest)), client.FieldOwner(s.namespace))
	}
	system, err := declare(s.patience(), fmt.Sprintf(
		"{name: %s, domain: %s, serviceURI: %q, addresses: [%q], sharedGroups: [%[1]s/crew], groups: [%[5]q], privateCalls: true}",
		s.namespace, at[1:], p.psi, p.addr(), p.patrol))
	s.must(err)
	s.Cleanup(func() { _, _ = declare(context.Background(), "") })
	wanted := system.Generation
	testkit.Eventually(s, "the partner is in force", func() error {
		s.must(kube.Get(s.Context(), client.ObjectKeyFromObject(system), system))
		if system.Status.ObservedGeneration < wanted || !ready(system.Status.Observed) {
			return fmt.Errorf("the status is %+v", system.Status)
		}
		return nil
	})
	return p
}

// request is in the name of the partner's service.
func (p *partner) request(method string, headers ...string) message {
	return p.peer.request(method, "From: <"+p.psi+">;tag=far", "P-Asserted-Identity: <"+p.psi+">", p.contact()).with(headers...)
}

func routing(target, caller string) string {
	return uriElement("mcptt-request-uri", target) + uriElement("mcptt-calling-user-id", caller)
}

func groupPresence(group, user, client string) part {
	return part{typePresence, `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="` + group + `">` +
		`<tuple id="` + user + `"><status><m:affiliation client="` + client + `"/></status></tuple></presence>`}
}

func (p *partner) affiliation(group, user string) message {
	return p.request("PUBLISH", "Event: presence", "Expires: "+forever).carrying(mcpttInfo(routing(group, user)), groupPresence(group, user, p.clientID))
}

// asFocus is an INVITE of the partner's controlling function.
func (p *partner) asFocus(elements ...string) message {
	return p.request("INVITE", p.contact()+";isfocus").carrying(p.sdp(""), mcpttInfo(elements...))
}

const (
	prearranged = "<session-type>prearranged</session-type>"
	broadcastOn = "<broadcast-ind>true</broadcast-ind>"
)

// isFromOurService wants what TS 24.379 has in every request between servers.
func (p *partner) isFromOurService(m message, focus bool) {
	p.Helper()
	p.equal("the Request-URI", m.uri(), p.psi)
	p.equal("P-Asserted-Identity", m.header("P-Asserted-Identity"), "<"+psi+">")
	p.equal("P-Asserted-Service", m.header("P-Asserted-Service"), "urn:urn-7:3gpp-service.ims.icsi.mcptt")
	p.equal("the Accept-Contact headers", fmt.Sprint(len(m.values("Accept-Contact"))), "2")
	p.equal("isfocus", fmt.Sprint(strings.Contains(m.header("Contact"), ";isfocus")), fmt.Sprint(focus))
}

// wireIsSound has xmllint and tshark read all that the partner was sent, but the probes.
func (p *partner) wireIsSound() {
	p.Helper()
	schema := testkit.Field(p, "xsd/all.xsd")
	var dump strings.Builder
	var documents []string
	messages := slices.DeleteFunc(p.inbox.all(), func(m message) bool { return m.method() == "OPTIONS" })
	for _, m := range messages {
		fmt.Fprintf(&dump, "000000 % x\n", m.String())
		for _, document := range []string{m.part(typeInfo), m.part(typeLocation)} {
			if document != "" && !slices.Contains(documents, document) {
				documents = append(documents, document)
			}
		}
	}
	for _, document := range documents {
		p.output(document, "xmllint", "--noout", "--nonet", "--schema", schema, "-")
	}
	capture := filepath.Join(p.TempDir(), "sip.pcap")
	p.output(dump.String(), "text2pcap", "-4", loopback+","+partnerIP, "-u", "5060,5060", "-", capture)
	read := p.output("", "tshark", "-n", "-r", capture, "-Y", "sip && !_ws.malformed && !_ws.expert", "-T", "fields", "-e", "sip.Call-ID")
	p.equal("the messages that tshark finds sound", fmt.Sprint(strings.Count(read, "\n")), fmt.Sprint(len(messages)))
}

// What a floor control server says (TS 24.380 8.2).
var (
	floorGranted = []byte("\x91\xcc\x00\x03\x00\x00\x00\x02MCPT\x01\x02\x00\x1e") // for 30 s, and asks for a Floor Ack
	floorTaken   = []byte("\x82\xcc\x00\x02\x00\x00\x00\x02MCPT")
	floorIdle    = []byte("\x85\xcc\x00\x02\x00\x00\x00\x02MCPT")
)

func isFloor(want mcpt.Type) func([]byte) bool {
	return func(datagram []byte) bool { return subtype(datagram) == want }
}

// TS 24.379 9.2.2.3, 10.1.1.4 and 12.1.3: we are the controlling function.
func TestPartnersUserInOurGroup(t *testing.T) {
	p := newPartner(t)
	ours := p.radio(dispatch, 1)
	p.expect(200, p.affiliation(p.group, p.guest))
	p.expect(200, p.request("SUBSCRIBE", "Event: presence", "Expires: "+forever).carrying(mcpttInfo(routing(p.group, p.guest))))
	state := p.await("NOTIFY").part(typePresence)
	p.equal("the entity", find(`entity="([^"]*)"`, state), p.group)
	p.equal("the tuple", find(`<tuple id="([^"]*)"><status><\w+:affiliation `, state), p.guest)

	var call *radio.Call
	called := make(chan error, 1)
	go func(ctx context.Context) {
		var err error
		call, err = ours.Call(ctx, p.group, radio.CallOptions{})
		called <- err
	}(p.patience())
	invite := p.await("INVITE", "mcptt-request-uri", p.guest, "mcptt-calling-user-id", ours.ID(), "mcptt-calling-group-id", p.group)
	p.isFromOurService(invite, true)
	leg := p.accept(invite)
	p.must(<-called)
	p.hear(call)
	p.floor.send(floorRequest)
	p.event(ours, radio.TakenBy(p.guest))

	p.expect(200, p.request("MESSAGE").carrying(
		mcpttInfo(routing(p.group, p.guest), indicator("alert-ind", true), "<mc-org>Far &amp; Wide</mc-org>"), location("4473924", "93206")))
	p.isFromOurService(p.await("MESSAGE", "mcptt-request-uri", p.guest, "alert-ind-rcvd", "true"), false)
	told := p.event(ours, radio.Is(radio.Notice).From(p.guest).Alert(true))
	p.equal("the organisation", told.Info.Organization, "Far & Wide")
	p.isNear(told.Location, 48, 2)
	p.awaitAlerts(p.guest)
	p.expect(200, p.request("MESSAGE").carrying(mcpttInfo(routing(p.group, p.guest), indicator("alert-ind", false))))
	p.awaitAlerts()

	// A partner that has lost its user says so, and is not asked again.
	leg.hangUp()
	p.event(ours, radio.Is(radio.CallEnded))
	go func(ctx context.Context) {
		_, err := ours.Call(ctx, p.group, radio.CallOptions{})
		called <- err
	}(p.patience())
	p.send(p.response(p.await("INVITE"), "404 Not Found").with(`Warning: 399 far "141 user unknown to the participating function"`))
	if <-called == nil {
		t.Error("a call that nobody answered was made")
	}
	p.awaitGroup("one affiliated", func(g groupStatus) bool { return g.Affiliated == 1 })

	// Radios that have left make room, when they are as many as a user may have.
	for i := range 33 {
		client := fmt.Sprintf(`<mcptt-client-id type="Normal"><mcpttString>urn:example:%d</mcpttString></mcptt-client-id>`, i)
		p.expect(200, p.affiliation(p.group, p.guest).with("Expires: 0").carrying(mcpttInfo(routing(p.group, p.guest), client), groupPresence(p.group, p.guest, "urn:example:other")))
	}
	p.wireIsSound()
}

func TestPartnerSpeaksOnlyForItsOwn(t *testing.T) {
	p := newPartner(t)
	ours := p.radio(medic, 0)
	p.must(kube.Create(p.Context(), &v1alpha1.MCPTTGroup{ObjectMeta: p.named("inner"), Spec: v1alpha1.MCPTTGroupSpec{
		Members: []v1alpha1.Member{{Partner: v1alpha1.PartnerName(p.namespace)}},
	}}))
	awaitStatus(p.site, "inner", "Ready", func(g *v1alpha1.MCPTTGroup) v1alpha1.Observed { return g.Status.Observed }, ready)
	alert := func(target, caller string, more ...string) message {
		return p.request("MESSAGE").carrying(mcpttInfo(routing(target, caller), strings.Join(more, ""), indicator("alert-ind", true)))
	}
	inGroup := func(group string) string { return uriElement("mcptt-calling-group-id", group) }
	for _, c := range []struct {
		name    string
		request message
		status  int
		warning string
	}{
		{"for a user of ours", alert(p.group, ours.ID()), 403, "100"},
		{"for a third domain", alert(p.group, "sip:guest@third.example"), 403, "100"},
		{"for a domain that only ends like its own", alert(p.group, strings.Replace(p.guest, "@", "@x", 1)), 403, "100"},
		{"for nobody", alert(p.group, ""), 400, ""},
		{"in a group that is not shared", alert(p.id("inner"), p.guest), 404, "113"},
		{"affiliating there", p.affiliation(p.id("inner"), p.guest), 404, "113"},
		{"for its own group", alert(p.patrol, p.guest), 482, ""},
		{"a notice about our group", alert(ours.ID(), p.guest, inGroup(p.group)), 403, "100"},
		{"a notice to a radio that is not in its group", alert(ours.ID(), p.guest, inGroup(p.patrol)), 403, "120"},
		{"a notice to nobody", alert(p.id("nobody"), p.guest, inGroup(p.patrol)), 404, "141"},
		{"a private notice from a user of ours", alert(ours.ID(), p.id(engine), uriElement("mcptt-called-party-id", ours.ID())), 403, "100"},
		{"a private cancel that is nobody's of its own", p.request("MESSAGE").carrying(mcpttInfo(
			routing(ours.ID(), ours.ID()), uriElement("mcptt-called-party-id", ours.ID()), indicator("emergency-ind", false))), 403, "100"},
		{"a private call from a user of ours", p.asFocus("<session-type>private</session-type>", routing(ours.ID(), p.id(engine))), 403, "100"},
		{"a broadcast to a group that is not shared", p.asFocus(prearranged, routing(p.id("inner"), p.guest), broadcastOn), 404, "113"},
		{"a member's broadcast", p.request("INVITE").carrying(p.sdp(""), mcpttInfo(prearranged, routing(p.group, p.guest), broadcastOn)), 403, "119"},
		{"who is in a call", p.request("SUBSCRIBE", "Event: conference").carrying(mcpttInfo(routing(p.group, p.guest))), 489, ""},
		{"a registration", p.request("REGISTER", "To: <"+ours.ID()+">"), 403, "100"},
		{"a broken document", p.affiliation(p.group, p.guest).carrying(mcpttInfo(routing(p.group, p.guest)), part{typePresence, "<presence"}), 400, ""},
		{"in no dialog", p.request("NOTIFY", "To: <"+psi+">;tag=none"), 481, ""},
	} {
		response := p.exchange(c.request)
		p.equal(c.name, fmt.Sprint(response.status(), " ", response.warning()), fmt.Sprint(c.status, " ", c.warning))
	}
	stranger := p.peerAt("127.0.0.4", "far", udp, 0)
	p.equal("from elsewhere", stranger.expect(403, alert(p.group, p.guest).with(stranger.via())).warning(), "100")

	p.must(ours.Register(p.patience()))
	if events := ours.Events(radio.Is(radio.Notice, radio.Invited)); len(events) > 0 {
		t.Errorf("the radio got %v", events)
	}
}

// affiliates has a radio of ours affiliate to the partner's group, and gives the partner's way to say how that stands.
func (p *partner) affiliates(r *radio.Radio) (notify func(client string)) {
	p.Helper()
	done := make(chan error, 1)
	go func(ctx context.Context) { done <- r.Affiliate(ctx, p.patrol) }(p.patience())
	publish := p.await("PUBLISH", "mcptt-request-uri", p.patrol, "mcptt-calling-user-id", r.ID())
	p.isFromOurService(publish, false)
	p.equal("Expires", publish.header("Expires"), forever)
	for pattern, want := range map[string]string{`entity="([^"]*)"`: p.patrol, `<tuple id="([^"]*)"`: r.ID(), `affiliation client="([^"]*)"`: r.ClientID()} {
		p.equal(pattern, find(pattern, publish.part(typePresence)), want)
	}
	subscribe := p.await("SUBSCRIBE", "mcptt-request-uri", p.patrol, "mcptt-calling-user-id", r.ID())
	d := &dialog{peer: p.peer, opening: subscribe, local: subscribe.header("To") + ";tag=far", remote: subscribe.header("From"), target: subscribe.contact()}
	notify = func(client string) {
		p.expect(200, d.next("NOTIFY", "Event: presence", "Subscription-State: active").carrying(groupPresence(p.patrol, r.ID(), client)))
	}
	notify(r.ClientID())
	p.must(<-done)
	return notify
}

// TS 24.379 9.2.2.2, 10.1.1.3 and 11.1.1.3: we are the participating function. The partner sends to the other pod.
func TestOurUserInPartnersGroup(t *testing.T) {
	p := newPartner(t)
	ours := p.radio(medic, 1)
	notify := p.affiliates(ours)

	var call *radio.Call
	called := make(chan error, 1)
	dial := func() {
		go func(ctx context.Context) {
			var err error
			call, err = ours.Call(ctx, p.patrol, radio.CallOptions{Emergency: true, RequestFloor: true})
			called <- err
		}(p.patience())
	}
	dial()
	p.send(p.response(p.await("INVITE"), "407 Proxy Authentication Required"))
	if err := <-called; err == nil || !strings.Contains(err.Error(), "480") || !strings.Contains(err.Error(), "answers 407") {
		t.Errorf("the partner's challenge came to the radio as %v", err)
	}

	dial()
	invite := p.await("INVITE", "mcptt-request-uri", p.patrol, "mcptt-calling-user-id", ours.ID(), "emergency-ind", "true")
	p.isFromOurService(invite, false)
	p.equal("Max-Forwards", invite.header("Max-Forwards"), "69")
	p.equal("Resource-Priority", invite.header("Resource-Priority"), "mcpttp.15")
	p.equal("the implicit request", find(`(mc_implicit_request)`, invite.part(typeSDP)), "mc_implicit_request")
	p.aimAt(invite)
	p.floor.send(floorGranted) // ahead of the answer
	leg := p.accept(invite, p.contact()+";isfocus", `Warning: 399 far "123 MCPTT session already exists"`)
	p.must(<-called)
	p.event(ours, radio.Floor(mcpt.Granted))
	p.floor.inbox.take(p, "Floor Ack", isFloor(mcpt.Ack))
	p.equal("the radio has joined", fmt.Sprint(call.Status().Joined), "true")
	go func(ctx context.Context) { called <- call.Say(ctx, radio.Clip(t.Name(), radio.FrameTime)) }(p.patience())
	p.audio.inbox.take(p, "speech", func(packet []byte) bool { return len(packet) > rtpHeader })
	p.floor.inbox.take(p, "Floor Release", isFloor(mcpt.Release))
	p.floor.send(floorIdle)
	p.must(<-called)
	stop := p.talk()
	p.event(ours, radio.Is(radio.Speech))
	stop()

	// A notice names no client, and cannot configure the radio.
	p.expect(200, p.request("MESSAGE").carrying(mcpttInfo(routing(ours.ID(), p.guest), uriElement("mcptt-calling-group-id", p.patrol), indicator("alert-ind", true),
		extensions("<op:announcement>Silent</op:announcement><op:emergency-settings><op:alert-target>"+p.guest+"</op:alert-target></op:emergency-settings>"))))
	told := p.event(ours, radio.Is(radio.Notice).In(p.patrol).From(p.guest)).Info
	p.equal("what the radio is told of its settings", told.Announce.Mode+told.Settings.AlertTarget, "Both")

	// Nor can it pass a group or a user of ours off as having a part in it.
	p.expect(200, p.request("MESSAGE").carrying(mcpttInfo(routing(ours.ID(), p.guest), uriElement("mcptt-calling-group-id", p.patrol), indicator("alert-ind", false),
		"<associated-group-id>"+p.group+"</associated-group-id>")))
	p.equal("the constituent", p.event(ours, radio.Is(radio.Notice).In(p.patrol).Alert(false)).Info.AssociatedGroupID, "")
	p.expect(200, p.request("MESSAGE").carrying(mcpttInfo(routing(ours.ID(), p.id(engine)), uriElement("mcptt-called-party-id", p.guest), indicator("imminentperil-ind", false))))
	p.equal("who has cancelled", p.event(ours, radio.Is(radio.Notice).ImminentPeril(false)).Info.CallingUserID, "")

	notify("urn:example:another")
	p.event(ours, radio.Is(radio.CallEnded))
	p.equal("the BYE's dialog", p.await("BYE").header("Call-ID"), leg.opening.header("Call-ID"))

	// A private call that the partner controls.
	ringing := p.asFocus("<session-type>private</session-type>", routing(ours.ID(), p.guest)).with("Priv-Answer-Mode: Auto")
	p.send(ringing)
	invited := p.event(ours, radio.Is(radio.Invited).With(p.guest))
	p.equal("the commencement", string(invited.Commencement), "manual")
	p.must(invited.Call.Answer())
	private := p.dialogOf(p.expectFinal(200, ringing))
	private.ack()
	p.event(ours, radio.Is(radio.CallStarted).With(p.guest))
	private.hangUp()
	p.event(ours, radio.Is(radio.CallEnded).With(p.guest))

	raw := p.member(engine, udp, 0)
	raw.expect(483, raw.message(p.patrol, indicator("alert-ind", true)).with("Max-Forwards: 0"))
	raw.expect(200, raw.message(p.patrol, uriElement("mcptt-calling-user-id", ours.ID()), indicator("alert-ind", true)))
	p.await("MESSAGE", "mcptt-calling-user-id", p.id(engine), "alert-ind", "true", "mc-org", p.namespace)
	p.wireIsSound()
}

// TS 24.379 10.1.1.5: one leg stands for a whole group, in either direction.
func TestBroadcastWithAPartner(t *testing.T) {
	p := newPartner(t)
	dispatcher, listener := p.radio(dispatch, 1), p.radio(medic, 0)
	p.awaitGroup("two affiliated", func(g groupStatus) bool { return g.Affiliated == 2 })
	call, err := dispatcher.Call(p.patience(), "", radio.CallOptions{Groups: []string{p.group, p.patrol}})
	p.must(err)
	invite := p.await("INVITE", "mcptt-request-uri", p.patrol, "mcptt-calling-user-id", dispatcher.ID(), "broadcast-ind", "true")
	p.isFromOurService(invite, true)
	p.equal("the temporary group's domain", find(`@(.*)`, invite.info("mcptt-calling-group-id")), domain)
	p.send(p.response(invite, "100 Trying"))
	failed := p.event(dispatcher, radio.Is(radio.CallInfo)).Info.Failed.Groups
	p.equal("the group that was silent", fmt.Sprint(failed[0].ID, " ", failed[0].Status), p.patrol+" 408")
	p.await("CANCEL")
	p.send(p.response(invite, "487 Request Terminated"))
	p.must(call.HangUp(p.patience()))
	p.event(listener, radio.Is(radio.CallEnded))
	p.awaitGroup("no broadcast", func(g groupStatus) bool { return len(g.Broadcasts) == 0 })

	leg := p.dial(p.asFocus(prearranged, routing(p.group, p.guest), uriElement("mcptt-calling-group-id", "sip:temporary@"+find(`@(.*)`, p.psi)), broadcastOn))
	invited := p.event(listener, radio.Is(radio.Invited).From(p.guest))
	p.equal("the group that members are told of", cmp.Or(invited.Info.AssociatedGroupID, invited.Info.CallingGroupID), p.group)
	p.floor.send(floorTaken)
	p.event(listener, radio.TakenBy(p.guest))
	stop := p.talk()
	p.event(listener, radio.Is(radio.Speech))

	// Not even a member's emergency, which raises the leg's priority, makes them known.
	p.must(invited.Call.Upgrade(p.patience(), radio.Upgrade{}))
	p.awaitGroup("the emergency", func(g groupStatus) bool { return g.Emergency != nil })
	leg.expect(200, leg.next("UPDATE"))
	p.accept(p.await("INVITE"))
	stop()
	p.floor.send(floorIdle)
	p.event(listener, radio.Is(radio.CallEnded))
	p.equal("the BYE's dialog", p.await("BYE").header("Call-ID"), leg.opening.header("Call-ID"))
	for _, m := range p.inbox.all() {
		if strings.Contains(m.String(), listener.ID()) {
			t.Errorf("a member is disclosed in\n%s", m)
		}
	}
	p.equal("the floor messages to the controlling function", fmt.Sprint(len(p.floor.inbox.all())), "0")
	p.wireIsSound()
}
