package idms

import (
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/glewlwyd"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestARealProviderThroughRotationAndOutage(t *testing.T) {
	t.Parallel()
	first, second := glewlwyd.NewKey(t, "first", jose.RS256), glewlwyd.NewKey(t, "second", jose.ES256)
	provider := glewlwyd.Start(t, first)
	settings := directory.OIDC{
		Issuer: provider.Issuer, Audience: glewlwyd.Audience, Scope: serviceScope, IDClaim: "mcptt_id", ClockSkew: time.Minute, RecoveryTime: time.Minute,
	}
	w := NewWatcher(time.Now, func(*View) {})
	expect := func(what, token string, want Result) {
		t.Helper()
		w.read(t.Context())
		grant, got := w.View().Verify(body.Token(token), time.Now())
		if got != want || got == Valid && grant.MCPTTID != medic {
			t.Fatalf("%s: %s, %+v; want %s. The provider's fault: %q", what, got, grant, want, w.View().Fault)
		}
	}
	old, idToken := provider.Tokens(t, medic)

	w.Configure(new(settings))
	if expect("without the private authority", old, UnknownKey); !strings.Contains(w.View().Fault, "unknown authority") {
		t.Errorf("the fault is %q", w.View().Fault)
	}
	settings.CA = provider.CA
	w.Configure(&settings)
	expect("an access token", old, Valid)
	expect("an ID token", idToken, WrongAudience)
	if got := w.View().Published.TokenEndpoint; got != provider.Issuer+"/token" {
		t.Errorf("the token endpoint is %q", got)
	}

	provider.Configure(t, time.Hour, second, first)
	fresh := provider.Token(t, medic)
	expect("the new key's", fresh, Valid)
	expect("the old key's, beside the new", old, Valid)
	provider.Configure(t, time.Hour, second)
	expect("a withdrawn key's", old, UnknownKey)

	provider.Stop()
	if expect("in an outage", fresh, Valid); !strings.Contains(w.View().Fault, "connection refused") || !w.View().Excuses(time.Now().Add(time.Hour)) {
		t.Errorf("the outage is not known: %+v", w.View())
	}
	provider.Resume(t)
	if expect("after it", fresh, Valid); !w.View().Excuses(time.Now()) || w.View().Excuses(time.Now().Add(time.Minute)) {
		t.Errorf("expired tokens are not excused for just the recovery time: %+v", w.View())
	}
}
