package compile

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

var groupKinds = map[v1alpha1.GroupType]directory.GroupKind{v1alpha1.Chat: directory.Chat, v1alpha1.Broadcast: directory.Broadcast}

func (m *Model) ownerOf(n *node, group *v1alpha1.MCPTTGroup, out *Outcome) directory.Key {
	if group.Spec.Owner == "" {
		return ""
	}
	ref := Ref{User, Resolve(group.Namespace, group.Spec.Owner)}
	switch owner := m.lookUp(n, ref); {
	case owner == nil:
		out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonUserNotFound, "the owner, %s, does not exist", ref).at("spec.owner", ref))
	case !consents(owner, group.Namespace):
		out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonUserNotAllowed, "the owner, %s, does not list %s in allowGroupsFrom", ref, group.Namespace).at("spec.owner", ref))
	default:
		return ref.Key
	}
	return ""
}

func setupOf(group *v1alpha1.MCPTTGroup) directory.Setup {
	given := group.Spec.AcknowledgedSetup
	if given == nil {
		return directory.Setup{Always: slices.ContainsFunc(group.Spec.Members, func(m v1alpha1.Member) bool { return m.Required })}
	}
	return directory.Setup{
		Always: given.When != v1alpha1.SetupOnRequest, Minimum: int(given.Minimum), Timeout: duration(given.Timeout),
		Abandon: given.Otherwise == v1alpha1.SetupAbandon,
	}
}
