package interop

import (
	"crypto/tls"
	"fmt"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// newTLSPartner is newPartner over mutual TLS, beside a protected group. What the pods send it on any connection goes
// to its inbox.
func newTLSPartner(t *testing.T) *partner {
	s := newSite(t, atLevel(protectedLevel), func(object client.Object) {
		if group, ok := object.(*v1alpha1.MCPTTGroup); ok {
			group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{Partner: v1alpha1.PartnerName(group.Namespace)})
		}
	})
	ca, at := testkit.NewAuthority(t), s.namespace+".example"
	addr, server := s.listenTLS(ca.Issue(at))
	s.declare(fmt.Sprintf(`partners: [{name: %s, domain: %s, addresses: [%q], transport: TLS, tls: {caBundle: %q}, sharedGroups: [%[1]s/crew], privateCalls: true}]`,
		s.namespace, at, addr, ca.PEM))
	s.encrypt(fmt.Sprint("requiredFromLevel: ", protectedLevel))
	s.awaitPartner(s.namespace, "")
	config := s.trusting(running.RadioCA())
	config.Certificates = []tls.Certificate{ca.Issue(at).Certificate}
	p := &peer{site: s, media: s.newMediaAt(loopback), user: "far", transport: overTLS, clientID: "urn:example:far", inbox: server.inbox}
	p.conn = tls.Client(s.dialFrom(partnerIP, pods[0].TLS), config)
	go p.readStream()
	return &partner{peer: p, psi: "sip:mcptt@" + at, guest: "sip:guest@" + at}
}

// keyring is a peer's keys for its two lines.
type keyring struct{ audio, floor sdes.Stream }

func (k *keyring) offer(p *peer) part {
	const suite = sdes.AES128CM
	key := func(s *sdes.Stream) string { return find(`inline:(\S+)`, s.Propose(suite).Crypto.Attribute()) }
	return p.keyedSDP(1, string(suite), key(&k.audio), key(&k.floor))
}

func (k *keyring) take(m message) {
	speech, control, _ := strings.Cut(m.part(typeSDP), "m=application")
	for stream, text := range map[*sdes.Stream]string{&k.audio: speech, &k.floor: control} {
		var keys sdes.Keying
		keys.Add(find(`a=crypto:([^\r]+)`, text))
		stream.Take(keys)
	}
}

func (s *site) sealed(packet []byte, err error) []byte {
	s.Helper()
	s.must(err)
	return packet
}

// hears wants a radio's speech to come under the server's key.
func (k *keyring) hears(p *peer, call *radio.Call) {
	p.Helper()
	_, err := call.Transmit(p.patience(), radio.Clip(p.Name(), radio.FrameTime))
	p.must(err)
	p.sealed(k.audio.OpenRTP(nil, p.audio.inbox.take(p, "speech", anything)))
}

func TestPartnersUserIsHeldToOurLevel(t *testing.T) {
	p := newTLSPartner(t)
	ours := p.srtpRadio(dispatch, 1)
	p.expect(200, p.affiliation(p.group, p.guest))
	invite := func(sdp part) message {
		return p.request("INVITE").carrying(sdp, mcpttInfo(prearranged, routing(p.group, p.guest)))
	}
	p.unacceptable(invite(p.sdp("")), "requires SRTP")
	var keys keyring
	keys.take(p.dial(invite(keys.offer(p.peer))).opening)
	call := p.answered(ours)
	p.must(call.TakeFloor(p.patience()))
	p.says(string(p.sealed(keys.floor.OpenRTCP(nil, p.floor.inbox.take(p, "Floor Taken", isFloor(mcpt.Taken))))), ours.ID())
	keys.hears(p.peer, call)
}

