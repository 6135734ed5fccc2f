package interop

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The tests in this file are about what networks do to messages: translate, lose, repeat and reorder them. They use
// the second pod, since TestBadInput counts what the first one drops.

var floorAck = []byte("\x8a\xcc\x00\x02\x00\x00\x00\x01MCPT")

func (c *channel) await(want mcpt.Type) []byte {
	c.site.Helper()
	return c.inbox.take(c.site, fmt.Sprint("Floor ", want), func(datagram []byte) bool { return subtype(datagram) == want })
}

// A NAT maps the ports for SIP, speech and floor control each on its own, and a listener has nothing to say.
func TestMediaBehindNAT(t *testing.T) {
	const private = "127.0.0.9"
	for _, host := range []string{private, "radio.invalid"} {
		t.Run(host, func(t *testing.T) { mediaBehindNAT(t, private, host) })
	}
}

func mediaBehindNAT(t *testing.T, private, hostInSDP string) {
	s := newSite(t)
	p, other, inside := s.peer(medic, udp, 1), s.radio(engine, 0), s.newMediaAt(private)
	hide := func(m message) message {
		return parseMessage(strings.ReplaceAll(m.String(), p.addr(), private+":5060"))
	}
	p.register(hide(p.registration()))
	p.expect(200, hide(p.affiliation(s.group)))
	p.dial(hide(p.invite().carrying(inside.sdp("").replace(loopback, private).replace("c=IN IP4 "+private, "c=IN IP4 "+hostInSDP), p.callInfo())))
	call := s.answered(other)

	p.audio.send(speech(0)[:rtpHeader]) // a keep-alive (RFC 6263)
	p.floor.send(floorAck)
	p.floor.await(mcpt.Idle)
	p.floor.send(floorRequest)
	p.floor.await(mcpt.Granted)
	stop := p.talk()
	s.event(other, radio.Is(radio.Speech))
	stop()
	p.floor.send(floorRelease)
	p.floor.await(mcpt.Ack)
	p.hear(call)
	if sent := len(inside.audio.inbox.all()) + len(inside.floor.inbox.all()); sent > 0 {
		t.Errorf("%d packets went to the private address", sent)
	}
}

// Nobody who listens may be taken to talk, whatever keeps their NAT open.
func TestMediaKeepAlives(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 1), s.radio(engine, 0)
	p.dial(p.invite())
	call := s.answered(other)
	header := string(speech(0)[:rtpHeader])
	for _, datagram := range []string{"", "\r\n", bindingRequest, header, header + "\xf7\xc0", "\x80\x14" + header[2:], "\x80\xc9\x00\x01\x00\x00\x00\x01"} {
		p.audio.send([]byte(datagram))
		p.floor.send([]byte(datagram))
	}
	p.hear(call)
	for _, datagram := range p.floor.inbox.all() {
		if subtype(datagram) == mcpt.Revoke {
			t.Error("a keep-alive was revoked")
		}
	}
}

const bindingRequest = "\x00\x01\x00\x00\x21\x12\xa4\x42twelve bytes"

// RFC 5626 8.
func TestSTUNOnTheSIPPort(t *testing.T) {
	s := newSite(t)
	c := s.newMediaAt(loopback).audio
	c.server = netip.MustParseAddrPort(pods[1].SIP)
	c.send([]byte(bindingRequest))
	answer := c.inbox.take(s, "STUN", func(datagram []byte) bool { return bytes.Contains(datagram, []byte("twelve bytes")) })
	capture := filepath.Join(t.TempDir(), "stun.pcap")
	s.output(fmt.Sprintf("000000 % x\n", answer), "text2pcap", "-4", loopback+","+loopback, "-u", "3478,3478", "-", capture)
	s.equal("what tshark reads", s.output("", "tshark", "-n", "-r", capture, "-T", "fields", "-e", "stun.type", "-e", "stun.att.ipv4",
		"-e", "stun.att.port", "-e", "stun.att.crc32.status"), "0x0101\t"+loopback+"\t"+c.port()+"\t1\n")
}

