package board

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/pulse"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func by(id, user string, minute int) v1alpha1.Initiator {
	return v1alpha1.Initiator{ID: id, User: user, Since: metav1.NewTime(noon.Add(time.Duration(minute) * time.Minute))}
}

func named(name string) metav1.ObjectMeta {
	namespace, name, _ := strings.Cut(name, "/")
	return metav1.ObjectMeta{Namespace: namespace, Name: name}
}

func group(name string, status v1alpha1.GroupEmergencies) *v1alpha1.MCPTTGroup {
	return &v1alpha1.MCPTTGroup{ObjectMeta: named(name), Status: v1alpha1.MCPTTGroupStatus{GroupEmergencies: status}}
}

func user(name string, raised ...v1alpha1.Entry) *v1alpha1.MCPTTUser {
	status := v1alpha1.UserEmergencies{State: v1alpha1.StateEmergency, Raised: raised}
	return &v1alpha1.MCPTTUser{ObjectMeta: named(name), Status: v1alpha1.MCPTTUserStatus{UserEmergencies: status}}
}

func raised(id, user string, kind Kind, group string) v1alpha1.Entry {
	return v1alpha1.Entry{Initiator: by(id, user, 0), Kind: string(kind), Group: group}
}

func boardOf(namespace, group string, objects ...client.Object) *Board {
	f := &feed{objects: map[string]client.Object{}}
	for _, object := range objects {
		f.put(object)
	}
	return (&snapshot{namespace: namespace, group: group, feeds: []*feed{f}}).build(noon)
}

func wantIncidents(t *testing.T, b *Board, want string) {
	t.Helper()
	var got []string
	for _, in := range b.Incidents {
		line := string(in.State) + " " + in.Group + in.To
		for _, e := range in.Entries {
			line += " " + e.ID
		}
		got = append(got, fmt.Sprint(line, " +", in.Unlisted))
	}
	if strings.Join(got, "; ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestIncidentsAreMergedAndOrdered(t *testing.T) {
	private := v1alpha1.Alert{Initiator: by("p", "fire/engine", 5)}
	private.To = "control"
	control := &v1alpha1.MCPTTUser{ObjectMeta: named("ems/control")}
	control.Status.Alerts = []v1alpha1.Alert{private}
	objects := []client.Object{
		group("ems/east", v1alpha1.GroupEmergencies{Alerts: []v1alpha1.Alert{{Initiator: by("a", "ann", 1)}}, TotalAlerts: 3}),
		group("ems/north", v1alpha1.GroupEmergencies{Emergency: &v1alpha1.Emergency{Initiators: []v1alpha1.Initiator{by("e", "bob", 0)}, TotalInitiators: 1}}),
		user("ems/ann", raised("a", "ann", Alert, "east")),
		user("ems/bob", raised("e", "bob", Emergency, "north"), raised("s", "bob", UserEmergency, "north")),
		user("ems/cat", raised("left", "cat", UserEmergency, "gone")),
		user("fire/truck", raised("beyond", "truck", Alert, "ems/east")),
		user("police/car", raised("other", "car", Alert, "patrol")),
		control,
	}
	b := boardOf("ems", "", objects...)
	wantIncidents(t, b, "Emergency ems/north e s +0; Alert ems/control p +0; Alert ems/east beyond a +1; UserEmergency ems/gone left +0")
	if b.Elsewhere != 1 {
		t.Errorf("%d users are in emergency elsewhere, want 1", b.Elsewhere)
	}
	wantIncidents(t, boardOf("ems", "ems/north", objects...), "Emergency ems/north e s +0")
}

func TestARegroupShowsItsInitiatorsState(t *testing.T) {
	wantIncidents(t, boardOf("ems", "ems/both",
		group("ems/both", v1alpha1.GroupEmergencies{Emergency: &v1alpha1.Emergency{Initiators: []v1alpha1.Initiator{by("e", "bob", 0)}, TotalInitiators: 1}}),
		user("ems/bob", raised("s", "bob", UserEmergency, "north"), raised("e", "bob", Emergency, "north")),
	), "Emergency ems/both e s +0")
}

func TestOnlyWithheldPositionsAreAskedFor(t *testing.T) {
	b := boardOf("", "", group("ems/north", v1alpha1.GroupEmergencies{Alerts: []v1alpha1.Alert{
		{Initiator: by("exact", "ann", 0), Location: &v1alpha1.Location{Latitude: "48.85800"}},
		{Initiator: by("coarse", "bob", 1), Location: &v1alpha1.Location{Latitude: "48.86"}},
		{Initiator: by("hidden", "cat", 2)},
	}}))
	if got := fmt.Sprint(withheld(b)); got != "map[ems:[coarse hidden]]" {
		t.Errorf("it asks for %s", got)
	}
	if b.Warnings = []Warning{{Reason: OperatorDown}}; len(withheld(b)) > 0 {
		t.Error("it asks an operator that is down")
	}
}

func TestEveryFaultIsAWarning(t *testing.T) {
	for reason, want := range map[string]string{
		"Healthy": "", "StoreUnavailable": "StoreUnavailable", "NoDataplane": "NoDataplane", "Starting": "Starting", "OfALaterRelease": "OfALaterRelease", "": HealthUnknown,
	} {
		beat := pulse.Beat{Health: pulse.Health{Reason: reason}, Operator: "operator", At: noon, Lasts: pulse.Lasts}
		var got string
		for _, w := range healthOf(beat, noon).warnings {
			got += w.Reason
		}
		if late := healthOf(beat, noon.Add(time.Minute)).warnings; got != want || len(late) != 1 || late[0].Reason != OperatorDown {
			t.Errorf("%q gives %q, and later %v", reason, got, late)
		}
	}
}

func TestTheClockIsTheServers(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Date", noon.Format(http.TimeFormat))
		w.WriteHeader(http.StatusForbidden)
	}))
	defer server.Close()
	var clock serverClock
	res, err := (&http.Client{Transport: dating{server.Client().Transport, &clock}}).Get(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	if ahead := clock.now().Sub(noon); ahead < 0 || ahead > time.Hour {
		t.Errorf("it is %v", clock.now())
	}
}

func TestAPodsFaultIsNamed(t *testing.T) {
	crashing := corev1.ContainerStatus{RestartCount: 4, State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "CrashLoopBackOff"}}}
	ready := corev1.PodCondition{Type: corev1.PodReady, Status: corev1.ConditionTrue}
	b := boardOf("", "",
		&corev1.Pod{ObjectMeta: named("s/a"), Status: corev1.PodStatus{Phase: corev1.PodRunning, Conditions: []corev1.PodCondition{ready}}},
		&corev1.Pod{ObjectMeta: named("s/b"), Status: corev1.PodStatus{Phase: corev1.PodRunning, ContainerStatuses: []corev1.ContainerStatus{crashing}}},
		&corev1.Pod{ObjectMeta: named("s/c"), Status: corev1.PodStatus{Phase: corev1.PodPending}},
		&corev1.Pod{ObjectMeta: named("s/job"), Status: corev1.PodStatus{Phase: corev1.PodSucceeded}})
	if got := fmt.Sprint(b.System.Pods); got != "[{a  0} {b CrashLoopBackOff 4} {c Pending 0}]" {
		t.Errorf("got %s", got)
	}
}