func TestOurRadioInAPartnersEncryptedCall(t *testing.T) {
	p := newTLSPartner(t)
	secure, plain := p.srtpRadio(dispatch, 0), p.tlsRadio(engine, 0)
	callee := p.member(medic, udp, 0)
	p.must(secure.PublishAnswerMode(p.patience()))
	p.must(plain.PublishAnswerMode(p.patience()))
	calling := func(user string, sdp part, more ...part) message {
		return p.asFocus().carrying(append([]part{sdp, mcpttInfo("<session-type>private</session-type>", routing(p.id(user), p.guest))}, more...)...)
	}
	p.unacceptable(calling(medic, p.freshSDP()), "TLS all the way")
	p.unacceptable(calling(engine, p.freshSDP()), "needs SRTP")

	// Keys that may be ignored are, if the radio has none: the partner must not take its call for encrypted.
	d := p.dial(calling(engine, p.freshSDP().replace("RTP/SAVP", "RTP/AVP")))
	if p.event(plain, radio.Is(radio.CallStarted)); strings.Contains(d.opening.body, "a=crypto") {
		t.Errorf("the answer has keys:\n%s", d.opening)
	}
	d.hangUp()

	var keys keyring
	p.media = p.newMediaAt(loopback)
	d = p.dial(calling(dispatch, keys.offer(p.peer)))
	keys.take(d.opening)
	call := p.event(secure, radio.Is(radio.CallStarted)).Call
	p.floor.send(p.sealed(keys.floor.SealRTCP(append([]byte(nil), floorTaken...))))
	p.event(secure, radio.Floor(mcpt.Taken))
	p.audio.send(p.sealed(keys.audio.SealRTP(speech(1))))
	p.event(secure, radio.Is(radio.Speech))
	keys.hears(p.peer, call)
	d.hangUp()

	key := newSharedKey()
	invite := calling(medic, p.sealedSDP(keyMgmt), mikeyBody)
	p.send(invite)
	invitation := callee.await("INVITE")
	p.says(invitation.part(typeSDP), keyMgmt+"\r\n")
	p.equal("the MIKEY body", invitation.part(typeMIKEY), mikeyBody.text)
	callee.answerWith(invitation, callee.sealedSDP(), mikeyBody)
	d = p.dialogOf(p.expectFinal(200, invite))
	d.ack()
	p.equal("the MIKEY body of the answer", d.opening.part(typeMIKEY), mikeyBody.text)
	key.passes(1, p.peer, callee)
	key.passes(2, callee, p.peer)
	d.hangUp()
}

// phonesWithSRTP is a part of TestBaresip. One insists on SRTP, one takes it if it is offered, and one is on UDP.
func phonesWithSRTP(t *testing.T) {
	s := newSite(t)
	strict, willing := s.phone(medic, overTLS, 0, 4, ";mediaenc=srtp-mand"), s.phone(engine, overTLS, 1, 5, ";mediaenc=srtp")
	plain := s.phone(dispatch, udp, 1, 6)
	for _, pair := range [][2]*phone{{strict, willing}, {willing, strict}, {plain, strict}} {
		caller, callee := pair[0], pair[1]
		caller.command("dial", s.id(callee.user))
		caller.hears(callee.melody)
		callee.hears(caller.melody)
		caller.command("hangup", "")
		caller.ended()
		callee.ended()
	}
	for _, ph := range []*phone{strict, willing} {
		s.equal(ph.user+"'s calls with SRTP", fmt.Sprint(strings.Count(ph.read(outputLog), "SRTP is Enabled")), fmt.Sprint(ph.calls))
	}
}

func TestTheCommandHasSRTP(t *testing.T) {
	s := newProtectedSite(t, protectedLevel)
	listener := s.srtpRadio(engine, 1)
	s.output("", system.Binary(), "radio", "--server", pods[0].TLS, "--tls", "--ca", running.RadioCA(), "--srtp", "required",
		"--srtp-suite", "AES_256_CM_HMAC_SHA1_80", "--id", s.id(medic), "--password", password(medic), "--group", s.group, "--talk", "builtin")
	s.event(listener, radio.Is(radio.Speech))
}
