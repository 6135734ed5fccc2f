package interop

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// protectedLevel is above that of any other test's group, so that they can all share a system.
const protectedLevel = 200

var keySizes = map[string]int{"AES_CM_128_HMAC_SHA1_80": 30, "AEAD_AES_128_GCM": 28, "AES_256_CM_HMAC_SHA1_80": 46, "AEAD_AES_256_GCM": 44}

func newKey(suite string) string {
	key := make([]byte, keySizes[suite])
	_, _ = rand.Read(key) // never fails
	return base64.StdEncoding.EncodeToString(key)
}

// keyedSDP has RTP/SAVP, and a key on each line.
func (m *media) keyedSDP(tag int, suite, audioKey, floorKey string) part {
	line := func(key string) string { return fmt.Sprintf("a=crypto:%d %s inline:%s|2^31\r\n", tag, suite, key) }
	sdp := m.sdp("").replace("RTP/AVP", "RTP/SAVP").replace("m=application", line(audioKey)+"m=application")
	return part{typeSDP, sdp.text + line(floorKey)}
}

func (m *media) freshSDP() part {
	const suite = "AES_CM_128_HMAC_SHA1_80"
	return m.keyedSDP(2, suite, newKey(suite), newKey(suite))
}

func keysIn(m message) (audio, floor string) {
	speech, control, _ := strings.Cut(m.part(typeSDP), "m=application")
	return find(`inline:(\S+)`, speech), find(`inline:(\S+)`, control)
}

// libsrtp is an implementation that shares no code with ours.
func (s *site) libsrtp(operation, suite, key string, packets ...[]byte) (results [][]byte) {
	s.Helper()
	var input strings.Builder
	for _, packet := range packets {
		fmt.Fprintf(&input, "%x\n", packet)
	}
	for line := range strings.FieldsSeq(s.output(input.String(), "python3", "-S", s.testdata("libsrtp.py"), operation, suite, key)) {
		packet, err := hex.DecodeString(line)
		s.must(err)
		results = append(results, packet)
	}
	return results
}

func (s *site) srtpRadio(user string, pod int, suites ...sdes.Suite) *radio.Radio {
	s.Helper()
	return s.switchOn(user, radio.Config{Server: pods[pod].TLS, TLS: s.trusting(running.RadioCA()), SRTP: radio.RequiredSRTP, Suites: suites})
}

func atLevel(level int32) func(client.Object) {
	return func(object client.Object) {
		if group, ok := object.(*v1alpha1.MCPTTGroup); ok {
			group.Spec.SecurityLevel = level
		}
	}
}

// encrypt sets the system's encryption, and waits until it is in force.
func (s *site) encrypt(settings string) {
	s.Helper()
	system := &v1alpha1.MCPTTSystem{}
	system.Namespace, system.Name = "mcptt-system", "default"
	manifest := fmt.Sprintf("{apiVersion: %s, kind: MCPTTSystem, metadata: {name: default}, spec: {encryption: {%s}}}", v1alpha1.GroupVersion, settings)
	s.must(s.kube.Patch(s.patience(), system, client.RawPatch(types.ApplyPatchType, []byte(manifest)), client.FieldOwner("encryption")))
	wanted := system.Generation
	testkit.Eventually(s, "encryption is in force", func() error {
		s.must(s.kube.Get(s.Context(), client.ObjectKeyFromObject(system), system))
		if system.Status.ObservedGeneration < wanted || !ready(system.Status.Observed) {
			return fmt.Errorf("the status is %+v", system.Status)
		}
		return nil
	})
}

func newProtectedSite(t *testing.T, level int32) *site {
	s := newSite(t, atLevel(level))
	s.encrypt(fmt.Sprint("requiredFromLevel: ", protectedLevel))
	return s
}

func (s *site) setLevel(level int) {
	s.Helper()
	patch := fmt.Appendf(nil, `{"spec":{"securityLevel":%d}}`, level)
	s.must(s.kube.Patch(s.patience(), &v1alpha1.MCPTTGroup{ObjectMeta: s.named("crew")}, client.RawPatch(types.MergePatchType, patch)))
}

