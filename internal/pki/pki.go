// Package pki makes and loads the certificates with which the parts of one system recognise each other.
//
// A certificate directory is laid out like a mounted Kubernetes TLS Secret. Pods have no stable names or addresses,
// so a peer is anyone who holds a certificate from the directory's authority.
package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// The files of a certificate directory.
const (
	CAFile   = "ca.crt"
	CertFile = "tls.crt"
	KeyFile  = "tls.key"
)

// ServerName is the DNS name that every certificate of a system carries, whatever address its holder has.
const ServerName = "mcptt"

// Load reads a certificate directory into a mutual-TLS configuration that serves for both ends of a connection.
func Load(dir string) (*tls.Config, error) {
	config, err := load(dir)
	if err != nil {
		return nil, fmt.Errorf("loading the certificates in %s: %w", dir, err)
	}
	return config, nil
}

func load(dir string) (*tls.Config, error) {
	authority, err := os.ReadFile(filepath.Join(dir, CAFile))
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(authority) {
		return nil, fmt.Errorf("%s holds no certificate", CAFile)
	}
	own, err := tls.LoadX509KeyPair(filepath.Join(dir, CertFile), filepath.Join(dir, KeyFile))
	if err != nil {
		return nil, err
	}
	chain, err := parseChain(own.Certificate)
	if err == nil {
		err = verify(chain, roots)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", CertFile, err)
	}
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{own},
		RootCAs:      roots,
		ClientCAs:    roots,
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ServerName:   ServerName,
		// Under etcd's client, gRPC replaces ServerName by the host that it dials. So the built-in check, which
		// would look for that host in the certificate, gives way to one that always looks for our name.
		InsecureSkipVerify: true,
		VerifyConnection:   func(peer tls.ConnectionState) error { return verify(peer.PeerCertificates, roots) },
	}, nil
}

func parseChain(encoded [][]byte) ([]*x509.Certificate, error) {
	chain := make([]*x509.Certificate, len(encoded))
	for i, der := range encoded {
		var err error
		if chain[i], err = x509.ParseCertificate(der); err != nil {
			return nil, err
		}
	}
	return chain, nil
}

// verify checks that chain, leaf first, is current, names ServerName and leads to one of roots.
func verify(chain []*x509.Certificate, roots *x509.CertPool) error {
	if len(chain) == 0 {
		return errors.New("no certificate was presented")
	}
	intermediates := x509.NewCertPool()
	for _, certificate := range chain[1:] {
		intermediates.AddCert(certificate)
	}
	_, err := chain[0].Verify(x509.VerifyOptions{DNSName: ServerName, Roots: roots, Intermediates: intermediates})
	return err
}
