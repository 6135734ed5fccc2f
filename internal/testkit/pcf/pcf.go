// Package pcf is a 5G policy function for tests. It serves Npcf_PolicyAuthorization (TS 29.514) on loopback, over
// HTTP/2 only, and refuses whatever breaks the API's schema. It shares no type with the client that it judges.
package pcf

import (
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
)

// Request is one that the policy function has received, whatever became of it.
type Request struct {
	// Operation is "create", "update", "delete", or "" for one that the API does not have.
	Operation string
	Body      string
}

// PCF is a running policy function. It is safe for concurrent use.
type PCF struct {
	server *httptest.Server

	mu         sync.Mutex
	sessions   map[string][]byte // the AppSessionContext, by its URL
	created    int
	requests   []Request
	violations []string
	held       chan struct{}
	failure    int
	header     http.Header
	dead       bool
}

// Start serves HTTP/2 in the clear until the test ends. The test fails if violations are left by then.
func Start(t testing.TB) *PCF {
	p := unstarted(t)
	p.server.Start()
	return p
}

// StartTLS is Start with TLS, under a certificate that Roots vouches for.
func StartTLS(t testing.TB) *PCF {
	p := unstarted(t)
	p.server.EnableHTTP2 = true
	p.server.StartTLS()
	return p
}

func unstarted(t testing.TB) *PCF {
	p := &PCF{sessions: map[string][]byte{}}
	p.server = httptest.NewUnstartedServer(p.handler())
	p.server.Config.Protocols = http2Only()
	p.server.Config.ErrorLog = log.New(io.Discard, "", 0)
	p.server.Listener = listener{p.server.Listener, p}
	t.Cleanup(func() {
		p.Kill()
		p.server.Close()
		for _, violation := range p.TakeViolations() {
			t.Errorf("the policy function refused a request: %s", violation)
		}
	})
	return p
}

func http2Only() *http.Protocols {
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	return &protocols
}

// listener hangs up while the policy function is dead. Keeping the port lets it come back at the same address.
type listener struct {
	net.Listener
	pcf *PCF
}

func (l listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil || !l.pcf.isDead() {
			return conn, err
		}
		_ = conn.Close()
	}
}

func (p *PCF) isDead() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.dead
}

// URL is the API root.
func (p *PCF) URL() string { return p.server.URL }

// Roots is what a client must trust to reach a policy function from StartTLS.
func (p *PCF) Roots() *x509.CertPool {
	roots := x509.NewCertPool()
	roots.AddCert(p.server.Certificate())
	return roots
}

// Requests gives those received so far, held ones too, in their order of arrival.
func (p *PCF) Requests() []Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.requests)
}

// TakeViolations gives one line for each request that has broken the API since the last call.
func (p *PCF) TakeViolations() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	violations := p.violations
	p.violations = nil
	return violations
}

// Hold makes the policy function slow: requests wait for Recover, and one whose client gives up is not carried out.
func (p *PCF) Hold() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.held == nil {
		p.held = make(chan struct{})
	}
}

// Fail answers every valid request with this status and these headers, which may be nil, until Recover.
func (p *PCF) Fail(status int, header http.Header) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failure, p.header = status, header
}

// Kill drops every connection, present and future, until Recover.
func (p *PCF) Kill() {
	p.mu.Lock()
	p.dead = true
	p.mu.Unlock()
	p.server.CloseClientConnections()
}

// Recover undoes Hold, Fail and Kill.
func (p *PCF) Recover() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.held != nil {
		close(p.held)
	}
	p.held, p.failure, p.header, p.dead = nil, 0, nil, false
}

// Restart loses every app session without telling anyone. Their URLs will be used again.
func (p *PCF) Restart() {
	p.mu.Lock()
	defer p.mu.Unlock()
	clear(p.sessions)
	p.created = 0
}