func (s *site) says(text, cause string) {
	s.Helper()
	if !strings.Contains(text, cause) {
		s.Errorf("%q is not in %s", cause, text)
	}
}

func (p *peer) unacceptable(request message, cause string) {
	p.Helper()
	p.says(p.expect(488, request).header("Warning"), cause)
}

func (s *site) refusedFor(err error, cause string) {
	s.Helper()
	if refusal, ok := errors.AsType[*radio.Refusal](err); !ok || refusal.Status != 488 {
		s.Fatalf("want 488, got %v", err)
	}
	s.says(err.Error(), cause)
}

// answerWith answers an INVITE with these bodies, and awaits the ACK.
func (p *peer) answerWith(invite message, parts ...part) *dialog {
	p.Helper()
	ok := p.response(invite, "200 OK").with(p.contact()).carrying(parts...)
	if strings.Contains(invite.part(typeSDP), "m=application") {
		p.aimAt(invite)
	}
	p.send(ok)
	p.await("ACK")
	return &dialog{peer: p, opening: invite, local: ok.header("To"), remote: ok.header("From"), target: invite.contact()}
}

func anything([]byte) bool { return true }

func TestLibsrtpTalksAndListens(t *testing.T) {
	if exec.Command(testkit.Tool(t, "python3"), "-c", "import ctypes; ctypes.CDLL('libsrtp2.so.1')").Run() != nil {
		t.Skip("libsrtp2 is not installed")
	}
	s := newSite(t)
	p, plain := s.member(medic, overTLS, 0), s.radio(engine, 1)
	var answers []message
	for suite := range keySizes {
		audioKey, floorKey := newKey(suite), newKey(suite)
		d := p.dial(p.invite().carrying(p.keyedSDP(7, suite, audioKey, floorKey), p.callInfo()))
		call := s.answered(plain)
		answers = append(answers, d.opening)
		s.says(d.opening.part(typeSDP), "a=crypto:7 "+suite)
		serversAudio, serversFloor := keysIn(d.opening)

		floor := s.libsrtp("protect_rtcp", suite, floorKey, floorRequest, floorRelease)
		voice := s.libsrtp("protect", suite, audioKey, speech(65535), speech(0))
		p.floor.send(floor[0])
		granted := p.floor.inbox.take(s, "Floor Granted", isFloor(mcpt.Granted)) // the first 8 bytes are not encrypted
		_, err := call.Await(s.patience(), radio.Floor(mcpt.Taken))
		s.must(err)
		for _, packet := range [][]byte{voice[0], voice[0], speech(7), voice[1]} { // a replay and a plain one between
			p.audio.send(packet)
		}
		testkit.Eventually(s, "both packets are heard, once", func() error {
			if got := call.Packets(); len(got) != 2 || got[0].Sequence != 65535 || got[1].Sequence != 0 || !bytes.Equal(got[0].Frames[0].Speech, make([]byte, 17)) {
				return fmt.Errorf("it has %+v", got)
			}
			return nil
		})
		p.floor.send(floor[1])
		p.awaitFloor(mcpt.Ack)

		s.must(call.Say(s.patience(), radio.Clip(suite, radio.FrameTime)))
		if heard := s.libsrtp("unprotect", suite, serversAudio, p.audio.inbox.take(s, "speech", anything)); heard[0][1]&0x7f != 96 {
			t.Errorf("%s: libsrtp hears %x", suite, heard)
		}
		taken := p.floor.inbox.take(s, "Floor Taken", isFloor(mcpt.Taken))
		s.says(string(s.libsrtp("unprotect_rtcp", suite, serversFloor, granted, taken)[1]), s.id(engine))
		s.must(call.HangUp(s.patience()))
		p.await("BYE")
		p.media = s.newMediaAt(loopback)
	}
	s.tsharkReadsKeys(answers)
	for name, log := range running.ReadLogs() {
		for _, answer := range answers {
			if audio, floor := keysIn(answer); strings.Contains(log, audio) || strings.Contains(log, floor) {
				t.Errorf("%s has a key", name)
			}
		}
	}
}

