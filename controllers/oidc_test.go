package controllers

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

func TestStatusNamesADataplaneThatDoesNotReachTheProvider(t *testing.T) {
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(w, `{"issuer":"http://%[1]s","jwks_uri":"http://%[1]s/keys","keys":[]}`, r.Host)
	}))
	defer provider.Close()
	read := make(chan struct{}, 1)
	r := &reporter{provider: idms.NewWatcher(time.Now, func(*idms.View) { read <- struct{}{} })}
	r.provider.Configure(&directory.OIDC{Issuer: provider.URL, RefreshEvery: time.Hour})
	go r.provider.Run(t.Context())
	<-read
	r.presence.setPods(store.Update[store.Pod]{Full: true, Entries: []store.Entry[store.Pod]{
		{Name: "a", Value: &store.Pod{Name: "dataplane-a"}}, {Name: "b", Value: &store.Pod{Name: "dataplane-b", Provider: "no route"}},
	}})
	got := r.oidcStatus(&v1alpha1.MCPTTSystem{Spec: v1alpha1.MCPTTSystemSpec{OIDC: &v1alpha1.OIDC{Issuer: provider.URL}}})
	if got.Reachable || got.Message != "1 of 2 dataplanes do not reach it; dataplane-b: no route" {
		t.Errorf("status is %+v", got)
	}
}
