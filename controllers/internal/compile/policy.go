package compile

import (
	"cmp"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

var (
	allMembers = v1alpha1.Subjects{ParticipantTypes: []v1alpha1.ParticipantType{
		v1alpha1.FirstResponder, v1alpha1.SecondResponder, v1alpha1.Dispatcher, v1alpha1.DispatchSupervisor, v1alpha1.Administrator,
	}}
	controlRoom = v1alpha1.Subjects{ParticipantTypes: []v1alpha1.ParticipantType{
		v1alpha1.Dispatcher, v1alpha1.DispatchSupervisor, v1alpha1.Administrator,
	}}
	builtIn, _ = parsePolicy(&v1alpha1.EmergencyPolicy{})
)

// policy is a parsed EmergencyPolicy.
type policy struct {
	common directory.Policy
	grants []grant
}

// grant gives one right to some members.
type grant struct {
	right    directory.Rights
	roles    []v1alpha1.ParticipantType
	users    sets.Set[directory.Key]
	selector labels.Selector
}

// subject is a member as a policy sees them.
type subject struct {
	key      directory.Key
	role     v1alpha1.ParticipantType
	labels   labels.Set
	outsider bool
}

func (p *policy) rights(who subject) (rights directory.Rights) {
	for _, g := range p.grants {
		if slices.Contains(g.roles, who.role) || g.users.Has(who.key) || !who.outsider && g.selector.Matches(who.labels) {
			rights |= g.right
		}
	}
	return rights
}

func parsePolicy(resource *v1alpha1.EmergencyPolicy) (*policy, error) {
	alert, call := resource.Spec.Alert, resource.Spec.EmergencyCall
	p := &policy{common: directory.Policy{
		Alert: directory.Procedure{AutoCancelAfter: duration(alert.AutoCancelAfter)},
		EmergencyCall: directory.Procedure{
			AutoCancelAfter:            duration(call.AutoCancelAfter),
			SendsAlert:                 call.SendsAlert,
			HoldWhileOthersInEmergency: ptr.Deref(call.HoldWhileOthersInEmergency, true),
		},
	}}
	for _, rule := range []struct {
		field    string
		right    directory.Rights
		subjects v1alpha1.Subjects
	}{
		{"alert.initiators", directory.RaiseAlert, initiators(alert.Procedure)},
		{"alert.cancellers", directory.CancelAlert, ptr.Deref(alert.Cancellers, controlRoom)},
		{"emergencyCall.initiators", directory.RaiseEmergency, initiators(call.Procedure)},
		{"emergencyCall.cancellers", directory.CancelEmergency, ptr.Deref(call.Cancellers, controlRoom)},
	} {
		selector, err := parseSelector(rule.subjects.Selector)
		if err != nil {
			return nil, fmt.Errorf("%s.selector: %w", rule.field, err)
		}
		users := sets.New[directory.Key]()
		for _, user := range rule.subjects.Users {
			users.Insert(Resolve(resource.Namespace, user))
		}
		p.grants = append(p.grants, grant{rule.right, rule.subjects.ParticipantTypes, users, selector})
	}
	return p, nil
}

func initiators(p v1alpha1.Procedure) v1alpha1.Subjects {
	if p.Disabled {
		return v1alpha1.Subjects{}
	}
	return ptr.Deref(p.Initiators, allMembers)
}

// PolicyOf names the policy that holds for a group, if it exists.
func PolicyOf(group *v1alpha1.MCPTTGroup) Ref {
	return Ref{Policy, directory.KeyOf(group.Namespace, cmp.Or(string(group.Spec.EmergencyPolicy), "default"))}
}

// policyOf falls back on the built-in policy, so that no mistake leaves a group without its emergency button.
func (m *Model) policyOf(n *node, group *v1alpha1.MCPTTGroup, out *Outcome) *policy {
	ref := PolicyOf(group)
	if found := m.lookUp(n, ref); found != nil {
		p, err := parsePolicy(found.object.(*v1alpha1.EmergencyPolicy))
		if err == nil {
			return p
		}
		out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonPolicyInvalid, "%s is invalid, so the built-in policy holds", ref))
	} else if group.Spec.EmergencyPolicy != "" {
		out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonPolicyNotFound, "%s does not exist, so the built-in policy holds", ref))
	}
	return builtIn
}

func (m *Model) checkPolicy(n *node, resource *v1alpha1.EmergencyPolicy, out *Outcome) {
	p, err := parsePolicy(resource)
	if err != nil {
		out.Blocker = stalled(v1alpha1.ReasonInvalidSelector, "its groups use the built-in policy instead: %v", err)
		out.Unresolved = append(out.Unresolved, *out.Blocker)
		return
	}
	named := sets.New[directory.Key]()
	for _, g := range p.grants {
		named = named.Union(g.users)
	}
	for _, key := range sets.List(named) {
		if ref := (Ref{User, key}); m.lookUp(n, ref) == nil {
			out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonUserNotFound, "%s does not exist", ref))
		}
	}
}
