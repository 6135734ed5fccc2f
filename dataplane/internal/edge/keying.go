package edge

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// The rules for keys in offers and answers (RFC 4568, RFC 8643). They are the same for a radio and for a partner.

func unacceptable(why string) *refusal { return refuse(sip.StatusNotAcceptableHere, why) }

var (
	keysNeedTLS    = unacceptable("SRTP keys are exchanged only over TLS")
	noSuite        = unacceptable("no a=crypto can be used: each needs one key, no session parameter, and one of " + strings.Trim(fmt.Sprint(sdes.Suites()), "[]"))
	keyReflected   = unacceptable("a=crypto has the server's own key")
	keysNotTakenUp = unacceptable("the answer takes up no a=crypto of the offer")
	keysDropped    = unacceptable("a stream that is encrypted must stay so")
	changedKind    = unacceptable("speech cannot change to or from end-to-end encryption during a call")
)

// keyed reports whether any stream has keys of the leg's own.
func keyed(s sdp.Session) bool { return s.Audio.Keys.Keyed() || s.Floor.Keys.Keyed() }

// exposed names a stream that would go in the clear, or is empty.
func exposed(s sdp.Session) string {
	switch {
	case !s.Audio.Keys.Keyed() && (!s.Audio.EndToEnd || !s.Audio.Secure):
		return "SRTP for speech"
	case s.Floor.Addr.IsValid() && !s.Floor.Keys.Keyed():
		return "SRTCP for floor control, with an a=crypto on its m= line"
	}
	return ""
}

// withoutKeys keeps which streams have keys. The keys themselves are for the media leg alone.
func withoutKeys(s sdp.Session) sdp.Session {
	for _, keys := range []*sdes.Keying{&s.Audio.Keys, &s.Floor.Keys} {
		keys.Crypto.Key, keys.Fallback = sdes.Key{}, sdes.Crypto{}
	}
	return s
}

// settleOffer judges the keys of an INVITE or UPDATE, and leaves in its offer those that are taken up.
func settleOffer(parts body.Parts, offer *sdp.Session, l *device.Leg, confidential bool) *refusal {
	switch {
	case !confidential && keyed(l.Remote): // our answer would have them
		return keysNeedTLS
	case offer == nil:
		return nil
	case !confidential && offer.Audio.Secure: // it may have a plain line too
		if other, err := sdp.ParseInClear(parts.Find(body.TypeSDP)); err == nil && !other.Audio.Secure {
			offer.Audio, offer.Lines = other.Audio, other.Lines
		}
	}
	return settleKeys(offer, l, confidential)
}

// readAnswer reads the answer to our offer. It is nil if there is none.
func readAnswer(parts body.Parts, l *device.Leg, confidential bool) (*sdp.Session, *refusal) {
	answer, f := readSDP(parts)
	if answer == nil {
		return nil, f
	}
	if !answer.Audio.Keys.Answers(l.Local.Audio.Keys) {
		if answer.Audio.Keys = (sdes.Keying{}); (l.Local.Audio.Secure || answer.Audio.Secure) && !l.Local.Audio.EndToEnd {
			return nil, keysNotTakenUp
		}
	}
	if !answer.Floor.Keys.Answers(l.Local.Floor.Keys) {
		answer.Floor.Keys = sdes.Keying{}
	}
	return answer, settleKeys(answer, l, confidential)
}

func settleKeys(remote *sdp.Session, l *device.Leg, confidential bool) *refusal {
	audio, floor, ours := &remote.Audio, &remote.Floor, []sdes.Keying{l.Local.Audio.Keys, l.Local.Floor.Keys}
	demanded := audio.Secure && !audio.EndToEnd
	switch {
	case !confidential && demanded:
		return keysNeedTLS
	case !confidential:
		audio.Keys, floor.Keys = sdes.Keying{}, sdes.Keying{}
	case demanded && !audio.Keys.Keyed():
		return noSuite
	case audio.Keys.Reflects(ours...) || floor.Keys.Reflects(ours...):
		return keyReflected
	}
	return cmp.Or(keepsKeys(*remote, l.Remote), keepsKind(audio, l.Local.Audio))
}

func keepsKeys(next, was sdp.Session) *refusal {
	if was.Audio.Keys.Keyed() && !next.Audio.Keys.Keyed() || was.Floor.Keys.Keyed() && next.Floor.Addr.IsValid() && !next.Floor.Keys.Keyed() {
		return keysDropped
	}
	return nil
}

// keepsKind holds a far end to what our last description said of end-to-end encryption. Under RTP/AVP nothing else shows it.
func keepsKind(remote *sdp.Audio, ours sdp.Audio) *refusal {
	if ours.EndToEnd && !ours.Secure {
		remote.EndToEnd = !remote.Secure && !remote.Keys.Keyed()
	}
	if ours.Addr.IsValid() && remote.EndToEnd != ours.EndToEnd {
		return changedKind
	}
	return nil
}

// keying is what a first offer asks for.
type keying uint8

const (
	noKeys       keying = iota
	keysOffered         // under RTP/AVP, so that they can be ignored
	keysDemanded        // under RTP/SAVP
)

func (k keying) apply(offer *sdp.Session, m *media.Leg) {
	if k == noKeys {
		return
	}
	audio, floor := m.Propose()
	if !offer.Audio.EndToEnd {
		offer.Audio.Keys, offer.Audio.Secure = audio, k == keysDemanded
	}
	if offer.Floor.Addr.IsValid() {
		offer.Floor.Keys = floor
	}
}

// renewKeys is for a far end that another pod has given keys meanwhile, and that no longer counts along with ours.
func renewKeys(m *media.Leg) {
	audio, floor := m.Keys()
	audio.Renew()
	floor.Renew()
}