// The test loses a message by paying it no heed.
func TestLossOnTheFloorChannel(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, udp, 1), s.radio(engine, 0)
	p.dial(p.invite())
	s.answered(other)
	for range 2 {
		p.floor.await(mcpt.Idle)
	}
	p.floor.send(floorRequest)
	first := p.floor.await(mcpt.Granted)
	stop := p.talk()
	p.floor.send(floorRequest)
	if again := p.floor.await(mcpt.Granted); len(again) != len(first) {
		t.Errorf("the grant was % x, and is % x", first, again)
	}
	stop()
	for range 2 {
		p.floor.send(floorRelease)
		p.floor.await(mcpt.Ack)
	}

	// Two messages in one datagram, behind a receiver report. The Release that should follow is lost.
	p.floor.inbox.discard()
	p.floor.send(bytes.Join([][]byte{[]byte("\x80\xc9\x00\x01\x00\x00\x00\x01"), floorAck, floorRequest}, nil))
	p.floor.await(mcpt.Granted)
	p.floor.inbox.discard()
	p.floor.await(mcpt.Idle)
}

func TestReorderedAndRepeatedRequests(t *testing.T) {
	s := newSite(t)
	p, other := s.peer(medic, udp, 1), s.member(engine, udp, 0)

	// A log-off that a later registration has overtaken.
	registration := p.registration()
	p.register(registration.with("CSeq: 10 REGISTER"))
	late := p.again(registration).with("Expires: 0")
	p.expect(500, p.authorized(late, p.expect(401, late), "MD5"))
	p.expect(200, p.affiliation(s.group))

	subscribe := p.subscription(forever)
	to := p.expect(200, subscribe).header("To")
	s.equal("To for a repeated SUBSCRIBE", p.expect(200, subscribe).header("To"), to)
	s.equal("the NOTIFY's From", p.await("NOTIFY").header("From"), to)

	// A CANCEL before its INVITE, a 200 before its 183, and requests in the dialog before the ACK and each other.
	invite := p.invite()
	p.expect(481, sibling(invite, "CANCEL"))
	p.send(invite)
	invitation := other.await("INVITE")
	other.accept(invitation)
	other.sendText(other.response(invitation, "183 Session Progress").String())
	d := p.dialogOf(p.expectFinal(200, invite))
	ack, earlier, later := d.next("ACK"), d.next("UPDATE"), d.next("UPDATE")
	p.expect(200, later)
	p.expect(500, earlier)
	s.awaitParticipants(2)
	bye := d.next("BYE")
	p.expect(200, bye)
	p.send(ack)
	p.expect(200, bye)
	other.await("BYE")
	s.awaitParticipants(0)

	// Nothing shows that a cancel was sent after an alert that it has overtaken, so the alert stands.
	alert := p.alert(true)
	p.exchange(p.alert(false))
	p.expect(200, alert)
	s.awaitAlerts(medic)
}

// A client with no ID is known by its Contact, in whatever spelling (RFC 3261 10.3).
func TestContactsAreComparedAsURIs(t *testing.T) {
	s := newSite(t)
	p := s.peer(medic, udp, 1)
	request := p.registration().with("Contact: <sip:medic@radio.invalid;transport=udp;line=1>")
	p.register(request.with("Call-ID: first"))
	bindings := func(contacts string) string {
		request = p.again(request).without("Authorization").with("Contact: " + contacts)
		request = p.authorized(request, p.expect(401, request), "MD5")
		return fmt.Sprint(len(p.expect(200, request).values("Contact")))
	}
	s.equal("bindings after another spelling", bindings("<sip:%6dedic@RADIO.invalid;line=1;ob;Transport=UDP>"), "1")
	s.equal("bindings after a change of address", bindings("<sip:medic@radio.invalid;transport=udp>;expires=0, <sip:medic@outside.invalid>"), "1")
	s.equal("bindings with another port", bindings("<sip:medic@outside.invalid:5060>"), "2")
	s.equal("bindings after a log-off", bindings("<sip:medic@Outside.Invalid:5060>;expires=0"), "1")
	request = request.with("Expires: 0")
	s.equal("bindings after *", bindings("*"), "0")
}

