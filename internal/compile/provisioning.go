package compile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (m *Model) userProvisioning(n *node, out *Outcome) (p directory.UserProvisioning) {
	spec, home := n.user().Spec.Provisioning, n.object.GetNamespace()
	member := m.joined[n.ref.Key].has           // a user is compiled again on joining or leaving a group
	mayScan := func(group directory.Key) bool { // the dataplanes work out who is in one that is made of groups
		return member(group) || len(m.lookUp(n, Ref{Group, group}).object.(*v1alpha1.MCPTTGroup).Spec.Groups) > 0
	}
	for i, list := range spec.ScanLists {
		p.ScanLists = append(p.ScanLists, directory.ScanList{
			Name: string(list.Name), Groups: m.provisionedGroups(n, fmt.Sprintf("scanLists[%d]", i), list.Groups, mayScan, out),
		})
	}
	// Membership is how another organisation agrees to have its group relayed.
	p.RelayGroups = m.provisionedGroups(n, "relayGroups", spec.RelayGroups, func(group directory.Key) bool {
		namespace, _ := group.Split()
		return namespace == home || member(group)
	}, out)
	if spec.OffNetwork != nil {
		p.UserInfoID = strings.ToUpper(spec.OffNetwork.UserInfoID)
	}
	return p
}

// provisionedGroups resolves a list of groups in a user's provisioning, and leaves out those that are not to be had.
func (m *Model) provisionedGroups(n *node, field string, refs []v1alpha1.Reference, allowed func(directory.Key) bool, out *Outcome) (keys []directory.Key) {
	for i, key := range resolveAll(n.object.GetNamespace(), refs) {
		ref := Ref{Group, key}
		leaveOut := func(reason, why string) {
			out.Unresolved = append(out.Unresolved, problem(reason, "%s %s, so it is left out of provisioning.%s", ref, why, field).at(provisionedField(field, i), ref))
		}
		m.read(n, servedTopic(key))
		_, served := m.audiences[key]
		if !served { // else no edit of it concerns the user
			m.read(n, refTopic(ref))
		}
		switch {
		case m.nodes[ref] == nil:
			leaveOut(v1alpha1.ReasonGroupNotFound, "does not exist")
		case !served:
			leaveOut(v1alpha1.ReasonGroupNotServed, "is not served")
		case !allowed(key):
			leaveOut(v1alpha1.ReasonNotAMember, "does not have the user as a member")
		case !slices.Contains(keys, key):
			keys = append(keys, key)
		}
	}
	return keys
}

func groupProvisioning(spec v1alpha1.GroupProvisioning) directory.GroupProvisioning {
	p := directory.GroupProvisioning{RelayServiceCode: strings.ToUpper(spec.RelayServiceCode)}
	if off := spec.OffNetwork; off != nil {
		p.Layer2GroupID, p.MulticastAddress = strings.ToUpper(off.Layer2GroupID), off.MulticastAddress
	}
	return p
}

func systemProvisioning(spec v1alpha1.SystemProvisioning) directory.SystemProvisioning {
	priorities := spec.OffNetwork.PacketPriorities
	p := directory.SystemProvisioning{
		PLMN: spec.PLMN, AccessPoint: spec.AccessPoint, OffNetworkTimers: spec.OffNetwork.Timers,
		NormalPPPP: int(priorities.Normal), ImminentPerilPPPP: int(priorities.ImminentPeril), EmergencyPPPP: int(priorities.Emergency),
	}
	if spec.XCAPRoot != "" {
		p.XCAPRoot = strings.TrimRight(spec.XCAPRoot, "/") + "/"
	}
	return p
}

// storedType leaves out the type that most users have.
func storedType(t v1alpha1.ParticipantType) string {
	if t == directory.UsualParticipantType {
		return ""
	}
	return string(t)
}
