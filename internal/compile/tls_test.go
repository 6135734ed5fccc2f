package compile

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestAPartnerWithTLSIsNeverTrustedByAddress(t *testing.T) {
	w, good := newWorld(), testkit.NewAuthority(t).PEM
	declare := func(ca string) *directory.System {
		w.set(System, theSystem.Key, fmt.Sprintf(
			`spec: {partners: [{name: county, domain: county.example, addresses: ["127.0.0.3:5061"], transport: TLS, tls: {caBundle: %q}}]}`, ca))
		w.compile()
		system := w.entries[directory.SystemEntry].System
		want(t, system.Partners[0].Trusts(netip.MustParseAddr("127.0.0.3")), false)
		return system
	}
	county := declare(good).Peers()["county"]
	want(t, fmt.Sprint(county.Name, " ", county.Sources), "county.example [127.0.0.3/32]")
	want(t, w.outcomes[theSystem].Blocker == nil, true)

	declare(good[:100])
	want(t, *w.outcomes[theSystem].Blocker, Problem{"InvalidCA", "no certificate is believed of county: caBundle: a PEM block is damaged or cut short", true, "spec.partners[0].tls.caBundle", Ref{}})
}
