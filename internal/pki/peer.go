package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// Peer is a server of somebody else's, which is known by a name in a certificate from certain authorities.
type Peer struct {
	name  string
	roots *x509.CertPool
}

// NewPeer takes the authorities as PEM.
func NewPeer(name string, authorities []byte) (*Peer, error) {
	all, err := ParseCertificates(authorities)
	if err != nil {
		return nil, fmt.Errorf("caBundle: %w", err)
	}
	p := &Peer{name: name, roots: x509.NewCertPool()}
	for _, authority := range all {
		p.roots.AddCert(authority)
	}
	return p, nil
}

// Verify checks that a chain, leaf first, is the peer's. As RFC 5922 7 has it, the name may be a DNS name or a SIP URI
// without a user, and no wildcard stands for it.
func (p *Peer) Verify(chain []*x509.Certificate, usage x509.ExtKeyUsage) error {
	if len(chain) == 0 {
		return errors.New("no certificate was presented")
	}
	leaf := chain[0]
	same := func(name string) bool { return strings.EqualFold(name, p.name) }
	if !slices.ContainsFunc(leaf.DNSNames, same) && !slices.ContainsFunc(leaf.URIs, func(u *url.URL) bool { return u.Scheme == "sip" && same(u.Opaque) }) {
		return fmt.Errorf("the certificate is for %.60q, not %s", leaf.DNSNames[:min(len(leaf.DNSNames), 4)], p.name)
	}
	options := x509.VerifyOptions{Roots: p.roots, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{usage}}
	for _, certificate := range chain[1:] {
		options.Intermediates.AddCert(certificate)
	}
	_, err := leaf.Verify(options)
	return err
}

// Dialling gives a client's configuration that takes no server but the peer.
func (p *Peer) Dialling(own *tls.Config) *tls.Config {
	config := own.Clone()
	// The built-in check gives way to Verify, for it takes wildcards and no URIs.
	config.ServerName, config.InsecureSkipVerify = p.name, true
	config.VerifyConnection = func(server tls.ConnectionState) error {
		return p.Verify(server.PeerCertificates, x509.ExtKeyUsageServerAuth)
	}
	return config
}
