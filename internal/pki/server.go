package pki

import (
	"crypto/tls"
	"fmt"
	"path/filepath"
)

// LoadServer reads a certificate directory for a server whose clients are no part of the system: the certificate may be
// from any authority and for any name, and none is asked for. It follows the files as Load does.
func LoadServer(dir string) (*tls.Config, error) {
	first, err := loadOwn(dir)
	if err != nil {
		return nil, fmt.Errorf("loading the certificate in %s: %w", dir, err)
	}
	files := &directory{path: dir, load: loadOwn, good: first}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		id, err := files.current()
		if err != nil {
			return nil, err
		}
		return &id.own, nil
	}}, nil
}

func loadOwn(dir string) (*identity, error) {
	own, err := tls.LoadX509KeyPair(filepath.Join(dir, CertFile), filepath.Join(dir, KeyFile))
	return &identity{own: own}, err
}
