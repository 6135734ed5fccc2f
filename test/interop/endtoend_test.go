package interop

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/pion/srtp/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const (
	typeMIKEY = "application/mikey"
	keyMgmt   = "a=key-mgmt:mikey AQAFgM0XflABAAAAAAAAAAAAAAsAyONQ6gAAAAAGEEoo2pee4hp2UaDX8ZE22YwKAAAPZG9uYWxk+/=="
)

// mikeyBody has the bytes that text handling would spoil.
var mikeyBody = part{typeMIKEY, "\x01\x1a\x05\x00\r\n\xff\xfe\n--\r \x00\x80"}

// sharedKey is one that radios have and the server never sees, used as in TS 33.180: GCM, an MKI and the rollover counter.
type sharedKey []byte

func newSharedKey() sharedKey {
	key := make([]byte, 28)
	_, _ = rand.Read(key) // never fails
	return key
}

func (k sharedKey) context(s *site) *srtp.Context {
	context, err := srtp.CreateContext(k[:16], k[16:], srtp.ProtectionProfileAeadAes128Gcm,
		srtp.MasterKeyIndicator([]byte("GMK-GUK!")), srtp.RolloverCounterCarryingTransform(srtp.RCCMode3, 1))
	s.must(err)
	return context
}

// seal gives a packet with a CSRC and padding, which a relay that rewrites would drop.
func (k sharedKey) seal(s *site, n uint16) (plain, sealed []byte) {
	packet := speech(n)
	plain = append(append(append(packet[:rtpHeader:rtpHeader], "CSRC"...), packet[rtpHeader:]...), 0, 2)
	plain[0] |= 0x21
	sealed, err := k.context(s).EncryptRTP(nil, plain, nil)
	s.must(err)
	return plain, sealed
}

// opening is the sequence number of the packets that flows sends.
const opening = 0

// flows waits until speech gets through. Without floor control nothing tells a radio that the server has had its ACK.
func (k sharedKey) flows(from, to *peer) {
	from.Helper()
	_, sealed := k.seal(from.site, opening)
	testkit.Eventually(from, "speech gets through", func() error {
		from.audio.send(sealed)
		if _, came := to.audio.inbox.poll(anything); !came {
			return errors.New("none has")
		}
		return nil
	})
}

func (k sharedKey) passes(n uint16, from *peer, to ...*peer) {
	from.Helper()
	plain, sealed := k.seal(from.site, n)
	from.audio.send(sealed)
	for _, p := range to {
		got := p.audio.inbox.take(p, "speech", func(packet []byte) bool { return binary.BigEndian.Uint16(packet[2:]) != opening })
		if opened, err := k.context(p.site).DecryptRTP(nil, got, nil); !bytes.Equal(got, sealed) || !bytes.Equal(opened, plain) {
			p.Errorf("%s has %x, want %x: %v", p.user, got, sealed, err)
		}
	}
}

func (m *media) sealedSDP(attributes ...string) part {
	return m.sdp("").replace("RTP/AVP", "RTP/SAVP").replace("m=application", strings.Join(append(attributes, "m=application"), "\r\n"))
}

func (p *peer) awaitFloor(want mcpt.Type) {
	p.Helper()
	p.floor.inbox.take(p, want.String(), isFloor(want))
}

