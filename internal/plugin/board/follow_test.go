package board

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// An API server that has just started refuses for a while what it allows later.
func TestALiveBoardAsksAgainForWhatWasRefused(t *testing.T) {
	var mu sync.Mutex
	asked := map[string]int{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		resource := path.Base(r.URL.Path)
		mu.Lock()
		asked[resource]++
		first := asked[resource] == 1
		mu.Unlock()
		w.Header().Set("Content-Type", "application/json")
		switch {
		case r.URL.Query().Has("watch"):
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		case resource == "mcpttgroups":
			_, _ = w.Write([]byte(`{"items": [{"metadata": {"namespace": "ems", "name": "north"}, "status": {"alerts": [{"id": "a", "user": "ann"}]}}]}`))
		case resource == "emergencydrills" && !first:
			_, _ = w.Write([]byte(`{"items": []}`))
		default:
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	defer server.Close()
	scheme, config := runtime.NewScheme(), &rest.Config{Host: server.URL, QPS: -1}
	failed := errors.Join(v1alpha1.AddToScheme(scheme), corev1.AddToScheme(scheme), coordinationv1.AddToScheme(scheme))
	api, err := client.NewWithWatch(config, client.Options{Scheme: scheme})
	if err = errors.Join(failed, err); err != nil {
		t.Fatal(err)
	}
	s, err := Open(&kit.Cluster{WithWatch: api, Config: config, System: "mcptt-system"}, "ems", "")
	if err != nil {
		t.Fatal(err)
	}
	s.askAgain = checkEvery

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	done := errors.New("done")
	err = s.Follow(ctx, func(b *Board) error {
		mu.Lock()
		defer mu.Unlock()
		if asked["mcpttqueries"] > 1 && !slices.ContainsFunc(b.Unchecked, func(what string) bool { return strings.HasPrefix(what, "drills") }) {
			return done
		}
		return nil
	})
	if !errors.Is(err, done) {
		t.Errorf("it never asked again for drills and positions: %v", err)
	}
}
