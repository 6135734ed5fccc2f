package controllers

import (
	"fmt"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

func (r *reporter) emergencyPart(ref compile.Ref, object client.Object) (p *part) {
	observe := func(l *emergency.Ledger, status v1alpha1.Observed, state v1alpha1.State, raisedBy string) (want, shown v1alpha1.Observed) {
		shown = only(status, v1alpha1.ConditionEmergency, v1alpha1.ConditionDeletionBlocked)
		return stamp(object, shown, append([]metav1.Condition{emergencyCondition(ref.Kind, state, raisedBy)}, deletionBlocked(l, ref, object)...)...), shown
	}
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		r.emergencies.view(func(l *emergency.Ledger) {
			want := v1alpha1.MCPTTUserStatus{UserEmergencies: userEmergencies(l, ref.Key, r.locationDetailOf)}
			want.Drills = r.shownTests(l.DrillsOf(ref.Key), ref.Key)
			shown := v1alpha1.MCPTTUserStatus{UserEmergencies: o.Status.UserEmergencies}
			r.silence.name(l, ref.Key, want.Alerts, shown.Alerts)
			want.Observed, shown.Observed = observe(l, o.Status.Observed, want.State, o.Name)
			p = newPart(emergencyManager, want, shown)
			p.urgent = userHeadline(want.UserEmergencies) != userHeadline(shown.UserEmergencies)
		})
	case *v1alpha1.MCPTTGroup:
		detail, known := r.locationDetailIn(o)
		if !known {
			return nil
		}
		r.emergencies.view(func(l *emergency.Ledger) {
			want := v1alpha1.MCPTTGroupStatus{GroupEmergencies: groupEmergencies(l, ref.Key, detail)}
			want.Drills = r.shownTests(l.Drills().In(ref.Key), ref.Key)
			shown := v1alpha1.MCPTTGroupStatus{GroupEmergencies: o.Status.GroupEmergencies}
			r.silence.name(l, ref.Key, want.Alerts, shown.Alerts)
			want.Observed, shown.Observed = observe(l, o.Status.Observed, want.State, want.RaisedBy)
			p = newPart(emergencyManager, want, shown)
			p.urgent = groupHeadline(want.GroupEmergencies) != groupHeadline(shown.GroupEmergencies)
		})
	}
	return p
}

// locationDetailOf goes by a user's own policy. That of a user who is gone may have hidden their location.
func (r *reporter) locationDetailOf(key directory.Key) v1alpha1.LocationDetail {
	if user, ok := r.resources.get(userRef(key)).(*v1alpha1.MCPTTUser); ok {
		return compile.LocationDetail(user.Namespace, user.Spec.Emergency.Policy, r.resources.policy)
	}
	return v1alpha1.LocationNone
}

// headline is what a raise or a cancel changes in status, and nothing else does. No status at all reads as Normal.
func headline(state v1alpha1.State, entries []shownEntry, totals ...int32) string {
	if state == v1alpha1.StateNormal {
		state = ""
	}
	line := fmt.Sprintln(state, totals)
	for _, entry := range entries {
		line += entry.ID + " "
	}
	return line
}

func groupHeadline(e v1alpha1.GroupEmergencies) string {
	line := headline(e.State, shownInGroup(e), e.TotalAlerts) + e.RaisedBy
	if c := e.LastCancellation; c != nil {
		line += fmt.Sprintln(c.By, c.Time.Unix())
	}
	return line
}

func userHeadline(e v1alpha1.UserEmergencies) string {
	line := headline(e.State, shownOnUser(e), e.TotalRaised, e.TotalAlerts, e.TotalPrivateEmergencies)
	for _, entry := range e.Raised {
		line += entry.ID + " "
	}
	return line
}

// emergencyCondition is false for an alert or an imminent peril alone, which do not put a group in emergency.
func emergencyCondition(kind compile.Kind, state v1alpha1.State, raisedBy string) metav1.Condition {
	message := "no alert or emergency stands"
	if state != v1alpha1.StateNormal {
		message = "raised by " + raisedBy
	} else if kind == compile.User { // what others have raised to them may stand
		message = "the user is not in the emergency state"
	}
	return condition(v1alpha1.ConditionEmergency, state == v1alpha1.StateEmergency, string(state), message)
}
