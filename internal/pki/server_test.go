package pki

import (
	"crypto/x509"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func lapsed(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) }

func TestABadRenewalKeepsTheLastGoodCertificate(t *testing.T) {
	ca := testkit.NewAuthority(t)
	old, renewed := ca.Issue("sip.example"), ca.Issue("sip.example")
	early := ca.Issue("sip.example", func(c *x509.Certificate) { c.NotBefore = time.Now().Add(time.Minute) })
	for name, bad := range map[string]struct {
		files testkit.Issued
		cause string
	}{
		"the key is yet to come":    {testkit.Issued{CertPEM: renewed.CertPEM, KeyPEM: old.KeyPEM}, "does not match"},
		"it is empty":               {testkit.Issued{}, "no PEM certificate"},
		"the leaf is cut short":     {testkit.Issued{CertPEM: renewed.CertPEM[:200], KeyPEM: renewed.KeyPEM}, "cut short"},
		"the chain is cut short":    {testkit.Issued{CertPEM: slices.Concat(renewed.CertPEM, []byte(ca.PEM[:200])), KeyPEM: renewed.KeyPEM}, "cut short"},
		"the key is cut short":      {testkit.Issued{CertPEM: renewed.CertPEM, KeyPEM: renewed.KeyPEM[:90]}, "key input"},
		"it has expired":            {ca.Issue("sip.example", lapsed), "valid only from"},
		"its time has not yet come": {early, "valid only from"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := ca.Write(t.TempDir(), old)
			c, err := LoadCertificate(dir)
			must(t, err)
			ca.Write(dir, bad.files)
			if shown, fault := c.Current(); !shown.Leaf.Equal(old.Leaf) || fault == nil || !strings.Contains(fault.Error(), bad.cause) {
				t.Errorf("the old one is shown: %t; the fault is %v, want %q in it", shown.Leaf.Equal(old.Leaf), fault, bad.cause)
			}
			must(t, os.Remove(filepath.Join(dir, KeyFile)))
			if shown, fault := c.Current(); !shown.Leaf.Equal(old.Leaf) || fault == nil {
				t.Errorf("without a key, the fault is %v", fault)
			}
			ca.Write(dir, renewed)
			if shown, fault := c.Current(); !shown.Leaf.Equal(renewed.Leaf) || fault != nil {
				t.Errorf("the good renewal was not taken: %v", fault)
			}
		})
	}
}

func TestAPodStartsWithAnExpiredCertificateButNotWithNone(t *testing.T) {
	ca := testkit.NewAuthority(t)
	_, err := LoadCertificate(ca.Write(t.TempDir(), ca.Issue("sip.example", lapsed)))
	must(t, err)
	if _, err := LoadCertificate(t.TempDir()); err == nil || !strings.Contains(err.Error(), CertFile) {
		t.Errorf("an empty directory gives %v", err)
	}
}

func TestAPeerIsKnownByNameAndAuthority(t *testing.T) {
	ca, next, other := testkit.NewAuthority(t), testkit.NewAuthority(t), testkit.NewAuthority(t)
	peer, err := NewPeer("county.example", []byte(ca.PEM+"# the next one\n"+next.PEM))
	must(t, err)
	serverOnly := func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }
	for name, c := range map[string]struct {
		issued testkit.Issued
		cause  string
	}{
		"its name":             {ca.Issue("other.example COUNTY.example"), ""},
		"its SIP URI":          {ca.Issue("sip:county.example"), ""},
		"the next authority":   {next.Issue("county.example"), ""},
		"another authority":    {other.Issue("county.example"), "unknown authority"},
		"another name":         {ca.Issue("city.example"), `is for ["city.example"], not county.example`},
		"a subdomain":          {ca.Issue("a.county.example"), "not county.example"},
		"a wildcard":           {ca.Issue("*.example"), "not county.example"},
		"one user's URI":       {ca.Issue("sip:medic@county.example"), "not county.example"},
		"only the common name": {ca.Issue("county.example", func(c *x509.Certificate) { c.DNSNames = nil }), "not county.example"},
		"expired":              {ca.Issue("county.example", lapsed), "expired"},
		"no client's":          {ca.Issue("county.example", serverOnly), "key usage"},
	} {
		err := peer.Verify([]*x509.Certificate{c.issued.Leaf}, x509.ExtKeyUsageClientAuth)
		if (err == nil) != (c.cause == "") || err != nil && !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: got %v, want %q", name, err, c.cause)
		}
	}
	if peer.Verify(nil, x509.ExtKeyUsageClientAuth) == nil {
		t.Error("no certificate at all was believed")
	}
}

func FuzzParseCertificates(f *testing.F) {
	whole := testkit.NewAuthority(f).PEM
	for _, seed := range []string{"", whole, whole + whole, whole + whole[:100], "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if all, err := ParseCertificates([]byte(text)); err == nil && (len(all) == 0 || len(all) != strings.Count(text, "-----BEGIN CERTIFICATE-----")) {
			t.Errorf("%d certificates were read, and the rest passed over", len(all))
		}
	})
}
