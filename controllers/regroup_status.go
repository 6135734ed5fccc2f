package controllers

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
)

const regroupManager = operatorName + "-regroup"

func (r *reporter) regroupPart(ref compile.Ref, object client.Object) *part {
	outcome, _ := r.rollout.progress(ref)
	g := r.regroups
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.known() || outcome == nil || outcome.UID != object.GetUID() || outcome.Generation != object.GetGeneration() {
		return nil
	}
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		var in []*directory.Group
		for key := range g.naming[ref.Key] {
			in = append(in, g.served[key])
		}
		return newPart(regroupManager, regrouped(ref.Key, in...), o.Status.Regrouped)
	case *v1alpha1.MCPTTGroup:
		shown := v1alpha1.MCPTTGroupStatus{
			Observed:         only(o.Status.Observed, v1alpha1.ConditionActive, v1alpha1.ConditionSecurityLevelRaised),
			GroupComposition: o.Status.GroupComposition, Regrouped: o.Status.Regrouped,
		}
		want := g.groupStatus(ref.Key, o.Spec)
		want.Observed = stamp(object, shown.Observed, want.Conditions...)
		return newPart(regroupManager, want, shown)
	}
	return nil
}

func (g *regroups) groupStatus(key directory.Key, spec v1alpha1.MCPTTGroupSpec) (status v1alpha1.MCPTTGroupStatus) {
	if standing, declared := g.standings[key]; declared {
		status.Conditions = append(status.Conditions, activeCondition(standing))
	}
	group := g.view.Group(key)
	if group == nil {
		return status
	}
	for _, constituent := range group.Constituents {
		status.Constituents = append(status.Constituents, relative(constituent, key))
	}
	status.Constituents, status.TotalConstituents = bounded(status.Constituents)
	if status.SecurityLevel = int32(group.SecurityLevel); status.SecurityLevel > spec.SecurityLevel {
		status.Conditions = append(status.Conditions, condition(v1alpha1.ConditionSecurityLevelRaised, true, v1alpha1.ReasonConstituentIsHigher,
			fmt.Sprintf("spec.securityLevel is %d, but a constituent has %d, so that is in force", spec.SecurityLevel, status.SecurityLevel)))
	}
	if in := g.served[group.RegroupedIn]; in != nil {
		status.Regrouped = regrouped(key, in)
	}
	return status
}

func activeCondition(s regroup.Standing) metav1.Condition {
	switch {
	case s.Phase == regroup.Expired:
		return condition(v1alpha1.ConditionActive, false, v1alpha1.ReasonExpired, "regroup.expires has passed: delete the resource, or give it a later time")
	case s.Phase == regroup.Overdue:
		return condition(v1alpha1.ConditionActive, true, v1alpha1.ReasonEmergencyStands,
			"regroup.expires has passed, but it is served until its alerts and emergencies are cancelled")
	case s.Empty:
		return condition(v1alpha1.ConditionActive, false, v1alpha1.ReasonNoMembers,
			strings.Join(append([]string{"no radio can use it, for neither spec.members nor spec.groups gives it a member"}, s.LeftOut...), "; "))
	case len(s.LeftOut) > 0:
		return condition(v1alpha1.ConditionActive, true, v1alpha1.ReasonConstituentsLeftOut, "radios can use it, but "+strings.Join(s.LeftOut, "; "))
	}
	return condition(v1alpha1.ConditionActive, true, v1alpha1.ReasonRegrouped, "radios can use it")
}

// regrouped lists regroups, oldest first, for the status of the resource with the key on.
func regrouped(on directory.Key, groups ...*directory.Group) (status v1alpha1.Regrouped) {
	slices.SortFunc(groups, func(a, b *directory.Group) int {
		return cmp.Or(a.Regroup.Since.Compare(b.Regroup.Since), cmp.Compare(a.Key, b.Key))
	})
	groups, status.TotalRegroups = bounded(groups)
	for _, g := range groups {
		shown := v1alpha1.ActiveRegroup{
			GroupID: g.ID, CreatedBy: g.Regroup.By, Since: apiTime(g.Regroup.Since), Priority: int32(g.Priority), SecurityLevel: int32(g.SecurityLevel),
		}
		if g.Regroup.By == "" {
			shown.Name = relative(g.Key, on)
		}
		if !g.Regroup.Expires.IsZero() {
			shown.Expires = new(apiTime(g.Regroup.Expires))
		}
		status.Regroups = append(status.Regroups, shown)
	}
	return status
}

// members counts a group's, given those that its own spec resolves to.
func (g *regroups) members(key directory.Key, own int) int32 {
	g.mu.Lock()
	defer g.mu.Unlock()
	if group := g.served[key]; group != nil {
		return int32(len(group.Members))
	}
	return int32(own)
}

// locationDetailIn is the least that the policy of a group, or of any constituent whose alerts it shows, allows.
// It reports false while it is not known whether the group shows any.
func (r *reporter) locationDetailIn(group *v1alpha1.MCPTTGroup) (detail v1alpha1.LocationDetail, known bool) {
	detail = compile.LocationDetail(group.Namespace, group.Spec.EmergencyPolicy, r.resources.policy)
	if len(group.Spec.Groups) == 0 {
		return detail, true
	}
	r.regroups.mu.Lock()
	defer r.regroups.mu.Unlock()
	served := cmp.Or(r.regroups.served[directory.KeyOf(group.Namespace, group.Name)], &directory.Group{})
	for _, key := range served.Constituents {
		theirs := v1alpha1.LocationNone
		if constituent, ok := r.resources.get(groupRef(key)).(*v1alpha1.MCPTTGroup); ok {
			theirs = compile.LocationDetail(constituent.Namespace, constituent.Spec.EmergencyPolicy, r.resources.policy)
		}
		if theirs == v1alpha1.LocationNone || theirs == v1alpha1.LocationCoarse && detail != v1alpha1.LocationNone {
			detail = theirs
		}
	}
	return detail, r.regroups.known()
}
