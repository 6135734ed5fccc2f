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
	"log/slog"
	"os"
	"path/filepath"
	"sync"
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
// Each handshake reads the directory again, and uses the last good set if it is damaged or half written.
func Load(dir string) (*tls.Config, error) {
	first, err := load(dir)
	if err != nil {
		return nil, fmt.Errorf("loading the certificates in %s: %w", dir, err)
	}
	return configure((&directory{path: dir, load: load, good: first}).current), nil
}

// directory follows the files of a certificate directory.
type directory struct {
	path     string
	load     func(path string) (*identity, error)
	mu       sync.Mutex
	good     *identity
	reported string
}

func (d *directory) current() (*identity, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if latest, err := d.load(d.path); err == nil {
		d.good, d.reported = latest, ""
	} else if err.Error() != d.reported {
		d.reported = err.Error()
		slog.Warn("the certificates are unusable; keeping the last good ones", "dir", d.path, "error", err)
	}
	return d.good, nil
}

// identity is what one end of a connection shows, and whom it believes.
type identity struct {
	own   tls.Certificate
	roots *x509.CertPool
}

func load(dir string) (*identity, error) {
	files := Files{}
	for _, name := range []string{CAFile, CertFile, KeyFile} {
		var err error
		if files[name], err = os.ReadFile(filepath.Join(dir, name)); err != nil {
			return nil, err
		}
	}
	return files.identity(CertFile, KeyFile)
}

// Files is the content of a certificate directory, or the data of a Secret.
type Files map[string][]byte

func (f Files) identity(certFile, keyFile string) (*identity, error) {
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(f[CAFile]) {
		return nil, fmt.Errorf("%s holds no certificate", CAFile)
	}
	own, err := tls.X509KeyPair(f[certFile], f[keyFile])
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", certFile, keyFile, err)
	}
	chain, err := parseChain(own.Certificate)
	if err == nil {
		_, err = verify(chain, roots)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", certFile, err)
	}
	return &identity{own, roots}, nil
}

func configure(current func() (*identity, error)) *tls.Config {
	own := func() (*tls.Certificate, error) {
		id, err := current()
		if err != nil {
			return nil, err
		}
		return &id.own, nil
	}
	return &tls.Config{
		MinVersion:           tls.VersionTLS13,
		ServerName:           ServerName,
		GetCertificate:       func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return own() },
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return own() },
		// The built-in checks give way to VerifyConnection. They have fixed authorities, and under etcd's client they
		// would look in the certificate for the host that was dialled.
		ClientAuth:         tls.RequireAnyClientCert,
		InsecureSkipVerify: true,
		VerifyConnection: func(peer tls.ConnectionState) error {
			id, err := current()
			if err == nil {
				_, err = verify(peer.PeerCertificates, id.roots)
			}
			return err
		},
	}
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

// verify checks that chain, leaf first, is current, names ServerName and is for both ends of a connection. It gives
// the one of roots that the chain leads to.
func verify(chain []*x509.Certificate, roots *x509.CertPool) (root *x509.Certificate, err error) {
	if len(chain) == 0 {
		return nil, errors.New("no certificate was presented")
	}
	options := x509.VerifyOptions{DNSName: ServerName, Roots: roots, Intermediates: x509.NewCertPool()}
	for _, certificate := range chain[1:] {
		options.Intermediates.AddCert(certificate)
	}
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		options.KeyUsages = []x509.ExtKeyUsage{usage}
		paths, err := chain[0].Verify(options)
		if err != nil {
			return nil, err
		}
		root = paths[0][len(paths[0])-1]
	}
	return root, nil
}
