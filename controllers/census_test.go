package controllers

import (
	"fmt"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func userWhoseButtonIs(namespace, reason string) *v1alpha1.MCPTTUser {
	u := &v1alpha1.MCPTTUser{ObjectMeta: metav1.ObjectMeta{Namespace: namespace}}
	u.Status.Conditions = []metav1.Condition{
		condition(v1alpha1.ConditionReady, true, v1alpha1.ReasonApplied, ""),
		condition(v1alpha1.ConditionEmergencyReachable, reason == v1alpha1.ReasonReachable, reason, ""),
	}
	return u
}

func TestCensusOfResources(t *testing.T) {
	disabledTwin, edited := userWhoseButtonIs("ems", v1alpha1.ReasonNotServed), userWhoseButtonIs("ems", v1alpha1.ReasonReachable)
	disabledTwin.Spec.Disabled, edited.Generation = true, 2
	h := takeCensus(map[compile.Kind][]client.Object{compile.User: {
		disabledTwin, edited, userWhoseButtonIs("ems", v1alpha1.ReasonSuspended), userWhoseButtonIs("ems", v1alpha1.ReasonDisabled),
		userWhoseButtonIs("ems", v1alpha1.ReasonNoGroup), &v1alpha1.MCPTTUser{ObjectMeta: metav1.ObjectMeta{Namespace: "ems"}},
	}})["ems"]
	if h.resources[compile.User] != 6 || h.notReady[compile.User] != 2 || h.deadButtons != 1 {
		t.Errorf("got %+v, want 6 users, of whom 2 are not Ready and 1 has a dead button", h)
	}
}

func TestCensusOfRecords(t *testing.T) {
	now := time.Now()
	press := func(kind emergency.Kind, user, group directory.Key, age time.Duration, acknowledged int) emergency.Record {
		return emergency.Record{
			Kind: kind, User: user, Group: group, Since: now.Add(-age),
			Deliveries: map[pod.ID]emergency.Delivery{"a": {Notified: 3, Acknowledged: acknowledged}},
		}
	}
	drill, abroad := press(emergency.Alert, "ems/cat", "ems/north", time.Hour, 0), press(emergency.Alert, "fire/dan", "county/all", time.Hour, 0)
	drill.Drill, abroad.Relayed = true, true
	c := takeCensus(map[compile.Kind][]client.Object{compile.User: {userWhoseButtonIs("ems", ""), userWhoseButtonIs("fire", "")}})
	c.addRecords(emergency.Records{
		drill, abroad, press(emergency.Alert, "ems/cat", "ems/north", time.Second, 0),
		press(emergency.Alert, "ems/ann", "ems/north", time.Hour, 0), press(emergency.Alert, "ems/ann", "ems/north", time.Second, 1),
		press(emergency.Alert, "fire/bob", "ems/north", time.Second, 0), press(emergency.Alert, "fire/bob", "ems/north", time.Minute, 0),
		press(emergency.Emergency, "ems/ann", "ems/north", 0, 0), press(emergency.Emergency, "fire/bob", "ems/north", 0, 0),
		press(emergency.UserEmergency, "ems/ann", "ems/north", 0, 0), press(emergency.ImminentPeril, "ems/ann", "ems/south", 0, 0),
		press(emergency.Emergency, "ems/ann", emergency.Between("ems/ann", "fire/bob"), 0, 0),
	}, now)
	for namespace, want := range map[string]string{
		"ems":  "3 alerts, 2 unheard for 1m0s, 1 emergencies, 1 perils, 1 drills",
		"fire": "1 alerts, 0 unheard for 0s, 1 emergencies, 0 perils, 0 drills",
	} {
		h := c[namespace]
		got := fmt.Sprintf("%d alerts, %d unheard for %v, %d emergencies, %d perils, %d drills",
			h.alerts, h.unacknowledged, h.oldestUnacknowledged, h.emergencies, h.perils, h.drills)
		if got != want {
			t.Errorf("%s has %s, want %s", namespace, got, want)
		}
	}
}

func usersIn(namespaces, each int) map[compile.Kind][]client.Object {
	var users []client.Object
	for i := range namespaces * each {
		users = append(users, userWhoseButtonIs(fmt.Sprintf("org-%04d", i%namespaces), v1alpha1.ReasonNoGroup))
	}
	return map[compile.Kind][]client.Object{compile.User: users}
}

func TestCensusBoundsItsLabelAndLosesNothing(t *testing.T) {
	c := takeCensus(usersIn(maxLabelledNamespaces+50, 1))
	c.addRecords(emergency.Records{{Kind: emergency.Alert, User: "org-0001/ann", Group: "org-0249/north"}}, time.Now())
	if rest := c[otherNamespaces]; len(c) != maxLabelledNamespaces+1 || rest.deadButtons != 50 || rest.unacknowledged != 1 {
		t.Errorf("%d values, and the rest are %+v", len(c), rest)
	}
}

// BenchmarkCensus is most of one scrape of the largest system.
func BenchmarkCensus(b *testing.B) {
	objects := usersIn(100, 1000)
	for b.Loop() {
		takeCensus(objects)
	}
}
