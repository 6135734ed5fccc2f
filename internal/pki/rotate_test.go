package pki

import (
	"bytes"
	"crypto/tls"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func rotated(t *testing.T, f Files) Files {
	t.Helper()
	next, err := f.Rotate()
	must(t, err)
	must(t, next.Check())
	return next
}

func holding(t *testing.T, f Files) *tls.Config {
	t.Helper()
	var h Holder
	must(t, h.Set(f))
	return h.Config()
}

func wantPeers(t *testing.T, a, b *tls.Config) {
	t.Helper()
	must(t, errors.Join(handshake(t, a, b)))
	must(t, errors.Join(handshake(t, b, a)))
}

func TestALoadedConfigFollowsRotations(t *testing.T) {
	dir, files := t.TempDir(), rotated(t, nil)
	must(t, write(dir, files))
	running, err := Load(dir)
	must(t, err)
	first := holding(t, files)
	for range 3 {
		before, shown := files, leaf(t, running)
		files = rotated(t, files)
		wantPeers(t, running, holding(t, files))
		must(t, write(dir, files))
		wantPeers(t, running, holding(t, before))
		if leaf(t, running).Equal(shown) {
			t.Fatal("the certificate is the same")
		}
	}
	first.VerifyConnection = nil
	if _, err := handshake(t, first, running); err == nil {
		t.Error("a certificate that was rotated out is still accepted")
	}
}

func TestALoadedConfigOutlivesDamage(t *testing.T) {
	dir := t.TempDir()
	running := generated(t, dir)
	must(t, os.Truncate(filepath.Join(dir, KeyFile), 10))
	wantPeers(t, running, running)
}

func TestRotationMendsWithoutABreak(t *testing.T) {
	for _, lost := range []string{CertFile, KeyFile, nextCertFile, nextKeyFile} {
		files := rotated(t, nil)
		running := holding(t, files)
		delete(files, lost)
		if files.Check() == nil {
			t.Errorf("the loss of %s was not noticed", lost)
		}
		wantPeers(t, running, holding(t, rotated(t, files)))
	}
}

func TestRotationReplacesExpiredCertificates(t *testing.T) {
	expired, err := issue(time.Now().Add(-time.Hour))
	must(t, err)
	if bytes.Contains(rotated(t, expired)[CAFile], expired[CAFile]) {
		t.Error("the expired authority is still there")
	}
}

func TestAnEmptyHolderAcceptsNobody(t *testing.T) {
	if err, _ := handshake(t, new(Holder).Config(), generated(t, t.TempDir())); err == nil {
		t.Error("a server was accepted")
	}
}
