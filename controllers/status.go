package controllers

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// The field managers. Each owns fields of status that no other writes, but for firstManager.
const (
	configManager    = operatorName + "-config"
	presenceManager  = operatorName + "-presence"
	emergencyManager = operatorName + "-emergency"
	healthManager    = operatorName + "-health"
)

const (
	// maxListed bounds every list in status, as the schema does.
	maxListed = 100
	// maxText bounds text from radios, and the note of an Event; maxMessage bounds the message of a condition.
	maxText, maxMessage = 1024, 8192
)

// part is one field manager's share of a resource's status. A nil part is not known yet, and is left as it is.
type part struct {
	manager string
	status  any  // points to a struct with that share, as it should be
	differs bool // from what the resource shows
	// urgent says that the difference is a raise or a cancel.
	urgent bool
}

func newPart[T any](manager string, want, shown T) *part {
	return &part{manager: manager, status: &want, differs: !equality.Semantic.DeepEqual(want, shown)}
}

// groupConfig spells out zero members, for leaving the field out would keep the count of the first status.
type groupConfig struct {
	v1alpha1.Observed `json:",inline"`
	GroupID           string `json:"groupID"`
	Members           int32  `json:"members"`
}

func (r *reporter) configPart(ref compile.Ref, object client.Object) *part {
	outcome, wait := r.rollout.progress(ref)
	if outcome == nil || outcome.UID != object.GetUID() || outcome.Generation != object.GetGeneration() {
		return nil
	}
	observe := func(status v1alpha1.Observed) (want, shown v1alpha1.Observed) {
		shown = only(status, v1alpha1.ConditionReady, v1alpha1.ConditionReconciling, v1alpha1.ConditionStalled, v1alpha1.ConditionResolvedRefs,
			v1alpha1.ConditionEmergencyReachable)
		want = stamp(object, shown, configConditions(ref.Kind, outcome, wait, shown.Conditions)...)
		want.ObservedGeneration, shown.ObservedGeneration = outcome.Generation, status.ObservedGeneration
		return want, shown
	}
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		want, shown := observe(o.Status.Observed)
		return newPart(configManager, v1alpha1.MCPTTUserStatus{Observed: want, MCPTTID: outcome.ID},
			v1alpha1.MCPTTUserStatus{Observed: shown, MCPTTID: o.Status.MCPTTID})
	case *v1alpha1.MCPTTGroup:
		want, shown := observe(o.Status.Observed)
		return newPart(configManager, groupConfig{want, outcome.ID, r.regroups.members(ref.Key, outcome.Members)},
			groupConfig{shown, o.Status.GroupID, o.Status.Members})
	case *v1alpha1.EmergencyPolicy:
		want, shown := observe(o.Status.Observed)
		return newPart(configManager, want, shown)
	case *v1alpha1.MCPTTSystem:
		want, shown := observe(o.Status.Observed)
		return newPart(configManager, want, shown)
	}
	return nil
}

func (r *reporter) presencePart(ref compile.Ref, object client.Object) *part {
	if !r.presence.known() {
		return nil
	}
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		return newPart(presenceManager, r.presence.user(ref.Key), o.Status.UserPresence)
	case *v1alpha1.MCPTTGroup:
		return newPart(presenceManager, r.presence.group(ref.Key), o.Status.GroupPresence)
	case *v1alpha1.MCPTTSystem:
		if compiled, _ := r.rollout.progress(ref); ref != r.system || compiled == nil {
			return nil
		}
		pods, totals := r.presence.system()
		totals.Users, totals.Groups = r.rollout.totals()
		if r.emergencies.view(func(l *emergency.Ledger) { totals.Alerts, totals.Emergencies = emergencyTotals(l) }) {
			want := v1alpha1.MCPTTSystemStatus{
				Pods: pods, Totals: &totals, SystemCalls: r.presence.systemCalls(), Partners: r.presence.partners(o.Spec.Partners),
				Multicast: r.multicastStatus(o), OIDC: r.oidcStatus(o), Record: cmp.Or(r.record.Load(), o.Status.Record),
				Webhooks: r.webhooksOf(o),
			}
			shown := o.Status
			shown.Observed = v1alpha1.Observed{}
			return newPart(presenceManager, want, shown)
		}
	}
	return nil
}

func (r *reporter) healthPart(ref compile.Ref, object client.Object) *part {
	fault := r.storeFault.Load()
	if ref != r.system || fault == nil || fault.Reason == "" && !r.presence.known() {
		return nil
	}
	degraded := condition(v1alpha1.ConditionDegraded, false, v1alpha1.ReasonHealthy, "the store answers and a dataplane is live")
	if fault.Reason != "" {
		degraded = condition(v1alpha1.ConditionDegraded, true, fault.Reason, fault.Message)
	} else if pods, _ := r.presence.system(); len(pods) == 0 {
		degraded = condition(v1alpha1.ConditionDegraded, true, v1alpha1.ReasonNoDataplane, "no dataplane is live")
	}
	shown := only(object.(*v1alpha1.MCPTTSystem).Status.Observed, v1alpha1.ConditionDegraded)
	return newPart(healthManager, stamp(object, shown, degraded), shown)
}

func condition(conditionType string, holds bool, reason, message string) metav1.Condition {
	c := metav1.Condition{Type: conditionType, Status: metav1.ConditionFalse, Reason: reason, Message: clip(message, maxMessage)}
	if holds {
		c.Status = metav1.ConditionTrue
	}
	return c
}

// only keeps the conditions of these types, in this order.
func only(status v1alpha1.Observed, types ...string) (kept v1alpha1.Observed) {
	for _, conditionType := range types {
		if c := meta.FindStatusCondition(status.Conditions, conditionType); c != nil {
			kept.Conditions = append(kept.Conditions, *c)
		}
	}
	return kept
}

// stamp gives conditions the resource's generation, and a new transition time only where the status turns.
func stamp(object client.Object, shown v1alpha1.Observed, conditions ...metav1.Condition) v1alpha1.Observed {
	for i := range conditions {
		c := &conditions[i]
		c.ObservedGeneration, c.LastTransitionTime = object.GetGeneration(), apiTime(time.Now())
		if old := meta.FindStatusCondition(shown.Conditions, c.Type); old != nil && old.Status == c.Status {
			c.LastTransitionTime = old.LastTransitionTime
		}
	}
	return v1alpha1.Observed{Conditions: conditions}
}

// apiTime is a time as the API gives it back. One that it could not give back, from a radio's clock, is left out.
func apiTime(t time.Time) metav1.Time {
	if year := t.UTC().Year(); year < 1970 || year > 9999 {
		return metav1.Time{}
	}
	return metav1.NewTime(t.Truncate(time.Second))
}

func bounded[S ~[]T, T any](all S) (listed S, total int32) {
	return slices.Clip(all[:min(len(all), maxListed)]), int32(len(all))
}

// clip also drops a character that it cut in two.
func clip(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// relative is how the resource with the key from refers to another.
func relative(key, from directory.Key) string {
	home, _ := from.Split()
	return strings.TrimPrefix(string(key), home+"/")
}

func userRef(key directory.Key) compile.Ref  { return compile.Ref{Kind: compile.User, Key: key} }
func groupRef(key directory.Key) compile.Ref { return compile.Ref{Kind: compile.Group, Key: key} }
