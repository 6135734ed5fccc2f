package testkit

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Authority is a certificate authority of a test's own.
type Authority struct {
	// PEM is its certificate.
	PEM  string
	t    testing.TB
	self Issued
}

// Issued is a certificate with its key.
type Issued struct {
	tls.Certificate
	CertPEM, KeyPEM []byte
}

// NewAuthority makes a root.
func NewAuthority(t testing.TB) *Authority {
	a := &Authority{t: t}
	a.self = a.Issue("authority-"+rand.Text(), func(c *x509.Certificate) {
		c.IsCA, c.BasicConstraintsValid, c.KeyUsage, c.ExtKeyUsage, c.DNSNames = true, true, x509.KeyUsageCertSign, nil, nil
	})
	a.PEM = string(a.self.CertPEM)
	return a
}

// Issue signs a certificate for a server and a client, for names between spaces: DNS names, IP addresses or SIP URIs.
func (a *Authority) Issue(names string, edits ...func(*x509.Certificate)) Issued {
	a.t.Helper()
	template := &x509.Certificate{
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), KeyUsage: x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	template.Subject.CommonName = strings.Fields(names)[0]
	for name := range strings.FieldsSeq(names) {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if rest, isURI := strings.CutPrefix(name, "sip:"); isURI {
			template.URIs = append(template.URIs, &url.URL{Scheme: "sip", Opaque: rest})
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	for _, edit := range edits {
		edit(template)
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	a.must(err)
	parent, signer := a.self.Leaf, a.self.PrivateKey
	if parent == nil {
		parent, signer = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	a.must(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	a.must(err)
	issued := Issued{CertPEM: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), KeyPEM: pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})}
	issued.Certificate, err = tls.X509KeyPair(issued.CertPEM, issued.KeyPEM)
	a.must(err)
	return issued
}

// Write lays a certificate out in a directory as cert-manager does in a Secret, and gives the directory.
func (a *Authority) Write(dir string, issued Issued) string {
	a.t.Helper()
	for name, data := range map[string][]byte{"ca.crt": []byte(a.PEM), "tls.crt": issued.CertPEM, "tls.key": issued.KeyPEM} {
		a.must(os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	return dir
}

// Pool has the authority alone.
func (a *Authority) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(a.self.Leaf)
	return pool
}

func (a *Authority) must(err error) {
	a.t.Helper()
	if err != nil {
		a.t.Fatal(err)
	}
}
