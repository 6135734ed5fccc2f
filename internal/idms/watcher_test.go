package idms

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/glewlwyd"
)

// faulty is a provider that answers for its keys as a test likes.
type faulty struct {
	*Watcher
	settings directory.OIDC
	keys     atomic.Pointer[http.HandlerFunc]
	readings atomic.Int32
}

func newFaulty(t *testing.T) *faulty {
	t.Parallel()
	p := &faulty{Watcher: NewWatcher(func() time.Time { return noon }, func(*View) {})}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/keys" {
			p.readings.Add(1)
			(*p.keys.Load())(w, r)
			return
		}
		_, _ = fmt.Fprintf(w, `{"issuer":"http://%[1]s","jwks_uri":"http://%[1]s/keys"}`, r.Host)
	}))
	t.Cleanup(server.Close)
	p.settings = directory.OIDC{Issuer: server.URL, RefreshEvery: time.Hour, RecoveryTime: time.Minute}
	return p
}

func text(status int, content string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { http.Error(w, content, status) }
}

func (p *faulty) answer(t *testing.T, h http.HandlerFunc) {
	p.keys.Store(&h)
	p.read(t.Context())
}

func (p *faulty) has(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for _, key := range p.View().keys {
		got = append(got, key.id)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the keys are %q, want %q; the fault is %q", got, want, p.View().Fault)
	}
}

func publishing(t *testing.T, id string) http.HandlerFunc {
	return text(http.StatusOK, string(keySet(t, glewlwyd.NewKey(t, id, jose.ES256))))
}

func TestABadAnswerKeepsTheKeysAndSaysWhy(t *testing.T) {
	p := newFaulty(t)
	p.Configure(&p.settings)
	p.answer(t, publishing(t, "a"))
	redirect := func(to string) http.HandlerFunc { return http.RedirectHandler(to, http.StatusFound).ServeHTTP }
	for want, h := range map[string]http.HandlerFunc{
		"503 Service Unavailable": text(http.StatusServiceUnavailable, "private words"),
		"is no JSON Web Key Set":  text(http.StatusOK, "<html>private words"),
		"no JSON Web Key Set":     text(http.StatusOK, "{}"),
		"too large":               text(http.StatusOK, strings.Repeat(" ", maxDocument+1)),
		"more than 32":            text(http.StatusOK, string(keySet(t, slices.Repeat([]glewlwyd.Key{glewlwyd.NewKey(t, "b", jose.ES256)}, maxKeys+1)...))),
		"redirections":            redirect("/keys"),
	} {
		p.answer(t, h)
		if fault := p.View().Fault; !strings.Contains(fault, want) || strings.Contains(fault, "private") {
			t.Errorf("the fault is %q, want %q", fault, want)
		}
		p.has(t, "a")
	}
	p.answer(t, text(http.StatusOK, `{"keys":[]}`))
	p.has(t)
}

func TestAnIssuerOnTLSCannotLeadOffIt(t *testing.T) {
	plain := newFaulty(t)
	secure, err := newTransport(&directory.OIDC{Issuer: issuer})
	if err != nil {
		t.Fatal(err)
	}
	res, err := (&http.Client{Transport: secure}).Get(plain.settings.Issuer)
	if err == nil {
		_ = res.Body.Close()
		t.Error("keys would be taken over plain HTTP")
	}
}

func TestTheOperatorsKeysServeWhileTheProviderDoesNot(t *testing.T) {
	p := newFaulty(t)
	fromOperator := func(id string) {
		s := p.settings
		s.Published, s.Down = viewOf(t, glewlwyd.NewKey(t, id, jose.ES256)).Published, true
		p.Configure(&s)
	}
	down := text(http.StatusBadGateway, "")
	fromOperator("stored")
	p.has(t, "stored")
	p.answer(t, publishing(t, "own"))
	if p.has(t, "own"); !p.View().Excuses(noon) {
		t.Error("a pod that starts as an outage ends gives no time to recover")
	}
	fromOperator("stale")
	p.has(t, "own")
	p.answer(t, publishing(t, "own"))
	p.answer(t, down)
	p.has(t, "own")
	fromOperator("later")
	p.has(t, "later")
	p.Configure(&p.settings) // the store was wiped
	p.has(t, "later")

	p.answer(t, publishing(t, "own"))
	fromOperator("just before the outage")
	p.answer(t, down)
	p.has(t, "just before the outage")
	p.Configure(&directory.OIDC{Issuer: issuer})
	p.has(t)
}

func TestAnyNumberOfRequestsShareOneReading(t *testing.T) {
	p := newFaulty(t)
	p.keys.Store(new(publishing(t, "a")))
	p.Configure(&p.settings)
	var waiting sync.WaitGroup
	waiting.Add(maxWaiting)
	for range maxWaiting {
		if !p.Refresh(waiting.Done) {
			t.Fatal("a request may not wait")
		}
	}
	if p.Refresh(func() {}) {
		t.Error("there is no limit to those that wait")
	}
	began := time.Now()
	go p.Run(t.Context())
	waiting.Wait()
	p.has(t, "a")
	waiting.Add(1)
	p.Refresh(waiting.Done)
	waiting.Wait()
	if n := p.readings.Load(); n != 2 || time.Since(began) < minPause {
		t.Errorf("%d readings in %s, want 2 with a pause", n, time.Since(began))
	}
}
