package sdes

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

const (
	key30 = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd"
	key28 = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw"
	cm    = "1 AES_CM_128_HMAC_SHA1_80 inline:" + key30
)

func keying(values ...string) (k Keying) {
	for _, value := range values {
		k.Add(value)
	}
	return k
}

var spellings = map[string]string{
	cm:                    cm,
	cm + "|2^31":          cm,
	cm + "|2^20|258:4":    cm + "|258:4",
	cm + "|1:1 WSH=64 -x": cm + "|1:1",
	"1\taes_cm_128_hmac_sha1_80  INLINE:" + key30: cm,
	"7 AEAD_AES_128_GCM inline:" + key28:          "7 AEAD_AES_128_GCM inline:" + key28 + "==",
	// These cannot be used.
	cm + " UNENCRYPTED_SRTP": "", cm + " UNENCRYPTED_SRTCP": "", cm + " UNAUTHENTICATED_SRTP": "", cm + " KDR=1": "",
	cm + "|1:1;inline:" + key30 + "|2:1": "", cm + "|256:1": "", cm + "|1:129": "", cm + "|-1:4": "", cm[:len(cm)-4]: "",
	"1 AES_CM_128_HMAC_SHA1_32 inline:" + key30: "", "1 AEAD_AES_128_GCM inline:" + key30: "", "x" + cm: "", "": "",
}

func TestAttributes(t *testing.T) {
	for text, want := range spellings {
		if k := keying(text); k.Unusable != (want == "") || k.Keyed() && k.Crypto.Attribute() != want {
			t.Errorf("%q is read as %q, want %q", text, k.Append(nil), want)
		}
	}
	if k := keying("1 F8_128_HMAC_SHA1_80 inline:"+key30, "2"+cm[1:]); k.Unusable || k.Crypto.Tag != 2 {
		t.Errorf("the second attribute is not chosen: %+v", k)
	}
}

func FuzzAttribute(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		k := keying(text)
		if k.Keyed() && keying(k.Crypto.Attribute()) != k {
			t.Fatalf("%q does not survive being written", text)
		}
		new(Stream).Take(k)
	})
}

func FuzzOpen(f *testing.F) {
	f.Add(rtpPacket(1, 1))
	f.Add(append(floorPacket(), make([]byte, Overhead)...))
	f.Fuzz(func(t *testing.T, packet []byte) {
		for _, text := range []string{cm + "|1:4", "1 AEAD_AES_128_GCM inline:" + key28} {
			var s Stream
			s.Take(stored(keying(text)))
			s.Take(keying(text))
			_, speech := s.OpenRTP(nil, packet)
			if _, floor := s.OpenRTCP(nil, packet); speech == nil || floor == nil {
				t.Fatalf("%x is taken for authentic", packet)
			}
		}
	})
}

func stored(k Keying) (restored Keying) {
	if err := compat.Unmarshal(compat.Marshal(k), &restored); err != nil {
		panic(err)
	}
	return restored
}

func TestKeysAreNeitherStoredNorPrinted(t *testing.T) {
	k := keying("1 AES_CM_128_HMAC_SHA1_80 inline:c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0")
	var log bytes.Buffer
	slog.New(slog.NewJSONHandler(&log, nil)).Info("", "keys", k, "key", k.Crypto.Key)
	shown := fmt.Sprintf("%v %+v %#v %s %s", k, k, k, compat.Marshal(k), &log)
	if strings.Contains(shown, "secret") || strings.Contains(shown, "c2Vj") {
		t.Error(shown)
	}
	if got := stored(k).Crypto; got != (Crypto{Tag: 1, Suite: AES128CM}) {
		t.Errorf("the store has %+v", got)
	}
}

func rtpPacket(ssrc uint32, sequence uint16) []byte {
	packet := binary.BigEndian.AppendUint16([]byte{0x80, 96}, sequence)
	return append(binary.BigEndian.AppendUint32(append(packet, 0, 0, 0, 0), ssrc), "what is said"...)
}

func floorPacket() []byte { return []byte("\x80\xcc\x00\x02\x00\x00\x00\x01MCPT") }

func pair(suites ...Suite) (offerer, answerer *Stream) {
	offerer, answerer = new(Stream), new(Stream)
	answerer.Take(offerer.Propose(suites...))
	offerer.Take(answerer.Answer())
	return offerer, answerer
}

func sealed(t *testing.T, s *Stream, ssrc uint32, sequence uint16) []byte {
	t.Helper()
	packet, err := s.SealRTP(rtpPacket(ssrc, sequence))
	if err != nil {
		t.Fatal(err)
	}
	return packet
}

func opens(t *testing.T, s *Stream, packet []byte, want error) {
	t.Helper()
	if plain, err := s.OpenRTP(nil, packet); !errors.Is(err, want) || err == nil && !bytes.HasSuffix(plain, []byte("what is said")) {
		t.Fatalf("opened %q, %v; want %v", plain, err, want)
	}
}

