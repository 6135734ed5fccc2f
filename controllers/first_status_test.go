package controllers_test

import (
	"net/http"
	"path"
	"sync"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestANewResourceTakesOneWriteOfWhichNothingSticks(t *testing.T) {
	r := withSamples(t)
	var mu sync.Mutex
	writes := map[string]int{}
	r.intercept.Store(new(func(req *http.Request) error {
		mu.Lock()
		defer mu.Unlock()
		if req.Method == http.MethodPatch {
			writes[path.Base(path.Dir(req.URL.Path))]++
		}
		return nil
	}))
	r.apply(group, "ems/south", "spec: {members: [{user: medic-1}]}")
	r.apply(user, "ems/new", "")
	r.wantCondition(group, "ems/south", "Ready", "True/Applied", "")
	r.wantCondition(user, "ems/new", "Ready", "True/Applied", "")
	r.settle()
	mu.Lock()
	got := []int{writes["south"], writes["new"]}
	mu.Unlock()
	r.must(same(got, []int{1, 1}))
	wantStatus(r, user, "ems/new", v1alpha1.UserEmergencies{State: v1alpha1.StateNormal})
	r.wantCondition(group, "ems/south", "Emergency", "False/Normal", "")

	wantMembers := func(n int32) {
		testkit.Eventually(t, "status counts the members", func() error {
			status, _ := statusOf[v1alpha1.MCPTTGroupStatus](r, group, "ems/south")
			return same(status.Members, n)
		})
	}
	wantMembers(1)
	r.apply(group, "ems/south", "spec: {}")
	wantMembers(0)

	record := recordOf(emergency.Alert, "ems/new")
	record.Group = "ems/south"
	record = r.raise(record)
	r.wantCondition(user, "ems/new", "Emergency", "True/Emergency", "")
	r.cancel(record)
	wantStatus(r, user, "ems/new", v1alpha1.UserEmergencies{State: v1alpha1.StateNormal})
}

func TestALateFirstStatusHidesNoEmergency(t *testing.T) {
	r := withSamples(t)
	held, release := r.hold(func(req *http.Request) bool { return req.URL.Query().Get("fieldManager") == "mcptt-operator-first" })
	r.apply(user, "ems/new", "")
	testkit.Eventually(t, "the first status is on its way", func() error { return same(held.Load(), 1) })
	r.raise(alertOf("ems/new"))
	r.wantCondition(user, "ems/new", "Emergency", "True/Emergency", "")
	before, _ := statusOf[v1alpha1.UserEmergencies](r, user, "ems/new")
	// Nothing may put it right afterwards.
	r.hold(func(req *http.Request) bool { return req.URL.Query().Get("fieldManager") == "mcptt-operator-emergency" })
	release()
	r.wantCondition(user, "ems/new", "Ready", "True/Applied", "")
	after, _ := statusOf[v1alpha1.UserEmergencies](r, user, "ems/new")
	r.must(same(after, before))
}
