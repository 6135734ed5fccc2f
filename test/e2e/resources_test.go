package e2e

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	eventsv1 "k8s.io/api/events/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const password = "correct horse"

// Lines of spec that many stories use.
const (
	everybody  = "members: [{selector: {}}]"
	dispatcher = "participantType: Dispatcher"
)

type (
	groupStatus = v1alpha1.MCPTTGroupStatus
	userStatus  = v1alpha1.MCPTTUserStatus
)

// resource is a resource whose status is an S.
type resource[S any] struct {
	s                     *story
	kind, namespace, name string
}

// apply makes these lines of YAML the whole spec, and waits for Ready. Radios act on that at once, and never try
// again, so every story tests its promise.
func (r resource[S]) apply(spec ...string) {
	r.s.Helper()
	generation, err := r.submit(spec...)
	r.s.must(err)
	resource[v1alpha1.Observed](r).shows("Ready", func(status v1alpha1.Observed) bool {
		return status.ObservedGeneration == generation && meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady)
	})
}

// submit is apply without the wait.
func (r resource[S]) submit(spec ...string) (generation int64, err error) {
	manifest := fmt.Sprintf("{apiVersion: %s, kind: %s, metadata: {name: %s}, spec: {%s}}",
		v1alpha1.GroupVersion, r.kind, r.name, strings.Join(spec, ", "))
	object := r.object()
	err = r.s.site.api.Patch(r.s.soon(), object, client.RawPatch(types.ApplyPatchType, []byte(manifest)), client.FieldOwner("e2e"))
	return object.GetGeneration(), err
}

// ref is how a resource of another namespace refers to this one.
func (r resource[S]) ref() string { return r.namespace + "/" + r.name }

func (r resource[S]) delete() {
	r.s.Helper()
	r.s.must(r.s.site.api.Delete(r.s.soon(), r.object()))
}

func (r resource[S]) object() *unstructured.Unstructured {
	object := &unstructured.Unstructured{}
	object.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(r.kind))
	object.SetNamespace(r.namespace)
	object.SetName(r.name)
	return object
}

// watch gives a function that waits until a status is as wanted. It is offered the present status and each later
// one, and none twice.
func (r resource[S]) watch() (until func(what string, wanted func(S) bool) S) {
	r.s.Helper()
	list := &unstructured.UnstructuredList{}
	list.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(r.kind + "List"))
	w, err := r.s.site.api.Watch(r.s.Context(), list, client.InNamespace(r.namespace), client.MatchingFields{"metadata.name": r.name})
	r.s.must(err)
	r.s.Cleanup(w.Stop)
	return func(what string, wanted func(S) bool) S {
		r.s.Helper()
		var latest []byte
		for timeout := r.s.soon().Done(); ; {
			select {
			case <-timeout:
				r.s.Fatalf("%s %s never showed %s; its status is %s", r.kind, r.name, what, latest)
			case event := <-w.ResultChan():
				object, ok := event.Object.(*unstructured.Unstructured)
				if !ok {
					r.s.Fatalf("watching %s %s: %+v", r.kind, r.name, event)
				}
				var status S
				latest, err = json.Marshal(object.Object["status"])
				r.s.must(err)
				r.s.must(json.Unmarshal(latest, &status))
				if wanted(status) {
					return status
				}
			}
		}
	}
}

// shows waits until the status is as wanted.
func (r resource[S]) shows(what string, wanted func(S) bool) S {
	r.s.Helper()
	return r.watch()(what, wanted)
}

// showsCondition waits for a condition with this status and reason.
func (r resource[S]) showsCondition(kind string, status metav1.ConditionStatus, reason string) metav1.Condition {
	r.s.Helper()
	shown := resource[v1alpha1.Observed](r).shows(fmt.Sprintf("%s=%s for %s", kind, status, reason), func(shown v1alpha1.Observed) bool {
		c := meta.FindStatusCondition(shown.Conditions, kind)
		return c != nil && c.Status == status && c.Reason == reason
	})
	return *meta.FindStatusCondition(shown.Conditions, kind)
}

// showsEvent waits for an Event with this reason.
func (r resource[S]) showsEvent(reason string) (event eventsv1.Event) {
	r.s.Helper()
	testkit.Eventually(r.s, r.name+" has the Event "+reason, func() error {
		var events eventsv1.EventList
		r.s.must(r.s.site.api.List(r.s.soon(), &events, client.InNamespace(r.namespace)))
		i := slices.IndexFunc(events.Items, func(e eventsv1.Event) bool { return e.Regarding.Name == r.name && e.Reason == reason })
		if i < 0 {
			return fmt.Errorf("it is none of the namespace's %d", len(events.Items))
		}
		event = events.Items[i]
		return nil
	})
	return event
}

func (s *story) idOf(name string) string {
	return "sip:" + name + "@" + s.namespace + "." + s.site.domain
}

