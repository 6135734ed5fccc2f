package controllers

import (
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

const (
	// maxLabelledNamespaces bounds the values of the metrics' label for the namespace.
	maxLabelledNamespaces = 200
	// otherNamespaces stands for the rest, and is no name that a namespace can have.
	otherNamespaces = "_other"
)

// countedKinds are those whose resources are counted.
var countedKinds = []compile.Kind{compile.User, compile.Group, compile.Policy, compile.System}

// census has the counts of each namespace with a resource, those that are zero too.
type census map[string]*headcount

type headcount struct {
	resources, notReady map[compile.Kind]int
	deadButtons         int

	alerts, emergencies, perils, drills int
	unacknowledged                      int
	oldestUnacknowledged                time.Duration
}

// takeCensus counts resources by what their status shows.
func takeCensus(objects map[compile.Kind][]client.Object) census {
	c := census{}
	for _, all := range objects {
		for _, object := range all {
			c[object.GetNamespace()] = nil
		}
	}
	for i, namespace := range slices.Sorted(maps.Keys(c)) {
		if c[namespace] = newHeadcount(); i >= maxLabelledNamespaces {
			delete(c, namespace)
		}
	}
	for kind, all := range objects {
		for _, object := range all {
			h := c.of(object.GetNamespace())
			if h.resources[kind]++; !showsReady(object) {
				h.notReady[kind]++
			}
			if user, ok := object.(*v1alpha1.MCPTTUser); ok && hasDeadButton(user) {
				h.deadButtons++
			}
		}
	}
	return c
}

func newHeadcount() *headcount {
	return &headcount{resources: map[compile.Kind]int{}, notReady: map[compile.Kind]int{}}
}

// of gives the counts of the first of these namespaces that has its own, or else those of all the others.
func (c census) of(namespaces ...string) *headcount {
	for _, namespace := range namespaces {
		if h := c[namespace]; h != nil {
			return h
		}
	}
	if c[otherNamespaces] == nil {
		c[otherNamespaces] = newHeadcount()
	}
	return c[otherNamespaces]
}

func showsReady(object client.Object) bool {
	var conditions []metav1.Condition
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		conditions = o.Status.Conditions
	case *v1alpha1.MCPTTGroup:
		conditions = o.Status.Conditions
	case *v1alpha1.EmergencyPolicy:
		conditions = o.Status.Conditions
	case *v1alpha1.MCPTTSystem:
		conditions = o.Status.Conditions
	}
	ready := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady)
	return ready != nil && ready.Status == metav1.ConditionTrue && ready.ObservedGeneration == object.GetGeneration()
}

// hasDeadButton passes over those who are shut out on purpose.
func hasDeadButton(user *v1alpha1.MCPTTUser) bool {
	reach := meta.FindStatusCondition(user.Status.Conditions, v1alpha1.ConditionEmergencyReachable)
	return reach != nil && reach.Status == metav1.ConditionFalse && !user.Spec.Disabled &&
		reach.Reason != v1alpha1.ReasonDisabled && reach.Reason != v1alpha1.ReasonSuspended
}

// addRecords counts what stands as status lists it: an alert for each user and group, and an emergency or an imminent
// peril for each group or private call.
func (c census) addRecords(records emergency.Records, now time.Time) {
	for _, r := range records.Tests().Of(emergency.Alert, emergency.Emergency, emergency.ImminentPeril).PerUser() {
		c.raisedIn(r).drills++
	}
	records = records.Real()
	for _, presses := range records.Of(emergency.Alert).Subjects() {
		h := c.raisedIn(presses[0])
		if h.alerts++; !slices.ContainsFunc(presses, wasHeard) {
			first := slices.MinFunc(presses, func(a, b emergency.Record) int { return a.Since.Compare(b.Since) })
			h.unacknowledged++
			h.oldestUnacknowledged = max(h.oldestUnacknowledged, now.Sub(first.Since))
		}
	}
	for _, r := range onePerGroup(records.Of(emergency.Emergency)) {
		c.raisedIn(r).emergencies++
	}
	for _, r := range onePerGroup(records.Of(emergency.ImminentPeril)) {
		c.raisedIn(r).perils++
	}
}

// wasHeard takes a partner's word for an alert that went there, since its radios' answers do not come back.
func wasHeard(alert emergency.Record) bool {
	return alert.Delivered().Acknowledged > 0 || alert.Relayed
}

func onePerGroup(records emergency.Records) map[directory.Key]emergency.Record {
	byGroup := map[directory.Key]emergency.Record{}
	for _, r := range records {
		byGroup[r.Group] = r
	}
	return byGroup
}

// raisedIn goes by the group, or the user to whom it went. Where that is a partner's, it goes by the sender.
func (c census) raisedIn(r emergency.Record) *headcount {
	to, _ := shownOn(r)[0].Key.Split()
	from, _ := r.User.Split()
	if len(c) > maxLabelledNamespaces { // it may be one of the others, and must not pass for the sender's
		return c.of(to)
	}
	return c.of(to, from)
}
