package compile

import (
	"cmp"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Reach is whether a user's alert would reach anybody and their targets would take them, as the reason and the message of a condition.
type Reach struct{ Reason, Message string }

func reach(reason, format string, args ...any) Reach {
	return Reach{reason, fmt.Sprintf(format, args...)}
}

// audience is what would come of each member's alert in a group that is served.
type audience struct {
	members  directory.Members
	failures map[directory.Key]Reach // of those whose alert would fail
}

// calls are a member's rights to make calls at a raised level.
func (a audience) calls(user directory.Key) directory.Rights {
	return a.members[user].Rights & (directory.RaiseEmergency | directory.RaiseImminentPeril)
}

func (m *Model) audienceOf(n *node, members directory.Members, p *policy) audience {
	listeners := m.listeners(n, p.watchers())
	for key := range members {
		if len(listeners) > 1 { // whoever sends, there is another
			break
		}
		if m.onAir(m.nodes[Ref{User, key}]) {
			listeners.Insert(key)
		}
	}
	a := audience{members, map[directory.Key]Reach{}}
	refused := p.refusal("in " + n.ref.String())
	unheard := reach(v1alpha1.ReasonNobodyToTell,
		"%s has no other enabled member: add to its members, or to its policy's alert.alsoNotify", n.ref)
	for key, member := range members {
		if !member.Rights.Has(directory.RaiseAlert) {
			a.failures[key] = refused
		} else if !hasOther(listeners, key) {
			a.failures[key] = unheard
		}
	}
	return a
}

// listeners keeps the users who can be on the air, on behalf of a reader.
func (m *Model) listeners(reader *node, users []directory.Key) sets.Set[directory.Key] {
	listeners := sets.New[directory.Key]()
	for _, key := range users {
		if m.onAir(m.lookUp(reader, Ref{User, key})) {
			listeners.Insert(key)
		}
	}
	return listeners
}

func (m *Model) onAir(n *node) bool {
	return n != nil && !n.lost && !n.user().Spec.Disabled && !m.restricted(n.ref.Key).Suspended()
}

func hasOther(users sets.Set[directory.Key], than directory.Key) bool {
	return len(users) > 1 || len(users) == 1 && !users.Has(than)
}

func (p *policy) refusal(where string) Reach {
	if p.alertsDisabled {
		return reach(v1alpha1.ReasonAlertNotAllowed, "an alert %s would be refused: %s has alert.disabled", where, p.ref)
	}
	return reach(v1alpha1.ReasonAlertNotAllowed, "an alert %s would be refused: alert.initiators of %s leaves the user out", where, p.ref)
}

// setAudience records a group's audience, or with nil that the group is not served. Only the users for whom that
// changes something are compiled again.
func (m *Model) setAudience(group directory.Key, now *audience) {
	before, wasServed := m.audiences[group]
	if wasServed != (now != nil) {
		m.touched.Insert(servedTopic(group))
	}
	if delete(m.audiences, group); now != nil {
		m.audiences[group] = *now
	}
	after := m.audiences[group]
	for user := range before.members {
		if _, stays := after.members[user]; !stays {
			m.joined.remove(user, group)
			m.dirty.Insert(Ref{User, user})
		}
	}
	for user := range after.members {
		if _, was := before.members[user]; was && before.failures[user] == after.failures[user] && before.calls(user) == after.calls(user) {
			continue
		}
		m.joined.add(user, group)
		m.dirty.Insert(Ref{User, user})
	}
}

// reachOf goes by the configuration alone, so that it does not change as radios come and go.
func (m *Model) reachOf(n *node, e directory.UserEmergency, own *policy) Reach {
	switch {
	case n.lost:
		return reach(v1alpha1.ReasonNotServed, "the user is not served, because their mcpttID or one of their sipIdentities is taken or not allowed")
	case n.user().Spec.Disabled:
		return reach(v1alpha1.ReasonDisabled, "the user is shut out by disabled: true")
	}
	spec, alert := n.user().Spec.Emergency, m.reachOfAlert(n, e, own)
	const chosen = "the radio chooses where such a call goes"
	var alertFailure Reach
	if alert.Reason != v1alpha1.ReasonReachable {
		alertFailure = alert
	}
	return cmp.Or(
		m.missingTarget(n, "group", Group, spec.Group, alert.Message),
		m.missingTarget(n, "user", User, spec.User, alert.Message),
		alertFailure,
		m.refusedGroupCall(n, "group", e.Group, "emergencyCall", directory.RaiseEmergency),
		m.missingTarget(n, "privateCallTo", User, spec.PrivateCallTo, chosen),
		m.refusedPrivateCall(n, e, own),
		m.missingTarget(n, "imminentPerilGroup", Group, spec.ImminentPerilGroup, chosen),
		m.refusedGroupCall(n, "imminentPerilGroup", e.ImminentPerilGroup, "imminentPeril", directory.RaiseImminentPeril),
		alert,
	)
}

// missingTarget, like refusedGroupCall and refusedPrivateCall, is zero where it finds no fault.
func (m *Model) missingTarget(n *node, field string, kind Kind, to v1alpha1.Reference, meanwhile string) Reach {
	if to == "" {
		return Reach{}
	}
	const format = "emergency.%s is %s, which %s; meanwhile %s"
	ref := Ref{kind, Resolve(n.object.GetNamespace(), to)}
	switch found := m.nodes[ref]; { // target has noted what this depends on
	case found == nil:
		return reach(v1alpha1.ReasonNoSuchTarget, format, field, ref, "does not exist", meanwhile)
	case found.lost:
		return reach(v1alpha1.ReasonNoSuchTarget, format, field, ref, "is not served because its ID is taken or not allowed", meanwhile)
	}
	return Reach{}
}

func (m *Model) refusedGroupCall(n *node, field string, to directory.Key, procedure string, right directory.Rights) Reach {
	switch group := (Ref{Group, to}); {
	case to == "":
	case !m.joined[n.ref.Key].has(to):
		return notAMember(field, group)
	case !m.audiences[to].calls(n.ref.Key).Has(right):
		return callNotAllowed(field, group, "its policy", procedure)
	}
	return Reach{}
}

func (m *Model) refusedPrivateCall(n *node, e directory.UserEmergency, own *policy) Reach {
	switch to := (Ref{User, e.PrivateCallTo}); {
	case to.Key == "":
	case to == n.ref || !m.onAir(m.lookUp(n, to)):
		return reach(v1alpha1.ReasonNobodyToTell, "emergency.privateCallTo is %s, who is disabled or is this user", to)
	case !e.Rights.Has(directory.RaiseEmergency):
		return callNotAllowed("privateCallTo", to, own.ref.String(), "privateCall")
	}
	return Reach{}
}

func notAMember(field string, group Ref) Reach {
	return reach(v1alpha1.ReasonNotAMember, "emergency.%s is %s, whose members do not include the user", field, group)
}

func callNotAllowed(field string, to Ref, policy, procedure string) Reach {
	return reach(v1alpha1.ReasonCallNotAllowed,
		"emergency.%s is %s, but the call would be refused: %s has %[4]s.disabled, or %[4]s.initiators leaves the user out", field, to, policy, procedure)
}

func (m *Model) reachOfAlert(n *node, e directory.UserEmergency, own *policy) Reach {
	switch {
	case e.User != "":
		return m.reachOfUser(n, e, own)
	case e.Group == "":
		return m.reachOfSelectedGroup(n.ref.Key)
	}
	group := Ref{Group, e.Group}
	if !m.joined[n.ref.Key].has(e.Group) {
		return notAMember("group", group)
	}
	if failure, fails := m.audiences[e.Group].failures[n.ref.Key]; fails {
		return failure
	}
	return reach(v1alpha1.ReasonReachable, "an alert goes to %s", group)
}

func (m *Model) reachOfUser(n *node, e directory.UserEmergency, own *policy) Reach {
	to := Ref{User, e.User}
	switch {
	case !e.Rights.Has(directory.RaiseAlert):
		return own.refusal("to " + to.String())
	case !hasOther(m.listeners(n, append(own.watchers(), e.User)), n.ref.Key):
		return reach(v1alpha1.ReasonNobodyToTell, "emergency.user is %s, who is disabled or is this user", to)
	}
	return reach(v1alpha1.ReasonReachable, "an alert goes to %s", to)
}

// reachOfSelectedGroup asks for one group that works, since it cannot know which the radio will have selected.
func (m *Model) reachOfSelectedGroup(user directory.Key) Reach {
	groups := slices.Sorted(m.joined[user].all())
	var failures []Reach
	for _, group := range groups {
		if failure, fails := m.audiences[group].failures[user]; fails {
			failures = append(failures, failure)
		}
	}
	const selected = "an alert goes to the group that the radio has selected"
	switch {
	case len(groups) == 0:
		return reach(v1alpha1.ReasonNoGroup, "the user is in no group: add them to a group's members, or set emergency.user")
	case len(failures) == len(groups):
		return failures[0]
	case len(failures) > 0:
		return reach(v1alpha1.ReasonReachable, "%s, which fails in %d of the user's groups (%s)", selected, len(failures), failures[0].Message)
	}
	return Reach{v1alpha1.ReasonReachable, selected}
}
