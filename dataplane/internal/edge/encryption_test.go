package edge

import (
	"net/netip"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestOnlyAProxyThatIsBelievedMakesAPlainLinkConfidential(t *testing.T) {
	for _, c := range []struct {
		name, from        string
		links, needsProof bool
		want              bool
	}{
		{"a proxy on a trusted link", "127.0.0.9:5060", true, false, true},
		{"a proxy on any other link", "127.0.0.9:5060", false, false, false},
		{"somebody else", "127.0.0.2:5060", true, false, false},
		{"a proxy's address without its certificate", "127.0.0.9:5060", true, true, false},
	} {
		system := directory.DefaultSystem()
		system.TrustedProxies, system.Encryption.TrustProxyLinks = []netip.Prefix{netip.MustParsePrefix("127.0.0.8/29")}, c.links
		if c.needsProof {
			system.ProxyTLS = &directory.PeerTLS{Name: "edge.example"}
		}
		e := &Edge{directory: directory.New()}
		e.directory.Set(directory.SystemEntry, &directory.Entry{System: system})
		if got := e.confidentialHop(device.Flow{Transport: device.UDP, Remote: netip.MustParseAddrPort(c.from)}); got != c.want {
			t.Errorf("%s: confidential is %t", c.name, got)
		}
	}
}
