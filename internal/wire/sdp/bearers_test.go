package sdp

import (
	"net/netip"
	"strings"
	"testing"
)

func TestBearers(t *testing.T) {
	first, second := netip.MustParseAddrPort("233.252.0.1:5000"), netip.MustParseAddrPort("[ff01::db8:0:1]:6000")
	text := string(MarshalBearers(first, second))
	for _, want := range []string{
		"\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\nm=audio 9 RTP/AVP 96\r\n",
		"\r\nm=application 5000 udp MCPTT\r\nc=IN IP4 233.252.0.1/64\r\nm=application 6000 udp MCPTT\r\nc=IN IP6 ff01::db8:0:1\r\n",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in\n%s", want, text)
		}
	}
	b, err := ParseBearers([]byte(text + "m=application 9 udp MCPTT\r\nm=application 7000 udp MCPTT\r\nc=IN IP4 127.0.0.1\r\n"))
	if err != nil || len(b.General) != 2 || b.General[2] != first || b.General[3] != second || b.Speech[1].PayloadType != 96 {
		t.Errorf("it is read as %+v, %v", b, err)
	}
}