func TestGroupCallEncryptedEndToEnd(t *testing.T) {
	s, key := newSite(t), newSharedKey()
	caller, near, far := s.member(medic, udp, 0), s.member(engine, tcp, 0), s.member(dispatch, overTLS, 1)
	invite := caller.invite().carrying(caller.sealedSDP(keyMgmt), caller.callInfo(), mikeyBody)
	caller.send(invite)
	var last *dialog
	// The second has another payload type and packing, which would have speech rewritten.
	for _, p := range []*peer{near, far} {
		invitation, answer := p.await("INVITE"), p.sealedSDP()
		if p == far {
			answer = p.sealedSDP("a=fmtp:97 octet-align=1").replace("SAVP 96", "SAVP 97").replace("rtpmap:96", "rtpmap:97")
		}
		speech, _, _ := strings.Cut(invitation.part(typeSDP), "m=application")
		s.equal("the MIKEY body", invitation.part(typeMIKEY), mikeyBody.text)
		if s.says(speech, keyMgmt+"\r\n"); !strings.Contains(speech, "RTP/SAVP 96") || strings.Contains(speech, "a=crypto") {
			t.Errorf("the invitation is not end to end:\n%s", speech)
		}
		last = p.answerWith(invitation, answer)
	}
	caller.dialogOf(caller.expectFinal(200, invite)).ack()
	s.awaitParticipants(3)

	_, unbidden := key.seal(s, 1)
	near.audio.send(unbidden)
	near.awaitFloor(mcpt.Revoke)
	near.floor.send(floorRelease)
	caller.floor.send(floorRequest)
	caller.awaitFloor(mcpt.Granted)
	far.awaitFloor(mcpt.Taken)
	key.passes(2, caller, near, far)

	far.unacceptable(last.next("INVITE").carrying(far.sdp("")), "end-to-end")
	last.hangUp()
	far.unacceptable(far.invite(), "call's speech is encrypted end to end")
	far.dial(far.invite().carrying(far.sealedSDP(), far.callInfo()))
	far.floor.inbox.discard()
	caller.floor.send(floorRelease)
	far.floor.send(floorRequest)
	far.awaitFloor(mcpt.Granted)
	key.passes(3, far, caller, near)
}

func TestEndToEndRadioIsRefusedByAPlainCallButItsEmergencyStands(t *testing.T) {
	s := newSite(t)
	first, _ := s.radio(engine, 0), s.radio(dispatch, 1)
	s.call(first)
	p := s.member(medic, udp, 1)
	p.send(p.response(p.await("INVITE"), "488 Not Acceptable Here"))
	p.unacceptable(p.invite().carrying(p.sealedSDP(), p.callInfo(indicator("emergency-ind", true))), "the call's is not")
	s.event(first, radio.Is(radio.Reinvited, radio.Notice).Emergency(true))
}

func TestPrivateCallEncryptedEndToEnd(t *testing.T) {
	t.Parallel()
	for _, profile := range []string{"RTP/SAVP", "RTP/AVP"} {
		t.Run(profile[4:], func(t *testing.T) {
			s, key := newSite(t), newSharedKey()
			caller, callee := s.member(medic, udp, 0), s.member(engine, udp, 1)
			duplex := func(p *peer, attribute string) part {
				speech, _, _ := strings.Cut(p.sealedSDP().replace("RTP/SAVP", profile).replace("m=audio", attribute+"\r\nm=audio").text, "m=application")
				return part{typeSDP, speech}
			}
			aim := func(p *peer, m message) {
				p.audio.server = netip.MustParseAddrPort(loopback + ":" + find(`m=audio (\d+) `+profile, m.part(typeSDP)))
			}
			invite := caller.invite("Answer-Mode: Auto").carrying(duplex(caller, keyMgmt), privateInfo(), resourceList(s.id(engine)))
			caller.send(invite)
			invitation, reply := callee.await("INVITE"), "a=key-mgmt:mikey cmVwbHk="
			s.says(invitation.part(typeSDP), "t=0 0\r\n"+keyMgmt+"\r\nm=audio")
			answered := callee.answerWith(invitation, duplex(callee, reply), mikeyBody)
			ok := caller.expectFinal(200, invite)
			d := &dialog{peer: caller, opening: ok, local: ok.header("From"), remote: ok.header("To"), target: ok.contact(), sequence: sequence(ok)}
			d.ack()
			s.says(ok.part(typeSDP), reply+"\r\n")
			s.equal("the MIKEY body of the answer", ok.part(typeMIKEY), mikeyBody.text)
			aim(caller, ok)
			aim(callee, invitation)
			key.flows(caller, callee)
			key.flows(callee, caller)
			key.passes(1, caller, callee)
			key.passes(2, callee, caller)

			const next = "a=key-mgmt:mikey bmV4dA=="
			answered.reinvite(answered.next("INVITE").carrying(duplex(callee, next)))
			again := caller.await("INVITE")
			s.says(again.part(typeSDP), next+"\r\n")
			caller.answerWith(again, duplex(caller, keyMgmt))
			key.passes(3, callee, caller)
			d.hangUp()
		})
	}
}