func (s *site) tsharkReadsKeys(answers []message) {
	var dump, want strings.Builder
	for _, m := range answers {
		fmt.Fprintf(&dump, "000000 % x\n", m.String())
		fmt.Fprintf(&want, "RTP/SAVP,udp\t7,7\t%s,%[1]s\t\n", find(`a=crypto:7 (\S+)`, m.part(typeSDP)))
	}
	capture := filepath.Join(s.TempDir(), "sip.pcap")
	s.output(dump.String(), "text2pcap", "-4", loopback+","+loopback, "-u", "5060,5060", "-", capture)
	s.equal("what tshark reads", s.output("", "tshark", "-n", "-r", capture, "-T", "fields",
		"-e", "sdp.media.proto", "-e", "sdp.crypto.tag", "-e", "sdp.crypto.crypto_suite", "-e", "_ws.malformed"), want.String())
}

func TestLegsWithAndWithoutSRTPShareACall(t *testing.T) {
	s := newSite(t)
	first, second, third := s.srtpRadio(medic, 0), s.srtpRadio(engine, 1, sdes.AES128CM), s.tlsRadio(dispatch, 1)
	caller, err := first.Call(s.patience(), s.group, radio.CallOptions{OctetAligned: true})
	s.must(err)
	invited, plain := s.answered(second), s.answered(third)
	s.must(plain.HangUp(s.patience()))
	plain = s.call(third) // with the other packing
	for call, want := range map[*radio.Call]sdes.Suite{caller: sdes.AES128GCM, invited: sdes.AES128CM, plain: ""} {
		if got := call.Status(); got.Remote.Audio.Keys.Crypto.Suite != want || got.Encrypted != (want != "") {
			t.Errorf("want suite %q: %+v", want, got)
		}
	}
	speakToAll := func(what string, talker *radio.Call, listeners ...*radio.Call) {
		clip := radio.Clip(what, 5*radio.FrameTime)
		s.must(talker.Say(s.patience(), clip))
		for _, listener := range listeners {
			s.must(listener.Hear(s.patience(), clip))
		}
	}
	s.awaitParticipants(3)
	speakToAll("first", caller, invited, plain)
	speakToAll("plain", plain, caller, invited)

	before := caller.Status().Remote
	s.must(caller.Upgrade(s.patience(), radio.Upgrade{}))
	s.event(second, radio.Is(radio.Reinvited))
	if after := caller.Status().Remote; after.Audio.Keys != before.Audio.Keys {
		t.Error("a re-INVITE with the same key has changed the server's")
	}
	s.must(caller.CancelEmergency(s.patience(), radio.Cancellation{}))
	s.must(caller.Rekey(s.patience()))
	if after := caller.Status().Remote; after.Audio.Keys == before.Audio.Keys || after.Floor.Keys == before.Floor.Keys {
		t.Error("new keys were not answered with new keys")
	}
	speakToAll("rekeyed", caller, invited, plain)
	speakToAll("invited", invited, caller, plain)
}

func TestKeysTravelOnlyOverTLS(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, tcp, 0), s.member(engine, udp, 1)
	p.unacceptable(p.invite().carrying(p.freshSDP(), p.callInfo()), "only over TLS")

	// Keys that may be ignored are, and so is a secure line beside a plain one.
	secure, _, _ := strings.Cut(find(`(?s)(m=audio.*)`, p.freshSDP().text), "m=application")
	invite := p.invite().carrying(p.freshSDP().replace("RTP/SAVP", "RTP/AVP").replace("m=audio", secure+"m=audio"), p.callInfo())
	p.send(invite)
	invitation := other.await("INVITE")
	other.accept(invitation)
	ok := p.expectFinal(200, invite)
	p.send(sibling(invite, "ACK").with("To: " + ok.header("To")))
	s.says(ok.body, "m=audio 0 RTP/SAVP")
	if strings.Contains(ok.body+invitation.body, "a=crypto") {
		t.Errorf("keys in the clear:\n%s\n%s", ok, invitation)
	}

	// A trusted proxy is not enough.
	proxy := s.peerAt(trustedProxy, dispatch, overTLS, 0)
	asserted := "P-Asserted-Identity: <" + s.id(dispatch) + ">"
	register := func(contact string) {
		proxy.expect(200, proxy.registration().with(asserted, contact))
		proxy.expect(200, proxy.affiliation().with(asserted))
	}
	register(strings.Replace(proxy.contact(), "transport=tls", "transport=udp", 1))
	call := proxy.privateInvite(resourceList(s.id(outsider))).with(asserted)
	proxy.unacceptable(call.carrying(proxy.freshSDP(), privateInfo(), resourceList(s.id(engine))), "only over TLS")
	register(proxy.contact())
	call = proxy.again(call).carrying(proxy.freshSDP(), privateInfo(), resourceList(s.id(engine)))
	proxy.send(call)
	other.accept(other.await("INVITE", "session-type", "private"))
	s.says(proxy.expectFinal(200, call).body, "a=crypto:2")
	proxy.expect(200, proxy.registration().with(asserted, "Expires: 0"))
}