// An MCPTT ID need not be a SIP URI, nor the identity that its user has in SIP.
func TestTelephoneNumbersAsIDs(t *testing.T) {
	const user, group = "tel:+1-202-555-0171", "tel:+1-202-555-0172"
	s := newSite(t, func(object client.Object) {
		switch object := object.(type) {
		case *v1alpha1.MCPTTGroup:
			object.Spec.GroupID = group
		case *v1alpha1.MCPTTUser:
			if object.Name == medic {
				object.Spec.MCPTTID, object.Spec.SIPIdentities = user, []v1alpha1.URI{v1alpha1.URI("sip:medic@" + object.Namespace + "." + domain)}
			}
		}
	})
	s.group = "TEL:+1(202)5550172"
	core, other := s.peerAt(trustedProxy, medic, udp, 1), s.member(engine, udp, 0)
	core.expect(200, core.relayed(core.registration()))
	core.expect(200, core.relayed(core.alert(true)).with(`P-Asserted-Identity: "Medic, One" <sip:nobody@example.org>, <tel:+1.202.555.0171;cpc=x>`))
	other.await("MESSAGE", "mcptt-calling-user-id", user, "mcptt-calling-group-id", group)
	core.expect(404, core.relayed(core.message(group+";ext=1", indicator("alert-ind", true))))
	core.expect(200, core.relayed(core.registration()).with("Expires: 0"))
}

// onIPv6 is a story for a fleet.
func onIPv6(f *fleet) {
	const ip = "::1"
	if conn, err := net.ListenPacket("udp", "["+ip+"]:0"); err != nil {
		f.Skipf("there is no IPv6: %v", err)
	} else {
		f.must(conn.Close())
	}
	server := net.JoinHostPort(ip, f.freePort(ip))
	f.flags = []string{"--sip", server}
	f.grow()
	p, other := f.peerAt(ip, medic, udp, 0), f.switchOn(dispatch, radio.Config{Server: server, TCP: true})
	p.server, p.media = server, f.newMediaAt(ip)
	f.equal("received", param(p.register(p.registration()).header("Via"), "received"), ip)
	p.expect(200, p.affiliation(f.group))
	p.expect(200, p.alert(true))
	f.event(other, radio.Is(radio.Notice).Alert(true))
	f.equal("the receipt's Via", find(`^SIP/2.0/UDP (\S+?);`, p.await("MESSAGE", "alert-ind-rcvd", "true").header("Via")), server)

	ok := p.expect(200, p.invite().carrying(p.sdp("").replace("IP4 "+loopback, "IP6 "+ip), p.callInfo()))
	f.equal("the Contact's address", find(`@([^;]*)`, ok.contact()), server)
	f.equal("the SDP's address", find(`c=(.*)\r`, ok.part(typeSDP)), "IN IP6 "+ip)
	d := &dialog{peer: p, opening: ok, local: ok.header("From"), remote: ok.header("To"), target: ok.contact(), sequence: sequence(ok)}
	d.ack()
	call := f.answered(other)
	p.hear(call)
	f.must(call.HangUp(f.patience()))
	f.equal("the BYE's Request-URI", p.await("BYE").uri(), "sip:medic@"+p.addr()+";transport=udp")
}

// withAnAdvertisedAddress is a story for a fleet. The pod's own address must be in nothing that it sends.
func withAnAdvertisedAddress(f *fleet) {
	outside := f.network + ".200"
	f.flags = []string{"--advertise", outside}
	pod := f.grow()
	var both []*peer
	for _, user := range []string{medic, dispatch} {
		p := f.peer(user, udp, 0)
		p.server = pod.SIP
		p.register(p.registration())
		p.expect(200, p.affiliation(f.group))
		both = append(both, p)
	}
	invite := both[0].invite()
	both[0].send(invite)
	both[1].accept(both[1].await("INVITE"))
	d := both[0].dialogOf(both[0].expectFinal(200, invite))
	d.ack()
	d.hangUp()
	both[1].await("BYE")
	f.equal("the SDP's address", both[0].audio.server.Addr().String(), outside)
	for _, m := range append(both[0].inbox.all(), both[1].inbox.all()...) {
		if find(`(`+pod.ip+`)\D`, m.String()) != "" {
			f.Errorf("the pod's own address is in\n%s", m)
		}
	}
}