func TestEachSuiteRefusesForgeriesAndReplays(t *testing.T) {
	for _, suite := range Suites() {
		a, b := pair(suite)
		first, second := sealed(t, a, 1, 1), sealed(t, a, 1, 2)
		opens(t, b, append(bytes.Clone(first[:len(first)-1]), ^first[len(first)-1]), ErrUnauthentic)
		opens(t, a, first, ErrUnauthentic)
		opens(t, b, second, nil)
		opens(t, b, first, nil)
		opens(t, b, first, ErrReplayed)

		floor, _ := b.SealRTCP(floorPacket())
		plain, _ := a.OpenRTCP(nil, floor)
		if _, err := a.OpenRTCP(nil, floor); !bytes.Equal(plain, floorPacket()) || !errors.Is(err, ErrReplayed) || bytes.Contains(floor, []byte("MCPT")) {
			t.Errorf("%s: %q was opened as %q, and again with %v", suite, floor, plain, err)
		}
		if grown := max(len(floor)-len(floorPacket()), len(first)-len(rtpPacket(1, 1))); grown > Overhead {
			t.Errorf("%s adds %d bytes", suite, grown)
		}
	}
}

// Whatever numbers talkers choose, no index is used twice, and a receiver can follow.
func TestNoIndexRepeats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := pair()
		var n numbering
		used, sequence := map[int64]bool{}, rapid.Uint16().Draw(t, "first")
		for _, step := range rapid.SliceOfN(rapid.OneOf(rapid.IntRange(-70, 70), rapid.IntRange(0, 0xffff)), 1, 200).Draw(t, "steps") {
			sequence += uint16(step)
			index, fresh := n.next(sequence)
			if fresh && used[index] || !fresh && n.sequence-sequence >= lateWindow {
				t.Fatalf("%d has index %d, fresh %t", sequence, index, fresh)
			}
			used[index] = used[index] || fresh
			packet, err := a.SealRTP(rtpPacket(1, sequence))
			if err == nil {
				_, err = b.OpenRTP(nil, packet) // which would refuse a repeat
			}
			if (err == nil) != fresh {
				t.Fatalf("%d, fresh %t: %v", sequence, fresh, err)
			}
		}
	})
}

func TestOrdinaryNumbersAreKept(t *testing.T) {
	a, _ := pair()
	for _, sequence := range []uint16{60000, 60003, 60001, 65535, 0, 2} {
		if got := binary.BigEndian.Uint16(sealed(t, a, 1, sequence)[sequenceOffset:]); got != sequence {
			t.Errorf("%d goes as %d", sequence, got)
		}
	}
}

func TestLosingTheFirstPacketsAtARolloverDoesNoHarm(t *testing.T) {
	a, b := pair()
	sealed(t, a, 1, 65535)
	opens(t, b, sealed(t, a, 1, 0), nil)
}

func TestTalkersBeyondTheLimitAreStillHeard(t *testing.T) {
	a, b := pair()
	for ssrc := range uint32(MaxSources + 3) {
		opens(t, b, sealed(t, a, ssrc, uint16(ssrc)), nil)
	}
	if len(a.out.sources) != MaxSources {
		t.Errorf("it knows %d sources", len(a.out.sources))
	}
}

func TestRekeying(t *testing.T) {
	a, b := pair()
	before, heard, late := b.Offer(), sealed(t, a, 1, 1), sealed(t, a, 1, 2)
	opens(t, b, heard, nil)
	if b.Take(a.Offer()) || b.Answer() != before {
		t.Error("a refresh changes the keys")
	}
	opens(t, b, heard, ErrReplayed)

	a.Renew()
	if !b.Take(a.Offer()) || b.Answer() == before {
		t.Error("a new key is not answered with a new key")
	}
	opens(t, b, sealed(t, a, 1, 3), nil)
	opens(t, b, late, nil)
	opens(t, b, heard, ErrReplayed)
}

func TestAnotherStreamCarriesOnWithARadioThatKeepsItsKey(t *testing.T) {
	radio, old := pair()
	var sequence uint16
	for range 3 * (1 << 16) / maxGap {
		sequence += maxGap
		sealed(t, radio, 1, sequence)
	}
	var adopter Stream
	adopter.Take(stored(radio.Offer()))
	opens(t, &adopter, sealed(t, radio, 1, sequence+1), ErrNoKey)
	offer := adopter.Offer()
	if offer.Reflects(old.Offer()) || !offer.Answers(old.Offer()) || !adopter.AwaitsKey() {
		t.Error("the adopter must offer another key of the same suite, and await the radio's")
	}
	adopter.Take(radio.Offer())
	opens(t, &adopter, append(rtpPacket(2, 1), make([]byte, Overhead)...), ErrUnauthentic)
	opens(t, &adopter, sealed(t, radio, 1, sequence+2), nil)
	if roc, _ := adopter.in.context.ROC(1); roc < 2 || adopter.in.sources != 1 {
		t.Errorf("the rollover counter is %d, among %d sources", roc, adopter.in.sources)
	}
}
