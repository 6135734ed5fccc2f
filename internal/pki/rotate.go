package pki

import (
	"crypto/tls"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"
)

// The pair that a rotation will bring into use. Its authority is in CAFile a whole rotation ahead.
const (
	nextCertFile = "next.crt"
	nextKeyFile  = "next.key"
)

// Check says why the files cannot be used now, or could not be rotated without a break.
func (f Files) Check() error {
	_, current := f.identity(CertFile, KeyFile)
	_, next := f.identity(nextCertFile, nextKeyFile)
	return errors.Join(current, next)
}

// Rotate gives the files that follow f, which may be empty or damaged. They trust the authorities of the last, the
// present and the next certificate, so holders of f and of the result accept each other while the result spreads.
//
// A certificate ends when its authority is dropped, long before it expires: nothing breaks if rotation stops.
func (f Files) Rotate() (Files, error) {
	last, present := f.pair(CertFile, KeyFile), f.pair(nextCertFile, nextKeyFile)
	next, err := issue(time.Now().Add(lifetime))
	switch {
	case err != nil:
		return nil, err
	case present != nil && last == nil:
		last = Files{CAFile: f[CAFile]} // the pods may still have what the files have lost
	case present == nil && last != nil:
		last, present = nil, last // no other is trusted yet
	case present == nil:
		if present, err = issue(time.Now().Add(lifetime)); err != nil {
			return nil, err
		}
	}
	rotated := maps.Clone(present)
	rotated[CAFile] = slices.Concat(last[CAFile], present[CAFile], next[CAFile])
	rotated[nextCertFile], rotated[nextKeyFile] = next[CertFile], next[KeyFile]
	return rotated, nil
}

// pair is a certificate and key with their own authority alone, or nil if they are of no use.
func (f Files) pair(certFile, keyFile string) Files {
	id, err := f.identity(certFile, keyFile)
	if err != nil {
		return nil
	}
	chain, err := parseChain(id.own.Certificate)
	if err != nil {
		return nil
	}
	root, err := verify(chain, id.roots)
	if err != nil {
		return nil
	}
	return Files{CAFile: encodeCertificate(root.Raw), CertFile: f[certFile], KeyFile: f[keyFile]}
}

// Holder has certificates that come from elsewhere than a directory. The zero value has none yet.
type Holder struct{ held atomic.Pointer[identity] }

// Set replaces the certificates, unless the new ones are unusable.
func (h *Holder) Set(f Files) error {
	id, err := f.identity(CertFile, KeyFile)
	if err == nil {
		h.held.Store(id)
	}
	return err
}

// Config is like that of Load, with whatever was last set.
func (h *Holder) Config() *tls.Config {
	return configure(func() (*identity, error) {
		if id := h.held.Load(); id != nil {
			return id, nil
		}
		return nil, errors.New("there are no certificates yet")
	})
}