// policy declares or changes the policy of all the story's groups. They must exist, for Ready to speak of them.
func (s *story) policy(spec ...string) {
	s.Helper()
	resource[v1alpha1.Observed]{s, "EmergencyPolicy", s.namespace, "default"}.apply(spec...)
}

type user struct{ resource[userStatus] }

// user declares or changes a user, who has the password.
func (s *story) user(name string, spec ...string) *user {
	s.Helper()
	s.users[name] = &user{resource[userStatus]{s, "MCPTTUser", s.namespace, name}}
	s.users[name].apply(append(spec, "passwordSecretRef: {name: radios, key: password}")...)
	return s.users[name]
}

func (u *user) showsState(state v1alpha1.State) {
	u.s.Helper()
	u.shows("the state "+string(state), func(status userStatus) bool { return inState(status.State, status.Conditions, state) })
}

// showsAlerts waits for the alerts, to or from the user, of exactly these users, oldest first.
func (u *user) showsAlerts(users ...string) userStatus {
	u.s.Helper()
	return u.shows(fmt.Sprint("the alerts of ", users), func(status userStatus) bool { return raisedBy(status.Alerts, users) })
}

func raisedBy(alerts []v1alpha1.Alert, users []string) bool {
	return slices.EqualFunc(alerts, users, func(a v1alpha1.Alert, user string) bool { return a.User == user })
}

// showsDevices waits for exactly these radios, oldest first.
func (u *user) showsDevices(radios ...*handset) {
	u.s.Helper()
	u.shows(fmt.Sprintf("%d devices", len(radios)), func(status userStatus) bool {
		return status.Registered == (len(radios) > 0) && int(status.TotalDevices) == len(radios) &&
			slices.EqualFunc(status.Devices, radios, func(d v1alpha1.Device, h *handset) bool {
				return d.ClientID == h.ClientID() && !d.Since.IsZero()
			})
	})
}

func (u *user) showsAffiliations(groups ...string) {
	u.s.Helper()
	u.shows(fmt.Sprint("the affiliations ", groups), func(status userStatus) bool { return slices.Equal(status.Affiliations, groups) })
}

type group struct {
	resource[groupStatus]
	id string
}

func (s *story) group(name string, spec ...string) *group {
	s.Helper()
	g := &group{resource[groupStatus]{s, "MCPTTGroup", s.namespace, name}, s.idOf(name)}
	g.apply(spec...)
	return g
}

func (g *group) showsState(state v1alpha1.State) groupStatus {
	g.s.Helper()
	return g.shows("the state "+string(state), func(status groupStatus) bool { return inState(status.State, status.Conditions, state) })
}

func (g *group) showsAffiliated(users int32) {
	g.s.Helper()
	g.shows(fmt.Sprint(users, " affiliated"), func(status groupStatus) bool { return status.Affiliated == users })
}

func (g *group) showsCall(participants int32) groupStatus {
	g.s.Helper()
	return g.shows(fmt.Sprint("a call of ", participants), func(status groupStatus) bool {
		return status.Call != nil && status.Call.Participants == participants && !status.Call.Since.IsZero()
	})
}

func (g *group) showsNoCall() groupStatus {
	g.s.Helper()
	return g.shows("no call", func(status groupStatus) bool { return status.Call == nil })
}

// showsAlerts waits for the alerts of exactly these users, oldest first.
func (g *group) showsAlerts(users ...string) groupStatus {
	g.s.Helper()
	return g.shows(fmt.Sprint("the alerts of ", users), func(status groupStatus) bool { return raisedBy(status.Alerts, users) })
}

// showsEmergency waits for an emergency with exactly these initiators, oldest first.
func (g *group) showsEmergency(users ...string) groupStatus {
	g.s.Helper()
	return g.shows(fmt.Sprint("the emergency of ", users), func(status groupStatus) bool {
		return inState(status.State, status.Conditions, v1alpha1.StateEmergency) && status.Emergency != nil &&
			slices.EqualFunc(status.Emergency.Initiators, users, func(i v1alpha1.Initiator, user string) bool { return i.User == user })
	})
}

// showsCancelled waits until nothing stands any more, and names who saw to that.
func (g *group) showsCancelled(by string) groupStatus {
	g.s.Helper()
	return g.shows("a cancellation by "+by, func(status groupStatus) bool {
		return inState(status.State, status.Conditions, v1alpha1.StateNormal) && status.Emergency == nil && len(status.Alerts) == 0 &&
			status.LastCancellation != nil && status.LastCancellation.By == by
	})
}

// inState also wants the condition Emergency to agree.
func inState(state v1alpha1.State, conditions []metav1.Condition, want v1alpha1.State) bool {
	c := meta.FindStatusCondition(conditions, v1alpha1.ConditionEmergency)
	return state == want && c != nil && (c.Status == metav1.ConditionTrue) == (want == v1alpha1.StateEmergency)
}
