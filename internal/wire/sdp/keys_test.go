package sdp

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

const (
	someKey    = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd"
	crypto     = "a=crypto:5 AES_CM_128_HMAC_SHA1_80 inline:" + someKey + "\n"
	top        = "v=0\nc=IN IP4 127.0.0.1\n"
	secureLine = "m=audio 6 RTP/SAVP 96\na=rtpmap:96 AMR-WB/16000\n"
	keyedOffer = top + secureLine + crypto + "m=application 8 udp MCPTT\n" + crypto
	mikeyOffer = top + "a=key-mgmt:mikey AQAFgM0X==\n" + secureLine + "a=Key-Mgmt:MIKEY  aBc+/\n"
)

func TestKindsOfProtection(t *testing.T) {
	type kind struct{ secure, keyed, endToEnd bool }
	for text, want := range map[string]kind{
		speech:              {},
		speech + crypto:     {keyed: true},
		secureLine + crypto: {secure: true, keyed: true},
		strings.Replace(secureLine, "SAVP", "savpf", 1) + crypto: {secure: true, keyed: true},
		secureLine: {secure: true, endToEnd: true},
		// A key that cannot be used must not pass for end to end.
		secureLine + "a=crypto:1 UNHEARD_OF inline:x\n": {secure: true},
		crypto + secureLine:                             {secure: true},
	} {
		audio := mustParse(t, top+text).Audio
		equal(t, kind{audio.Secure, audio.Keys.Keyed(), audio.EndToEnd}, want)
	}
}

func TestEachLineHasItsKey(t *testing.T) {
	s := mustParse(t, keyedOffer)
	equal(t, s.Floor.Keys.Crypto.Suite, sdes.AES128CM)
	s.Lines = nil
	text := strings.ReplaceAll(string(s.Marshal()), "\r", "")
	equal(t, strings.Contains(text, "RTP/SAVP") && strings.HasSuffix(text, crypto+"m=application 8 udp MCPTT\n"+crypto), true)
}

func TestInClearAPlainLineIsPreferred(t *testing.T) {
	text := top + secureLine + crypto + speech
	equal(t, mustParse(t, text).Audio.Addr, at(6))
	s, _ := ParseInClear([]byte(text))
	equal(t, s.Audio.Addr, at(2))
}

func TestMIKEYIsKeptAsItWasWritten(t *testing.T) {
	s := mustParse(t, mikeyOffer)
	equal(t, s.MIKEY, MIKEY{Session: "mikey AQAFgM0X==", Audio: "MIKEY  aBc+/"})
	equal(t, mustParse(t, string(s.Marshal())).MIKEY, s.MIKEY)
	equal(t, mustParse(t, top+secureLine+"a=key-mgmt:mikey x\rc=IN IP4 127.0.0.9\n").MIKEY.Audio != "mikey x\rc=IN IP4 127.0.0.9", true)
}

func TestErrorsDoNotRepeatAKey(t *testing.T) {
	_, err := Parse([]byte(top + secureLine + "a=crypto:1 AES_CM_128_HMAC_SHA1_80\n inline:" + someKey))
	equal(t, err.Error(), `sdp: "inline:..." is not a line of SDP`)
}
