package compile

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/labels"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// These say which field an entry of the directory comes from. They are for a Model that has been compiled, and for
// users and groups that it has.

// Listing is the first entry of a group's members that means a user.
type Listing struct {
	// Entry is its path, and Field that of its user or selector.
	Entry, Field string
	Spec         v1alpha1.Member
	// Role is the user's in the group. Outsider says that they are of another namespace.
	Role     v1alpha1.ParticipantType
	Outsider bool
	// Consents is false if the user's allowGroupsFrom keeps them out all the same.
	Consents bool

	who subject
}

// Listing is false if no entry means the user.
func (m *Model) Listing(group, user directory.Key) (Listing, bool) {
	g, u := m.nodes[Ref{Group, group}].group(), m.nodes[Ref{User, user}]
	for i, entry := range g.Spec.Members {
		if means(entry, g.Namespace, u) {
			_, who := rank(g, entry, u)
			return Listing{
				Entry: item("spec.members", i), Field: entryField(i, entry), Spec: entry,
				Role: who.role, Outsider: who.outsider, Consents: consents(u, g.Namespace), who: who,
			}, true
		}
	}
	return Listing{}, false
}

func means(entry v1alpha1.Member, home string, user *node) bool {
	switch {
	case namesPartner(entry):
		return false
	case entry.User != "":
		return Resolve(home, entry.User) == user.ref.Key
	case cmp.Or(string(entry.Namespace), home) != user.object.GetNamespace():
		return false
	}
	selector, err := parseSelector(entry.Selector)
	return err == nil && selector.Matches(labels.Set(user.object.GetLabels()))
}

// Rule is the part of a group's policy that gives or withholds one right.
type Rule struct {
	// Policy is zero for the built-in one.
	Policy Ref
	// Field is the rule's path, such as spec.alert.cancellers. Default says that the policy leaves it out.
	Field   string
	Default bool
	// Disabled says that nobody has the right, and then Field is the procedure's disabled.
	Disabled bool

	grant grant
}

// Rule finds the rule for one right of raising or cancelling in a group.
func (m *Model) Rule(group directory.Key, right directory.Rights) Rule {
	p := m.groupPolicy(group)
	var rule Rule
	var spec v1alpha1.EmergencyPolicySpec
	if p != builtIn && p != standIn {
		rule.Policy, spec = p.ref, m.nodes[p.ref].object.(*v1alpha1.EmergencyPolicy).Spec
	}
	name, procedure := "spec.alert", spec.Alert.Procedure
	switch right {
	case directory.RaiseEmergency, directory.CancelEmergency:
		name, procedure = "spec.emergencyCall", spec.EmergencyCall.Procedure
	case directory.RaiseImminentPeril, directory.CancelImminentPeril:
		name, procedure = "spec.imminentPeril", spec.ImminentPeril
	}
	i := slices.IndexFunc(p.inGroup, func(g grant) bool { return g.right == right })
	switch {
	case i < 0:
		rule.Field, rule.Disabled = name+".disabled", true
		return rule
	case right&(directory.CancelAlert|directory.CancelEmergency|directory.CancelImminentPeril) != 0:
		rule.Default = procedure.Cancellers == nil
	default:
		rule.Default = procedure.Initiators == nil
	}
	rule.Field, rule.grant = "spec."+p.inGroup[i].field, p.inGroup[i]
	return rule
}

func (m *Model) groupPolicy(group directory.Key) *policy {
	n := m.nodes[Ref{Group, group}]
	return m.policyOf(n, n.group().Spec.EmergencyPolicy, &Outcome{})
}

// Term names the part of the rule that takes a member in: participantTypes, users or selector. It is empty if none does.
func (r Rule) Term(member Listing) string {
	switch g := r.grant; {
	case grants{g}.rights(member.who) == 0:
		return ""
	case slices.Contains(g.roles, member.Role):
		return "participantTypes"
	case g.users.Has(member.who.key):
		return "users"
	default:
		return "selector"
	}
}

// Watching gives the policy and its field by which a user is told of a group's alerts. The field is empty if they are not.
func (m *Model) Watching(group, user directory.Key) (policy Ref, field string) {
	p := m.groupPolicy(group)
	return p.ref, p.watching(user)
}
