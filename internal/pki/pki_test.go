package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func generated(t *testing.T, dir string) *tls.Config {
	t.Helper()
	must(t, Generate(dir))
	config, err := Load(dir)
	must(t, err)
	return config
}

func leaf(t *testing.T, config *tls.Config) *x509.Certificate {
	t.Helper()
	own, err := config.GetCertificate(nil)
	must(t, err)
	return own.Leaf
}

// handshake gives each end's verdict on the other.
func handshake(t *testing.T, client, server *tls.Config) (clientErr, serverErr error) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	verdict := make(chan error)
	go func() {
		conn, err := listener.Accept()
		if err == nil {
			defer conn.Close()
			err = tls.Server(conn, server).Handshake()
		}
		verdict <- err
	}()
	conn, err := net.Dial("tcp", listener.Addr().String())
	must(t, err)
	defer conn.Close()
	return tls.Client(conn, client).Handshake(), <-verdict
}

func TestPeersAreKnownByAuthorityNotByAddress(t *testing.T) {
	ours := generated(t, t.TempDir())
	client := ours.Clone()
	client.ServerName = "a-pod.invalid"
	must(t, errors.Join(handshake(t, client, ours)))
}

func TestStrangersAreRefused(t *testing.T) {
	ours := generated(t, t.TempDir())
	stranger := generated(t, t.TempDir())
	stranger.VerifyConnection, stranger.ClientAuth = nil, tls.NoClientCert
	if err, _ := handshake(t, ours, stranger); err == nil {
		t.Error("a server of another authority was accepted")
	}
	if _, err := handshake(t, stranger, ours); err == nil {
		t.Error("a client of another authority was accepted")
	}
	stranger.GetClientCertificate = nil
	if _, err := handshake(t, stranger, ours); err == nil {
		t.Error("a client without a certificate was accepted")
	}
}

func TestGenerateKeepsAGoodSet(t *testing.T) {
	dir := t.TempDir()
	if !leaf(t, generated(t, dir)).Equal(leaf(t, generated(t, dir))) {
		t.Error("the certificate was replaced")
	}
}

func TestGenerateRenewsBeforeExpiry(t *testing.T) {
	dir := t.TempDir()
	must(t, generate(dir, time.Now().Add(time.Hour)))
	if left := time.Until(leaf(t, generated(t, dir)).NotAfter); left < renewBefore {
		t.Errorf("the certificate has %v left", left)
	}
}

func TestADamagedSetIsNamedAndReplaced(t *testing.T) {
	other := t.TempDir()
	must(t, Generate(other))
	for want, damage := range map[string]func(dir string) error{
		"tls.key: no such file":       func(dir string) error { return os.Remove(filepath.Join(dir, KeyFile)) },
		"ca.crt holds no certificate": func(dir string) error { return os.Truncate(filepath.Join(dir, CAFile), 10) },
		"expired":                     func(dir string) error { return generate(dir, time.Now().Add(-time.Hour)) },
		"unknown authority": func(dir string) error {
			return os.Rename(filepath.Join(other, CAFile), filepath.Join(dir, CAFile))
		},
	} {
		dir := t.TempDir()
		must(t, Generate(dir))
		must(t, damage(dir))
		if _, err := Load(dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
		generated(t, dir)
	}
}

func TestTheKeyIsPrivate(t *testing.T) {
	dir := t.TempDir()
	key := filepath.Join(dir, KeyFile)
	must(t, os.WriteFile(key, nil, 0o644))
	must(t, Generate(dir))
	info, err := os.Stat(key)
	must(t, err)
	if info.Mode().Perm() != 0o600 {
		t.Errorf("the key's mode is %v", info.Mode())
	}
}
