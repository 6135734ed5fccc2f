package system_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// startSecureXCAP runs a store that has one user, and a dataplane that serves XCAP with these certificates.
func startSecureXCAP(t *testing.T, user *directory.User, xcapCerts string) (root string) {
	certs := t.TempDir()
	must(t, pki.Generate(certs))
	member, err := server.Start(t.Context(), server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", Certs: certs, NoFsync: true})
	must(t, err)
	t.Cleanup(member.Close)
	secure, err := pki.Load(certs)
	must(t, err)
	s, err := store.Open(store.Config{Endpoints: []string{member.Endpoint()}, TLS: secure})
	must(t, err)
	t.Cleanup(s.Close)
	_, err = s.Commit(t.Context(), s.Directory.Put(directory.UserEntry(user.Key), &directory.Entry{User: user}),
		s.Directory.Put(directory.SystemEntry, &directory.Entry{System: directory.DefaultSystem()}))
	must(t, err)

	const anyPort = "127.0.0.1:0"
	pod := exec.CommandContext(t.Context(), system.Binary(), "dataplane", "--store", member.Endpoint(), "--certs", certs,
		"--sip", anyPort, "--mesh", anyPort, "--http", anyPort, "--media-ports", "0", "--xcap", anyPort, "--xcap-certs", xcapCerts)
	pod.SysProcAttr = standalone.ChildAttributes()
	must(t, pod.Start())
	t.Cleanup(func() { _ = pod.Wait() })
	testkit.Eventually(t, "the dataplane serves", func() error {
		pods, err := s.Pods.List(t.Context())
		if len(pods.Entries) == 0 {
			return errors.Join(err, errors.New("it is not in the store"))
		}
		root = pods.Entries[0].Value.XCAP
		return nil
	})
	return root
}

func TestXCAPOverTLS(t *testing.T) {
	const id = "sip:ann@ems.mcptt.internal"
	served, first, second := t.TempDir(), t.TempDir(), t.TempDir()
	install := func(from string, files ...string) {
		must(t, pki.Generate(from))
		for _, name := range files {
			data, err := os.ReadFile(filepath.Join(from, name))
			must(t, errors.Join(err, os.WriteFile(filepath.Join(served, name), data, 0o600)))
		}
	}
	install(first, pki.CertFile, pki.KeyFile)
	root := startSecureXCAP(t, &directory.User{Key: "ems/ann", ID: id, Credentials: directory.NewCredentials(id, directory.DefaultDomain, "secret")}, served)
	fetch := func(trusting, want string) {
		t.Helper()
		out, _ := exec.CommandContext(t.Context(), system.Binary(), "radio", "--id", id, "--password", "secret", "--document", "profile",
			"--xcap", root, "--xcap-ca", filepath.Join(trusting, pki.CAFile)).CombinedOutput()
		if !strings.Contains(string(out), want) {
			t.Fatalf("from %s: got %s, want %q", root, out, want)
		}
	}
	fetch(first, "<mcptt-user-profile")
	install(second, pki.CertFile) // half a change is not taken up
	fetch(first, "<mcptt-user-profile")
	install(second, pki.KeyFile)
	fetch(second, "<mcptt-user-profile")
	fetch(first, "unknown authority")
}
