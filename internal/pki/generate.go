package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"
)

const (
	lifetime = 10 * 365 * 24 * time.Hour
	// renewBefore is the remaining life below which Generate replaces a certificate.
	renewBefore = 365 * 24 * time.Hour
	// clockSkew is how far behind ours a peer's clock may be when a certificate is new.
	clockSkew = 24 * time.Hour
)

// Generate fills dir with a new authority and one certificate from it, for both server and client use, unless dir
// holds a set that is good for another year. The authority's key is thrown away, so it can sign nothing else.
func Generate(dir string) error {
	if id, err := load(dir); err == nil && time.Until(id.own.Leaf.NotAfter) > renewBefore {
		return nil
	}
	if err := generate(dir, time.Now().Add(lifetime)); err != nil {
		return fmt.Errorf("making certificates in %s: %w", dir, err)
	}
	return nil
}

func generate(dir string, expiry time.Time) error {
	files, err := issue(expiry)
	if err != nil {
		return err
	}
	return write(dir, files)
}

// issue makes an authority and its only certificate.
func issue(expiry time.Time) (Files, error) {
	authorityKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	authority, leaf := templates(expiry)
	authorityDER, err := x509.CreateCertificate(rand.Reader, authority, authority, authorityKey.Public(), authorityKey)
	if err != nil {
		return nil, err
	}
	leafDER, err := x509.CreateCertificate(rand.Reader, leaf, authority, key.Public(), authorityKey)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalECPrivateKey(key)
	if err != nil {
		return nil, err
	}
	return Files{
		CAFile:   encodeCertificate(authorityDER),
		CertFile: encodeCertificate(leafDER),
		KeyFile:  pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: keyDER}),
	}, nil
}

func encodeCertificate(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}

func templates(expiry time.Time) (authority, leaf *x509.Certificate) {
	start := time.Now().Add(-clockSkew)
	authority = &x509.Certificate{
		// Several are trusted at once, and OpenSSL tells them apart by name.
		Subject:               pkix.Name{CommonName: ServerName + " authority " + rand.Text()[:8]},
		NotBefore:             start,
		NotAfter:              expiry,
		KeyUsage:              x509.KeyUsageCertSign,
		BasicConstraintsValid: true,
		IsCA:                  true,
	}
	leaf = &x509.Certificate{
		Subject:     pkix.Name{CommonName: ServerName},
		NotBefore:   start,
		NotAfter:    expiry,
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		// The loopback names are for programs that check the address that they dialled, such as kubectl and etcdctl.
		DNSNames:    []string{ServerName, "localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	}
	return authority, leaf
}

// write need not be atomic: a set that was cut short does not load, and the next Generate replaces it.
func write(dir string, files Files) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	for name, data := range files {
		path := filepath.Join(dir, name)
		// A file that is overwritten would keep its old mode.
		if err := os.Remove(path); err != nil && !os.IsNotExist(err) {
			return err
		}
		if err := os.WriteFile(path, data, 0o600); err != nil {
			return err
		}
	}
	return nil
}
