package dataplane

import (
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTheClientCertificateIsShownOnlyWhenDialling(t *testing.T) {
	ca := testkit.NewAuthority(t)
	load := func(name string) *pki.Certificate {
		c, err := pki.LoadCertificate(ca.Write(t.TempDir(), ca.Issue(name)))
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	for want, client := range map[string]*pki.Certificate{"server.example": nil, "client.example": load("client.example")} {
		stack := SIPTLS{Certificate: load("server.example"), ClientCertificate: client}.forStack()
		served, _ := stack.Server.GetCertificate(nil)
		shown, _ := stack.Client.GetClientCertificate(nil)
		if got := slices.Concat(served.Leaf.DNSNames, shown.Leaf.DNSNames); !slices.Equal(got, []string{"server.example", want}) {
			t.Errorf("it serves and dials as %q, want %s for dialling", got, want)
		}
	}
}