func TestOffersThatWouldWeakenALeg(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, overTLS, 0), s.radio(engine, 1)
	p.unacceptable(p.invite().carrying(p.freshSDP().replace("|2^31", " UNENCRYPTED_SRTP"), p.callInfo()), "AEAD_AES_128_GCM")

	offer := p.freshSDP()
	d := p.dial(p.invite().carrying(offer, p.callInfo()))
	s.answered(other)
	audio, floor := keysIn(d.opening)
	p.unacceptable(d.next("INVITE").carrying(p.sdp("")), "must stay so")
	p.unacceptable(d.next("UPDATE").carrying(part{typeSDP, offer.text[:strings.LastIndex(offer.text, "a=crypto")]}), "must stay so")
	p.unacceptable(d.next("INVITE").carrying(p.keyedSDP(2, "AES_CM_128_HMAC_SHA1_80", floor, audio)), "server's own key")
	s.equal("the answer to a refresh", d.reinvite(d.next("INVITE").carrying(offer)).body, d.opening.body)

	p.expect(200, d.next("INVITE"))
	p.send(d.next("ACK").carrying(p.sdp("")))
	s.says(p.await("BYE").header("Reason"), "not usable")
}

func TestInvitationFollowsWhatARadioCanDo(t *testing.T) {
	s := newSite(t)
	caller, p := s.member(medic, udp, 0), s.member(engine, overTLS, 1)
	invite := caller.invite()
	caller.send(invite)
	var invitation message
	for i, want := range []string{"RTP/AVP 4", "RTP/SAVP 4", "RTP/AVP 0"} {
		if i > 0 {
			p.send(p.response(invitation, "488 Not Acceptable Here"))
		}
		invitation = p.await("INVITE")
		sdp := invitation.part(typeSDP)
		s.equal("the profile and the number of keys", fmt.Sprint(find(`(RTP/\w+)`, sdp), " ", strings.Count(sdp, "a=crypto")), want)
	}
	p.accept(invitation)
	caller.dialogOf(caller.expectFinal(200, invite)).ack()
}

func TestSecurityLevelRequiresEncryption(t *testing.T) {
	s := newProtectedSite(t, protectedLevel)
	inClear, onTLS, secure := s.radio(medic, 0), s.member(engine, overTLS, 0), s.srtpRadio(dispatch, 1)
	_, err := inClear.Call(s.patience(), s.group, radio.CallOptions{})
	s.refusedFor(err, "requires SIP over TLS")
	onTLS.unacceptable(onTLS.invite(), "requires SRTP for speech")
	offer := onTLS.freshSDP().text
	onTLS.unacceptable(onTLS.invite().carrying(part{typeSDP, offer[:strings.LastIndex(offer, "a=crypto")]}, onTLS.callInfo()), "requires SRTCP")

	_, err = inClear.Alert(s.patience(), s.group, nil)
	s.must(err)
	s.event(secure, radio.Is(radio.Notice).Alert(true))

	// A member that answers in the clear is put out, and one without TLS is not invited.
	failed := make(chan error)
	go func() {
		_, err := secure.Call(s.patience(), s.group, radio.CallOptions{})
		failed <- err
	}()
	invitation := onTLS.await("INVITE")
	s.says(invitation.part(typeSDP), "RTP/SAVP")
	onTLS.accept(invitation)
	s.says(onTLS.await("BYE").header("Reason"), "takes up no a=crypto")
	if err := <-failed; err == nil || len(inClear.Events(radio.Is(radio.Invited))) > 0 {
		t.Errorf("the call has %v, and the radio without TLS %v", err, inClear.Events(radio.Is(radio.Invited)))
	}
}

