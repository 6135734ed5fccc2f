package pki

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// Certificate is what a pod shows to those who are no part of the system, so it may be from any authority and for any
// name. It follows the files of its directory.
type Certificate struct {
	dir string

	mu         sync.Mutex
	good       *tls.Certificate
	chain, key []byte // the files that good was made from
	fault      error
}

// LoadCertificate reads tls.crt and tls.key in a directory. One that has expired is taken, since a pod that will not
// start would serve nobody at all.
func LoadCertificate(dir string) (*Certificate, error) {
	c := &Certificate{dir: dir}
	if err := c.reload(); err != nil {
		return nil, fmt.Errorf("loading the certificate in %s: %w", dir, err)
	}
	if err := inForce(c.good); err != nil {
		slog.Warn("clients will refuse the certificate", "dir", dir, "error", err)
	}
	return c, nil
}

// Current is the last good certificate. Fault says why the files, as they are now, are not that one.
func (c *Certificate) Current() (good *tls.Certificate, fault error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	err := c.reload()
	if err != nil && (c.fault == nil || c.fault.Error() != err.Error()) {
		slog.Warn("the renewed certificate is unusable; keeping the last good one", "dir", c.dir, "error", err)
	}
	c.fault = err
	return c.good, err
}

func (c *Certificate) reload() error {
	chain, chainErr := os.ReadFile(filepath.Join(c.dir, CertFile))
	key, keyErr := os.ReadFile(filepath.Join(c.dir, KeyFile))
	if err := errors.Join(chainErr, keyErr); err != nil || c.good != nil && bytes.Equal(chain, c.chain) && bytes.Equal(key, c.key) {
		return err
	}
	// A chain that is cut short within an intermediate would else load as the leaf alone.
	if _, err := ParseCertificates(chain); err != nil {
		return fmt.Errorf("%s: %w", CertFile, err)
	}
	latest, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return fmt.Errorf("%s and %s: %w", CertFile, KeyFile, err)
	}
	if c.good != nil {
		if err := inForce(&latest); err != nil && inForce(c.good) == nil {
			return err
		}
		slog.Info("took up a renewed certificate", "dir", c.dir, "expires", latest.Leaf.NotAfter)
	}
	c.good, c.chain, c.key = &latest, chain, key
	return nil
}

func inForce(c *tls.Certificate) error {
	if now := time.Now(); now.Before(c.Leaf.NotBefore) || now.After(c.Leaf.NotAfter) {
		return fmt.Errorf("%s is valid only from %s to %s", CertFile, c.Leaf.NotBefore.Format(time.RFC3339), c.Leaf.NotAfter.Format(time.RFC3339))
	}
	return nil
}

// Config shows the certificate at either end of a connection. It asks no client for one.
func (c *Certificate) Config() *tls.Config {
	current := func() *tls.Certificate {
		good, _ := c.Current() // a fault has been logged
		return good
	}
	return &tls.Config{
		MinVersion:           tls.VersionTLS12,
		GetCertificate:       func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return current(), nil },
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return current(), nil },
	}
}
