package controllers_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/ask"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func (r *rig) recordsRaises(ids ...string) {
	r.Helper()
	var entries []record.Entry
	for _, id := range ids {
		entries = append(entries, record.Entry{ID: id, Time: time.Now(), Event: record.Raised, Kind: emergency.Alert, Group: "default/north", User: "default/ann"})
	}
	_, err := r.store.OfferRecord(r.Context(), "", entries)
	r.must(err)
}

func TestQueriesAreAnsweredInPagesAndTidiedAway(t *testing.T) {
	r := newRig(t)
	hasty, cancel := context.WithTimeout(t.Context(), quiet)
	defer cancel()
	if _, err := ask.Positions(hasty, api, "default"); !errors.Is(err, ask.ErrNoAnswer) && !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("with no operator: %v", err)
	}
	r.startOperator()

	// These do not compress, and together fit no resource.
	var ids, got []string
	for range 60 {
		var id strings.Builder
		for range 1000 {
			id.WriteString(rand.Text())
		}
		ids = append(ids, id.String())
		r.recordsRaises(id.String())
	}
	for terms, more := (v1alpha1.HistoryQuery{Group: "north"}), true; more; more = terms.Continue != "" {
		page, err := ask.History(t.Context(), api, "default", terms)
		r.must(err)
		for _, e := range page.Entries {
			got = append(got, e.ID)
		}
		terms.Continue = page.Continue
	}
	if same(got, ids) != nil {
		t.Errorf("got %d entries of %d, or another order", len(got), len(ids))
	}
	page, err := ask.History(t.Context(), api, "mcptt-system", v1alpha1.HistoryQuery{Group: "default/north"})
	r.must(errors.Join(err, same(len(page.Entries), 0)))

	// Its asker has died, and its key is no key.
	left := &v1alpha1.MCPTTQuery{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: "left"},
		Spec:       v1alpha1.MCPTTQuerySpec{Subject: v1alpha1.QueryHistory, PublicKey: strings.Repeat("A", 43) + "="},
	}
	r.must(api.Create(t.Context(), left))
	r.wantCondition("MCPTTQuery", "default/left", "Ready", "False/Unanswerable", "publicKey")
	if err := api.Patch(t.Context(), left, client.RawPatch(types.MergePatchType, []byte(`{"spec":{"subject":"Positions"}}`))); !apierrors.IsInvalid(err) {
		t.Errorf("changing the question gives %v", err)
	}
	r.must(api.Status().Patch(t.Context(), left, client.RawPatch(types.MergePatchType, []byte(`{"status":{"deleteAfter":"2020-01-01T00:00:00Z"}}`))))
	testkit.Eventually(t, "no query is left", func() error {
		var all v1alpha1.MCPTTQueryList
		return errors.Join(api.List(t.Context(), &all), same(len(all.Items), 0))
	})

	r.server.Close()
	if _, err := ask.History(t.Context(), api, "default", v1alpha1.HistoryQuery{}); !errors.Is(err, ask.ErrStore) {
		t.Errorf("with no store: %v", err)
	}
}

func TestWebhooksOutlastOperatorAndStore(t *testing.T) {
	var down atomic.Bool
	var refused atomic.Int64
	taken := make(chan string, 100)
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		var event struct{ ID string }
		if json.NewDecoder(req.Body).Decode(&event) != nil || down.Load() || req.URL.Path == "/dead" {
			refused.Add(1)
			w.WriteHeader(http.StatusBadGateway)
		} else {
			taken <- event.ID
		}
	}))
	t.Cleanup(receiver.Close)
	seen := map[string]bool{}
	takes := func(ids ...string) {
		t.Helper()
		for len(ids) > 0 {
			select {
			case id := <-taken:
				if id == ids[0] {
					seen[id], ids = true, ids[1:]
				} else if !seen[id] {
					t.Fatalf("got %s, want %s", id, ids[0])
				}
			case <-time.After(testkit.Patience):
				t.Fatalf("%s does not come", ids[0])
			}
		}
	}
	r := newRig(t)
	shows := func(backlog int32, fault string) {
		t.Helper()
		testkit.Eventually(t, fmt.Sprint("status shows ", backlog, fault), func() error {
			status, _ := statusOf[v1alpha1.MCPTTSystemStatus](r, system, theSystem)
			if len(status.Webhooks) == 0 {
				return errors.New("it has no webhook")
			}
			return errors.Join(same(status.Webhooks[0].Backlog, backlog), same(status.Webhooks[0].LastError, fault))
		})
		r.wantCondition(system, theSystem, "Ready", "True/Applied", "")
	}
	r.startOperator()
	testkit.Eventually(t, "the operator has seen the store", func() error {
		marks, err := r.store.Bookmarks().List(t.Context())
		return errors.Join(err, same(len(marks.Entries), 1))
	})
	r.recordsRaises("before there was a webhook")
	r.apply(system, theSystem, fmt.Sprintf("spec: {webhooks: [{name: cad, url: '%s', signingSecret: cad}, {name: dead, url: '%[1]s/dead', signingSecret: cad}]}", receiver.URL))
	shows(0, "the Secret mcptt-system/cad does not exist")
	r.recordsRaises("1")
	r.apply("Secret", "mcptt-system/cad", "stringData: {key: whsec_"+strings.Repeat("A", 32)+"}")
	defer r.delete("Secret", "mcptt-system/cad")
	takes("1")

	down.Store(true)
	r.recordsRaises("2", "3")
	shows(2, "the receiver answers 502 Bad Gateway")
	testkit.Eventually(t, "status has caught up", func() error {
		status, _ := statusOf[v1alpha1.MCPTTSystemStatus](r, system, theSystem)
		return same(status.Record != nil && status.Record.Entries == 4 && status.Webhooks[1].Backlog == 3, true)
	})
	r.settle()
	r.stopOperator()
	before, tries := r.versions(), refused.Load()
	r.startOperator()
	testkit.Eventually(t, "the next operator tries again", func() error { return same(refused.Load() >= tries+6, true) })
	r.settle()
	r.must(same(r.changedSince(before), nil))
	r.stopOperator()
	r.server.Close()
	r.startStore(r.storeDir)
	r.recordsRaises("4")
	down.Store(false)
	r.startOperator()
	takes("2", "3", "4")
	shows(0, "")

	r.server.Close()
	r.startStore(t.TempDir())
	r.recordsRaises("in a wiped store")
	takes("in a wiped store")
}
