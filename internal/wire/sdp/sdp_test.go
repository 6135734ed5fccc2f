package sdp

import (
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

func at(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port)
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}
}

func mustParse(t *testing.T, text string) Session {
	t.Helper()
	s, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestOffersOfOtherImplementations(t *testing.T) {
	for name, want := range map[string]Session{
		"cims-octet-aligned": {
			ID: 3900001001, Version: 3900001001, Audio: Audio{Addr: at(40100), PayloadType: 96, OctetAligned: true},
			Floor: Floor{Addr: at(40102), Queueing: true, HasPriority: true, Priority: 5},
		},
		"cims-upper-case-udp": {
			ID: 4, Version: 1, Audio: Audio{Addr: at(52072), PayloadType: 99},
			Floor: Floor{Addr: at(54018), Queueing: true, HasPriority: true, Priority: 3},
		},
		"mcxplatform-no-floor-fmtp": {Audio: Audio{Addr: at(40935), PayloadType: 97, ModeSet: "0,1,2"}, Floor: Floor{Addr: at(41889)}},
		"openmcx-bandwidth-efficient": {
			ID: 242466858, Version: 1, Audio: Audio{Addr: at(20124), PayloadType: 96}, Floor: Floor{Addr: at(20126), FloorSSRC: 3166165441},
		},
		"sipp-mc-queing": {
			ID: 1183811731, Version: 4248272445,
			Floor: Floor{Addr: at(1234), Queueing: true, HasPriority: true, Priority: 7, Granted: true, ImplicitRequest: true},
		},
		"vectorcore-implicit-request": {
			ID: 1983, Version: 678901, Floor: Floor{Addr: at(44396), HasPriority: true, Priority: 7, Granted: true, ImplicitRequest: true},
		},
	} {
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile(testkit.Field(t, "sdp/"+name+".sdp"))
			equal(t, err, nil)
			var wantErr error
			if want.Lines = []Line{speechLine, floorLine}; want.Audio == (Audio{}) {
				want.Lines[0], wantErr = Line{Media: "audio", Proto: "RTP/AVP", Format: "0"}, ErrNoSpeech
			}
			got, err := Parse(data)
			equal(t, err, wantErr)
			equal(t, got, want)
		})
	}
}

const busyOffer = `v=0
o=- 99999999999999999999999 2 IN IP6 ::1
t=0 0
c=IN IP6 ::1
a=sendonly
m=video 5000 RTP/AVP 31 32
m=application 5002 UDP mcptt
c=IN IP4 127.0.0.1
a=fmtp:MCPTT MC_Queueing ; mc_priority = 0 mc_ssrc=9;mc_granted=0;x
m=audio 5004 RTP/SAVP 96
a=rtpmap:96 AMR-WB/16000
m=audio 5006/2 RTP/AVP 0 96 97 98
a=rtpmap:96 AMR-WB/16000/2
a=rtpmap:97 AMR-WB/16000
a=fmtp:97 octet-align=1; crc=1
a=rtpmap:98 amr-wb/16000/1
a=fmtp:98 mode-set=2, 8,9,2; octet-align=1
a=ssrc:12 cname:x

m=audio 5008 RTP/AVP 96
a=rtpmap:96 AMR-WB/16000
`

func TestAnAnswerHasEveryLineInOrder(t *testing.T) {
	offer := mustParse(t, busyOffer)
	equal(t, offer.Audio, Audio{Addr: netip.MustParseAddrPort("[::1]:5006"), PayloadType: 98, OctetAligned: true, ModeSet: "2,8", SSRC: 12, Direction: SendOnly})
	equal(t, offer.Floor, Floor{Addr: at(5002), Queueing: true, HasPriority: true, AudioSSRC: 9})

	answer := Session{ID: 1, Version: 2, Lines: offer.Lines, Audio: offer.Audio, Floor: offer.Floor}
	answer.Audio.SSRC, answer.Audio.Direction = 0, offer.Audio.Direction.Reverse()
	equal(t, string(answer.Marshal()), strings.ReplaceAll(`v=0
o=- 1 2 IN IP6 ::1
s=-
c=IN IP6 ::1
t=0 0
m=video 0 RTP/AVP 31
m=application 5002 udp MCPTT
c=IN IP4 127.0.0.1
a=fmtp:MCPTT mc_queueing;mc_priority=0;mc_ssrc=9
m=audio 0 RTP/SAVP 96
m=audio 5006 RTP/AVP 98
i=speech
a=rtpmap:98 AMR-WB/16000
a=fmtp:98 octet-align=1;mode-set=2,8;mode-change-capability=2;max-red=0
a=ptime:20
a=maxptime:240
a=recvonly
m=audio 0 RTP/AVP 96
`, "\n", "\r\n"))

	answer.Floor = Floor{}
	equal(t, mustParse(t, string(answer.Marshal())).Lines[1], Line{Media: "application", Proto: "udp", Format: "MCPTT"})
}

