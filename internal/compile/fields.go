package compile

import (
	"slices"
	"strconv"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// These name fields as the API server does, so that a Problem can be traced to a line of a manifest.

func item(list string, i int) string { return list + "[" + strconv.Itoa(i) + "]" }

// entryField is the field by which a group's i-th entry chooses its members.
func entryField(i int, entry v1alpha1.Member) string {
	switch at := item("spec.members", i); {
	case entry.User != "":
		return at + ".user"
	case entry.Partner != "":
		return at + ".partner"
	case entry.PartnerUser != "":
		return at + ".partnerUser"
	default:
		return at + ".selector"
	}
}

// aboutID ties a problem to the field that gives a resource's i-th ID.
func (n *node) aboutID(i int, other Ref, p *Problem) *Problem {
	field := "metadata.name"
	switch {
	case i > 0:
		field = item("spec.sipIdentities", i-1)
	case n.ref.Kind == User && n.user().Spec.MCPTTID != "":
		field = "spec.mcpttID"
	case n.ref.Kind == Group && n.group().Spec.GroupID != "":
		field = "spec.groupID"
	}
	return new(p.at(field, other))
}

func (n *node) policyField() string {
	if n.ref.Kind == User {
		return "spec.emergency.policy"
	}
	return "spec.emergencyPolicy"
}

// naming is the first field of a policy that names a user.
func (p *policy) naming(user directory.Key) string {
	if field := p.watching(user); field != "" {
		return field
	}
	for _, g := range slices.Concat(p.inGroup, p.raises, p.cancels) {
		if i := slices.Index(g.listed, user); i >= 0 {
			return item("spec."+g.field+".users", i)
		}
	}
	return "spec"
}

// watching is the field that has a user told of alerts, if there is one.
func (p *policy) watching(user directory.Key) string {
	if i := slices.Index(p.common.Alert.AlsoNotify, user); i >= 0 {
		return item("spec.alert.alsoNotify", i)
	}
	if i := slices.Index(p.common.Alert.EscalateTo, user); i >= 0 {
		return item("spec.alert.escalate.to", i)
	}
	return ""
}

func provisionedField(list string, i int) string {
	if list != "relayGroups" {
		list += ".groups"
	}
	return item("spec.provisioning."+list, i)
}

func authorityField(system *directory.System, peer string) string {
	if i := slices.IndexFunc(system.Partners, func(p directory.Partner) bool { return p.Name == peer }); i >= 0 {
		return item("spec.partners", i) + ".tls.caBundle"
	}
	return "spec.trustedProxyTLS.caBundle"
}
