package rights

import (
	"regexp"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Reach is a user's condition EmergencyReachable. Unlike the operator, it counts membership through a constituent.
func (w *World) Reach(user directory.Key) compile.Reach {
	reach := w.Outcomes[userRef(user)].Reach
	if reach.Reason != v1alpha1.ReasonNotAMember {
		return reach
	}
	right, target := EmergencyCall, w.User(user).Emergency.Group
	if ReachField(reach) == "spec.emergency.imminentPerilGroup" {
		right, target = PerilCall, w.User(user).Emergency.ImminentPerilGroup
	}
	if group := w.Group(target); group != nil && len(group.Constituents) > 0 && w.Ask(user, target).allows(right, Alert) {
		return compile.Reach{Reason: v1alpha1.ReasonReachable, Message: "the user is in a constituent of " + groupRef(target).String()}
	}
	return reach
}

var reachField = regexp.MustCompile(`^emergency\.\w+`)

// ReachField is the user's field that the message is about, or else their emergency settings as a whole.
func ReachField(reach compile.Reach) string {
	if field := reachField.FindString(reach.Message); field != "" {
		return "spec." + field
	}
	return "spec.emergency"
}
