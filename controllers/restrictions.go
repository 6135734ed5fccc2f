package controllers

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

const restrictionManager = operatorName + "-restriction"

// restrictionPart is all the status of a suspension or a drill, and what a user's shows of them.
func (r *reporter) restrictionPart(ref compile.Ref, object client.Object) *part {
	outcome, wait := r.rollout.progress(ref)
	if outcome == nil || outcome.UID != object.GetUID() {
		return nil
	}
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		if wait != nil { // `resume` and the end of a drill take it that what has gone from status has gone from the pods
			return nil
		}
		want := restrictionsOf(outcome.Restricted, time.Now())
		if want.Drill != nil {
			r.routine.queue.AddWithOpts(priorityqueue.AddOpts{After: time.Until(want.Drill.Until.Time)}, ref)
		}
		return newPart(restrictionManager, want, o.Status.UserRestrictions)
	case *v1alpha1.MCPTTSuspension:
		return newPart(restrictionManager, observed(o, o.Status, r.inForce(ref, *outcome, wait, o.Status, o.Spec.ClientID != "")), o.Status)
	case *v1alpha1.EmergencyDrill:
		return r.drillPart(ref, o, *outcome, wait)
	}
	return nil
}

func restrictionsOf(restricted compile.Restricted, now time.Time) v1alpha1.UserRestrictions {
	status := v1alpha1.UserRestrictions{Suspended: restricted.Suspended()}
	status.Suspensions, _ = bounded(restricted.Suspensions)
	if n := len(restricted.Drills); n > 0 && restricted.Drills[n-1].Until.After(now) {
		status.Drill = &restricted.Drills[n-1]
	}
	return status
}

// inForce gives Ready and its kin. What needs pods of this release is not in force while an older one is live.
func (r *reporter) inForce(ref compile.Ref, outcome compile.Outcome, wait *compile.Problem, shown v1alpha1.Observed, needsNewPods bool) []metav1.Condition {
	if name, some := r.rollout.oldPod(); some && needsNewPods {
		outcome.Blocker = &compile.Problem{Reason: v1alpha1.ReasonOldDataplane, Message: "the dataplane " + name + " is of an older release, and ignores it"}
	}
	return configConditions(ref.Kind, &outcome, wait, shown.Conditions)
}

func observed(object client.Object, shown v1alpha1.Observed, conditions []metav1.Condition) v1alpha1.Observed {
	// The API server keeps the order that the conditions first had.
	place := func(c metav1.Condition) int {
		return slices.IndexFunc(shown.Conditions, func(s metav1.Condition) bool { return s.Type == c.Type })
	}
	slices.SortStableFunc(conditions, func(a, b metav1.Condition) int { return place(a) - place(b) })
	want := stamp(object, shown, conditions...)
	want.ObservedGeneration = object.GetGeneration()
	return want
}

// oldPod names a live dataplane that knows neither drills nor the suspension of single radios.
func (r *rollout) oldPod() (name string, some bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := slices.IndexFunc(r.pods, func(p store.Pod) bool { return !p.Restricts }); i >= 0 {
		return r.pods[i].Name, true
	}
	return "", false
}

// reviewRestrictions is for when the pods have changed.
func (r *reporter) reviewRestrictions() {
	for _, kind := range []compile.Kind{compile.Suspension, compile.Drill} {
		for _, key := range r.resources[kind].GetStore().ListKeys() {
			r.later(compile.Ref{Kind: kind, Key: directory.Key(key)})
		}
	}
}