func TestWithoutLinesSpeechComesFirst(t *testing.T) {
	s := Session{Audio: Audio{Addr: at(2), PayloadType: 96}}
	equal(t, mustParse(t, string(s.Marshal())).Lines, []Line{speechLine})
	s.Floor.Addr = at(4)
	equal(t, mustParse(t, string(s.Marshal())).Lines, []Line{speechLine, floorLine})
}

const speech = "m=audio 2 RTP/AVP 96\na=rtpmap:96 AMR-WB/16000\n"

func TestAnUnspecifiedAddressReceivesNothing(t *testing.T) {
	equal(t, mustParse(t, "v=0\nc=IN IP4 0.0.0.0\n"+speech).Audio.Direction.Receives(), false)
}

func TestAHostNameLeavesTheAddressToBeLearnt(t *testing.T) {
	audio := mustParse(t, "v=0\nc=IN IP4 radio.invalid\n"+speech).Audio
	equal(t, audio.Addr.Addr().IsUnspecified(), true)
	equal(t, audio.Direction.Receives(), true)
}

func TestErrorsNameTheCause(t *testing.T) {
	for want, text := range map[string]string{
		"begin with v=0":                     "",
		`"hello" is not a line`:              "v=0\nhello",
		"needs a media type":                 "v=0\nm=audio 2 RTP/AVP",
		"port is not a number":               "v=0\nm=audio 65536 RTP/AVP 96",
		"printable ASCII":                    "v=0\nm=vid\x1beo 2 RTP/AVP 96",
		"no c= line":                         "v=0\n" + speech,
		`"127.0.0.256" is not a unicast`:     "v=0\nc=IN IP4 127.0.0.256\n" + speech,
		`"224.0.0.1" is not a unicast`:       "v=0\nc=IN IP4 224.0.0.1\n" + speech,
		`"255.255.255.255" is not a unicast`: "v=0\nc=IN IP4 255.255.255.255\n" + speech,
		"more than 16 m= lines":              "v=0\n" + strings.Repeat(speech, MaxLines+1),
		"more than 128 formats":              "v=0\nm=audio 2 RTP/AVP" + strings.Repeat(" 1", maxFormats+1),
		"the limit is 16384":                 "v=0\n" + strings.Repeat("a=x\n", MaxSize),
	} {
		if _, err := Parse([]byte(text)); err == nil || errors.Is(err, ErrNoSpeech) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzParse holds that whatever was read survives being written, and being stored.
func FuzzParse(f *testing.F) {
	f.Add([]byte(busyOffer))
	f.Add([]byte(keyedOffer))
	f.Add([]byte(mikeyOffer))
	f.Add([]byte("v=0\nc=IN IP4 0.0.0.0\n" + speech + "m=application 4 udp MCPTT\na=fmtp:MCPTT mc_floor_ssrc=1;mc_implicit_request;mc_granted"))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := Parse(data)
		if err != nil {
			return
		}
		named := s.Audio.Addr.Addr().IsUnspecified() && s.Audio.Direction.Receives()
		if s.Audio.Keys.Unusable || named { // neither is ever written
			return
		}
		s.Floor.Keys.Unusable = false
		equal(t, mustParse(t, string(s.Marshal())), s)
		for _, keys := range []*sdes.Keying{&s.Audio.Keys, &s.Floor.Keys} { // nor are these stored
			keys.Crypto.Key, keys.Fallback, s.MIKEY = sdes.Key{}, sdes.Crypto{}, MIKEY{}
		}
		stored, err := json.Marshal(s)
		var restored Session
		equal(t, errors.Join(err, json.Unmarshal(stored, &restored)), nil)
		equal(t, restored, s)
	})
}

func TestNoFloorControlParameterIsAsNoFloorLine(t *testing.T) {
	offer := Session{Audio: Audio{Addr: at(5000), PayloadType: 96}, Floor: Floor{Addr: at(5002)}}
	s := mustParse(t, string(offer.Marshal())+"a=fmtp:MCPTT mc_queueing;mc_no_floor_ctrl\r\n")
	equal(t, s.Floor, Floor{})
	equal(t, strings.HasSuffix(string(s.Marshal()), "m=application 0 udp MCPTT\r\n"), true)
}
