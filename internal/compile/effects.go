package compile

import (
	"cmp"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Effect is what an entry of a group's members comes to. It names other organisations' users, so it is not for status.
type Effect struct {
	// Entry is its path, and Field that of its user or selector.
	Entry, Field string
	Spec         v1alpha1.Member
	// Takes counts the users that it makes members, or would if no earlier entry had.
	Takes int
	// Refusing are those who match its selector and do not allow the group's namespace.
	Refusing []directory.Key
	// OverruledBy is the path of an earlier entry, if this one has settings that hold for nobody because of it.
	OverruledBy string
}

// Effects tells of each entry of a compiled group that is meant for this system's users, and whose selector is valid.
func (m *Model) Effects(key directory.Key) (effects []Effect) {
	n := m.nodes[Ref{Group, key}]
	group, policy, deciding := n.group(), m.groupPolicy(key), map[*node]int{}
	for i, entry := range group.Spec.Members {
		var out Outcome
		users := m.usersOf(n, i, entry, &out)
		if namesPartner(entry) || len(out.Unresolved) > 0 {
			continue
		}
		effect := Effect{Entry: item("spec.members", i), Field: entryField(i, entry), Spec: entry, Takes: len(users), Refusing: m.refusing(n, entry)}
		decides, overruledBy := false, i
		for _, user := range users {
			j, decided := deciding[user]
			if !decided {
				deciding[user], decides = i, true
				continue
			}
			// A user who is named before a selector is meant as an exception to it.
			first := group.Spec.Members[j]
			if (entry.User != "" || first.User == "") && standing(group, first, user, policy) != standing(group, entry, user, policy) {
				overruledBy = min(overruledBy, j)
			}
		}
		if !decides && overruledBy < i && hasSettings(entry) {
			effect.OverruledBy = item("spec.members", overruledBy)
		}
		effects = append(effects, effect)
	}
	return effects
}

func hasSettings(entry v1alpha1.Member) bool {
	return entry != v1alpha1.Member{User: entry.User, Selector: entry.Selector, Namespace: entry.Namespace}
}

func (m *Model) refusing(group *node, entry v1alpha1.Member) (keys []directory.Key) {
	home := group.object.GetNamespace()
	if entry.User != "" || cmp.Or(string(entry.Namespace), home) == home {
		return nil
	}
	selector, _ := parseSelector(entry.Selector) // the caller has passed over those that are invalid
	for _, user := range m.selectUsers(group, string(entry.Namespace), selector) {
		if !consents(user, home) {
			keys = append(keys, user.ref.Key)
		}
	}
	slices.Sort(keys)
	return keys
}

// PolicyKey is the policy that a user or a group of a namespace has by naming one, or by naming none.
func PolicyKey(namespace string, name v1alpha1.Name) directory.Key {
	return policyRef(namespace, name).Key
}
