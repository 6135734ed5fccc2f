package interop

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// The dataplanes send media wherever SDP from a proxy says, so the proxy must find every address that they would.
func TestTheEdgeProxyRewritesEverySpellingOfAnAddress(t *testing.T) {
	config, err := os.ReadFile(filepath.Join(testkit.Root(), "config", "kamailio", "kamailio.cfg"))
	if err != nil {
		t.Fatal(err)
	}
	rewritten := regexp.MustCompilePOSIX(string(regexp.MustCompile(`subst_body\('/(.*?)/c=`).FindSubmatch(config)[1]))
	for _, line := range []string{"c=IN IP4 127.0.0.9", "c=IN  IP4 127.0.0.9", "c=IN IP6 0::ffff:127.0.0.9", "\u00a0\rc=x y 127.0.0.9", "c=IN\tIP4 127.0.0.9"} {
		offer := []byte("v=0\r\n" + line + "\r\nm=audio 4000 RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n")
		if before, err := sdp.Parse(offer); err != nil || before.Audio.Addr.String() != "127.0.0.9:4000" {
			t.Errorf("%q names %v, %v", line, before.Audio.Addr, err)
		}
		if after, err := sdp.Parse(rewritten.ReplaceAll(offer, []byte("c=IN IP4 127.0.0.1"))); err == nil && after.Audio.Addr.String() != "127.0.0.1:4000" {
			t.Errorf("%q still names %v", line, after.Audio.Addr)
		}
	}
}
