// Package glewlwyd runs Debian's OpenID Connect provider of that name for a test: on loopback, over HTTPS with a
// certificate of its own, and with its state in a temporary directory.
package glewlwyd

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const schema = "/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3"

const cheapPasswords = `UPDATE g_user_module_instance SET gumi_parameters = json_set(gumi_parameters, '$."pbkdf2-iterations"', 1000)`

const config = `
bind_address="127.0.0.1"
port=%[2]d
external_url="https://127.0.0.1:%[2]d"
login_url="login.html"
api_prefix="api"
log_mode="console"
log_level="WARNING"
cookie_secure=1
session_expiration=3600
session_key="session"
admin_scope="g_admin"
profile_scope="g_profile"
user_module_path="/usr/lib/glewlwyd/user"
client_module_path="/usr/lib/glewlwyd/client"
user_auth_scheme_module_path="/usr/lib/glewlwyd/scheme"
plugin_module_path="/usr/lib/glewlwyd/plugin"
use_secure_connection=true
secure_connection_key_file="%[1]s/key.pem"
secure_connection_pem_file="%[1]s/cert.pem"
hash_algorithm="SHA512"
database={
  type="sqlite3"
  path="%[1]s/db"
}
`

// Provider is one glewlwyd.
type Provider struct {
	Issuer string
	CA     string // PEM

	// mu gives it one user at a time, for its SQLite transactions do not nest. t is that user's.
	mu        sync.Mutex
	t         testing.TB
	dir, api  string
	cmd       *exec.Cmd
	transport *http.Transport
	admin     *http.Client
	keys      []Key
	browsers  map[string]*http.Client
}

// Start returns a provider that signs with the key. It skips the test if glewlwyd is not installed.
func Start(t testing.TB, key Key) *Provider {
	t.Helper()
	testkit.Tool(t, "glewlwyd")
	p := &Provider{t: t, dir: t.TempDir(), keys: []Key{key}, browsers: map[string]*http.Client{}}
	// Without a transaction each of the schema's statements waits for the disk.
	if out, err := exec.Command(testkit.Tool(t, "sqlite3"), filepath.Join(p.dir, "db"), "BEGIN", ".read "+schema, cheapPasswords, "COMMIT").CombinedOutput(); err != nil {
		t.Fatalf("making glewlwyd's database: %v: %s", err, out)
	}
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	p.must(err)
	p.must(probe.Close())
	certificate, private := selfSigned(t)
	for name, text := range map[string]string{
		"cert.pem": certificate, "key.pem": private, "conf": fmt.Sprintf(config, p.dir, probe.Addr().(*net.TCPAddr).Port),
	} {
		p.must(os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600))
	}
	p.api, p.CA = "https://"+probe.Addr().String()+"/api", certificate
	p.Issuer = p.api + "/oidc"
	p.transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: x509.NewCertPool()}, DisableKeepAlives: true}
	p.transport.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(certificate))
	t.Cleanup(func() {
		p.Stop()
		if log, err := os.ReadFile(filepath.Join(p.dir, "log")); err == nil && t.Failed() {
			t.Logf("glewlwyd:\n%s", log)
		}
	})
	p.Resume(t)
	p.admin = p.logIn("admin", "password") // as the schema has it
	p.setUp()
	return p
}

// Resume starts the provider again, as it was.
func (p *Provider) Resume(t testing.TB) {
	t.Helper()
	defer p.lend(t)()
	log, err := os.OpenFile(filepath.Join(p.dir, "log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	p.must(err)
	defer log.Close()
	cmd := exec.Command(testkit.Tool(p.t, "glewlwyd"), "--config-file", filepath.Join(p.dir, "conf"))
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, dieWithParent
	p.must(cmd.Start())
	p.cmd = cmd
	testkit.Eventually(p.t, "glewlwyd answers", func() error {
		res, err := p.browser().Get(p.api + "/profile_list")
		if err != nil {
			return err
		}
		return res.Body.Close()
	})
}

// Stop kills the provider.
func (p *Provider) Stop() {
	if p.cmd != nil {
		_ = p.cmd.Process.Kill() // it may have ended
		_ = p.cmd.Wait()
		p.cmd = nil
	}
}

func (p *Provider) lend(t testing.TB) (done func()) {
	p.mu.Lock()
	p.t = t
	return p.mu.Unlock
}

func (p *Provider) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// browser keeps cookies, and follows no redirection.
func (p *Provider) browser() *http.Client {
	jar, _ := cookiejar.New(nil) // never fails
	return &http.Client{
		Transport: p.transport, Jar: jar, Timeout: testkit.Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

type object = map[string]any

func (p *Provider) logIn(name, password string) *http.Client {
	p.t.Helper()
	client := p.browser()
	p.call(client, http.MethodPost, "/auth/", object{"username": name, "password": password})
	return client
}

func (p *Provider) call(client *http.Client, method, path string, content object) {
	p.t.Helper()
	data, err := json.Marshal(content)
	p.must(err)
	req, err := http.NewRequestWithContext(p.t.Context(), method, p.api+path, bytes.NewReader(data))
	p.must(err)
	req.Header.Set("Content-Type", "application/json")
	res, err := client.Do(req)
	p.must(err)
	defer res.Body.Close()
	if answer, _ := io.ReadAll(res.Body); res.StatusCode != http.StatusOK {
		p.t.Fatalf("%s %s: %s %s", method, path, res.Status, answer)
	}
}