func TestEmergencyCallerWithoutSRTPIsHeardOnly(t *testing.T) {
	s := newProtectedSite(t, protectedLevel)
	inClear, first, second := s.radio(medic, 0), s.srtpRadio(engine, 0), s.srtpRadio(dispatch, 1)
	call, err := inClear.Call(s.patience(), s.group, radio.CallOptions{Emergency: true})
	s.must(err)
	s.says(fmt.Sprint(call.Status().Warnings), "hears nobody")
	engines, dispatchers := s.answered(first), s.answered(second)
	s.speak(call, dispatchers)
	s.speak(dispatchers, engines)
	_, err = call.Await(s.patience(), radio.Floor(mcpt.Taken))
	s.must(err)
	s.must(dispatchers.CancelEmergency(s.patience(), radio.Cancellation{}))
	s.must(call.CancelEmergency(s.patience(), radio.Cancellation{}))
	s.says(s.event(inClear, radio.Is(radio.CallEnded)).Text, "security level")
	for _, taken := range inClear.Events(radio.Floor(mcpt.Taken)) {
		s.equal("who talks", taken.Floor.GrantedParty, "")
	}
	if heard := call.Heard(); len(heard) > 0 {
		t.Errorf("it has heard %d frames", len(heard))
	}
}

func TestRaisingTheLevelPutsPlainLegsOut(t *testing.T) {
	s := newProtectedSite(t, protectedLevel-1)
	inClear, first, second := s.radio(medic, 0), s.srtpRadio(engine, 0), s.srtpRadio(dispatch, 1)
	call := s.call(inClear)
	engines, dispatchers := s.answered(first), s.answered(second)
	s.speak(engines, call)
	s.setLevel(protectedLevel)
	s.says(s.event(inClear, radio.Is(radio.CallEnded)).Text, "security level")
	s.speak(dispatchers, engines)
}

func TestHighestLevelHoldsForGroupsOfGroups(t *testing.T) {
	t.Parallel()
	s := newSiteIn(t, kube, []string{medic, engine, dispatch}, atLevel(protectedLevel), func(object client.Object) {
		if user, ok := object.(*v1alpha1.MCPTTUser); ok {
			user.Spec.Permissions = []v1alpha1.Permission{v1alpha1.BroadcastCall}
		}
	})
	s.encrypt(fmt.Sprint("requiredFromLevel: ", protectedLevel))
	create := func(name string, spec v1alpha1.MCPTTGroupSpec) string {
		s.must(s.kube.Create(s.patience(), &v1alpha1.MCPTTGroup{ObjectMeta: s.named(name), Spec: spec}))
		awaitStatus(s, name, "Ready", func(g *v1alpha1.MCPTTGroup) v1alpha1.Observed { return g.Status.Observed }, ready)
		return s.id(name)
	}
	open := create("open", v1alpha1.MCPTTGroupSpec{Members: []v1alpha1.Member{{User: medic}, {User: engine}, {User: dispatch}}})
	inClear, listener, secure := s.radio(medic, 0), s.srtpRadio(engine, 0), s.srtpRadio(dispatch, 1)
	s.must(inClear.Affiliate(s.patience(), open))
	both := radio.CallOptions{Groups: []string{open, s.group}}
	_, err := inClear.Call(s.patience(), "", both)
	s.refusedFor(err, "security level")
	call, err := secure.Call(s.patience(), "", both)
	s.must(err)
	s.event(listener, radio.Is(radio.CallStarted))
	s.must(call.HangUp(s.patience()))
	if invited := inClear.Events(radio.Is(radio.Invited)); len(invited) > 0 {
		t.Errorf("the open group's radio has %v", invited)
	}

	regroup := create("all", v1alpha1.MCPTTGroupSpec{Groups: []v1alpha1.Reference{"open", "crew"}})
	_, err = inClear.Call(s.patience(), regroup, radio.CallOptions{})
	s.refusedFor(err, "security level")
}
