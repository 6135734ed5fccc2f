package compile

import (
	"cmp"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (m *Model) compileEmergency(n *node, own *policy, out *Outcome) directory.UserEmergency {
	user := n.user()
	spec := user.Spec.Emergency
	_, policyName := own.ref.Key.Split()
	return directory.UserEmergency{
		Group:              m.target(n, "group", Group, spec.Group, out),
		User:               m.target(n, "user", User, spec.User, out),
		PrivateCallTo:      m.target(n, "privateCallTo", User, spec.PrivateCallTo, out),
		ImminentPerilGroup: m.target(n, "imminentPerilGroup", Group, spec.ImminentPerilGroup, out),
		Sending:            announcement(spec.Announce.Sending),
		Receiving:          announcement(spec.Announce.Receiving),
		PolicyName:         directory.KeyOf(user.Namespace, policyName),
		Alert:              own.common.Alert,
		PrivateCall:        own.privateCall,
		Rights:             own.raises.rights(n.subject()),
		Cancels:            m.cancelsOf(n),
		AcceptsNearbyFrom:  own.acceptsNearbyFrom,
	}
}

func announcement(a v1alpha1.Announcement) directory.Announcement {
	return directory.Announcement{Mode: string(cmp.Or(a.Mode, v1alpha1.AnnounceBoth)), UserMayChange: a.UserMayChange}
}

// target resolves a field of a user's emergency settings. One that leads nowhere is left out: the radio's own choice
// is better than a button that does nothing.
func (m *Model) target(n *node, field string, kind Kind, to v1alpha1.Reference, out *Outcome) directory.Key {
	if to == "" {
		return ""
	}
	ref := Ref{kind, Resolve(n.object.GetNamespace(), to)}
	notFound, notServed := v1alpha1.ReasonUserNotFound, v1alpha1.ReasonUserNotServed
	if kind == Group {
		notFound, notServed = v1alpha1.ReasonGroupNotFound, v1alpha1.ReasonGroupNotServed
		if _, served := m.audiences[ref.Key]; served { // thousands may name it, and no edit of it concerns them
			m.read(n, servedTopic(ref.Key))
			return ref.Key
		}
	}
	const instead = "so emergency.%s is left out and the radio chooses"
	switch found := m.lookUp(n, ref); {
	case found == nil:
		out.Unresolved = append(out.Unresolved, problem(notFound, "%s does not exist, "+instead, ref, field).at("spec.emergency."+field, ref))
	case found.lost:
		out.Unresolved = append(out.Unresolved, problem(notServed, "%s is not served because its ID is taken or not allowed, "+instead, ref, field).at("spec.emergency."+field, ref))
	default:
		return ref.Key
	}
	return ""
}

// A policy offers a topic for each way in which it chooses cancellers, and a user reads those that could mean them. So
// an edit of a policy costs its own users and its cancellers, not the namespace.
func cancellerTopic(user directory.Key) topic       { return topic{"canceller", string(user)} }
func cancellerSelectorTopic(namespace string) topic { return topic{"canceller selector", namespace} }
func cancellerRoleTopic(namespace string, role v1alpha1.ParticipantType) topic {
	return topic{"canceller role", namespace + "/" + string(role)}
}

func (p *policy) cancellerTopics() (topics []topic) {
	if p.broken != nil {
		return nil
	}
	namespace, _ := p.ref.Key.Split()
	for _, g := range p.cancels {
		for _, role := range g.roles {
			topics = append(topics, cancellerRoleTopic(namespace, role))
		}
		for user := range g.users {
			topics = append(topics, cancellerTopic(user))
		}
		if g.selector != nil {
			topics = append(topics, cancellerSelectorTopic(namespace))
		}
	}
	return topics
}

// cancelsOf gives a user's rights over what others raise outside any group, by the policy of those others.
func (m *Model) cancelsOf(n *node) (cancels map[directory.Key]directory.Rights) {
	allow := func(policy directory.Key, rights directory.Rights) {
		if rights == 0 {
			return
		}
		if cancels == nil {
			cancels = map[directory.Key]directory.Rights{}
		}
		cancels[policy] = rights
	}
	home, insider := n.object.GetNamespace(), n.subject()
	allow(directory.KeyOf(home, ""), builtIn.cancels.rights(insider))
	for _, t := range []topic{cancellerTopic(n.ref.Key), cancellerRoleTopic(home, insider.role), cancellerSelectorTopic(home)} {
		m.read(n, t)
		for found := range m.offers[t].all() {
			who := insider
			if found.object.GetNamespace() != home {
				who = subject{key: n.ref.Key, outsider: true}
			}
			allow(found.ref.Key, found.policy.cancels.rights(who))
		}
	}
	return cancels
}
