package cli

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/dataplane"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTLSFlags(t *testing.T) {
	ca := testkit.NewAuthority(t)
	certs := ca.Write(t.TempDir(), ca.Issue("sip.example"))
	base := dataplane.Config{SIP: netip.MustParseAddrPort("[::1]:5060"), Contact: "sip.example:5060"}
	c := base
	if err := (&tlsFlags{certs: certs, only: true}).apply(&c); err != nil {
		t.Fatal(err)
	}
	if got := c.SIPTLS; got.Listen.String() != "[::1]:5061" || got.Contact != "sip.example:5061" || c.XCAPCertificate != got.Certificate {
		t.Errorf("the defaults are %+v", c)
	}
	for want, f := range map[string]tlsFlags{
		"give --sip-certs":    {only: true},
		"--sip-certs: ":       {certs: t.TempDir(), only: true},
		"--sip-client-certs:": {certs: certs, clientCerts: t.TempDir()},
		"--sip-tls is":        {certs: certs, listen: "5061"},
		"--contact-tls is":    {certs: certs, contact: "sip.example"},
	} {
		c = base
		if err := f.apply(&c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q in it", f, err, want)
		}
	}
}
