package compile

import (
	"cmp"
	"slices"

	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const (
	// MaxMembers is the most members that a group serves.
	MaxMembers = 10_000
	// defaultPriority is also that of another namespace's user whose entry gives none.
	defaultPriority = 100
)

func (m *Model) compileGroup(n *node, group *v1alpha1.MCPTTGroup, out *Outcome) *directory.Group {
	policy := m.policyOf(n, group.Spec.EmergencyPolicy, out)
	members, leftOut := directory.Members{}, map[directory.Key]bool{}
	for i, entry := range group.Spec.Members {
		users := m.usersOf(n, i, entry, out)
		if len(members)+len(users) > MaxMembers {
			slices.SortFunc(users, oldestFirst) // so that a new user does not push out a member
		}
		for _, user := range users {
			switch _, decided := members[user.ref.Key]; {
			case decided:
			case len(members) == MaxMembers:
				leftOut[user.ref.Key] = true
			default:
				members[user.ref.Key] = standing(group, entry, user, policy)
			}
		}
	}
	if len(leftOut) > 0 {
		out.Unresolved = slices.Insert(out.Unresolved, 0, problem(v1alpha1.ReasonTooManyMembers,
			"a group serves at most %d members, so the last %d are left out: split the group", MaxMembers, len(leftOut)).at("spec.members", Ref{}))
	}
	out.ID, out.Members = n.ids[0], len(members)
	switch {
	case n.lost:
	case group.Spec.RegroupTemplate: // it takes no alert
		m.setAudience(n.ref.Key, &audience{})
	default:
		m.setAudience(n.ref.Key, new(m.audienceOf(n, members, policy)))
	}
	return &directory.Group{
		Key: n.ref.Key, ID: n.ids[0], DisplayName: string(group.Spec.DisplayName), Members: members,
		Queueing:    ptr.Deref(group.Spec.Floor.Queueing, true),
		MaxTalkTime: duration(group.Spec.Floor.MaxTalkTime),
		HangTime:    duration(group.Spec.HangTime),
		Priority:    uint8(ptr.Deref(group.Spec.Priority, defaultPriority)),
		TopOfQueue:  group.Spec.TopOfQueue,
		Policy:      policy.common,

		Provisioning: groupProvisioning(group.Spec.Provisioning),

		Kind: groupKinds[group.Spec.Type], Owner: m.ownerOf(n, group, out), Setup: setupOf(group),
		MaxDuration: duration(group.Spec.MaxDuration), MaxParticipants: int(group.Spec.MaxParticipants),
	}
}

// usersOf gives the users that a group's i-th entry makes members.
func (m *Model) usersOf(group *node, i int, entry v1alpha1.Member, out *Outcome) []*node {
	home := group.object.GetNamespace()
	var ref Ref
	fail := func(p Problem) []*node {
		out.Unresolved = append(out.Unresolved, p.at(entryField(i, entry), ref))
		return nil
	}
	if namesPartner(entry) {
		return nil
	}
	if entry.User == "" {
		selector, err := parseSelector(entry.Selector)
		if err != nil {
			return fail(problem(v1alpha1.ReasonInvalidSelector, "members[%d].selector matches nobody: %v", i, err))
		}
		// Those who do not consent go unnamed: the message would give away another organisation's roster.
		users := m.selectUsers(group, cmp.Or(string(entry.Namespace), home), selector)
		return slices.DeleteFunc(users, func(user *node) bool { return user.lost || !consents(user, home) })
	}
	ref = Ref{User, Resolve(home, entry.User)}
	switch user := m.lookUp(group, ref); {
	case user == nil:
		return fail(problem(v1alpha1.ReasonUserNotFound, "%s does not exist", ref))
	case !consents(user, home):
		return fail(problem(v1alpha1.ReasonUserNotAllowed, "%s does not list %s in allowGroupsFrom", ref, home))
	case user.lost:
		return fail(problem(v1alpha1.ReasonUserNotServed, "%s is not served, because its ID is taken or not allowed", ref))
	default:
		return []*node{user}
	}
}

func (n *node) user() *v1alpha1.MCPTTUser { return n.object.(*v1alpha1.MCPTTUser) }

// subject is a user as their own namespace sees them.
func (n *node) subject() subject {
	return subject{key: n.ref.Key, role: n.user().Spec.ParticipantType, labels: n.user().Labels}
}

func consents(n *node, namespace string) bool {
	return n.user().Namespace == namespace || slices.Contains(n.user().Spec.AllowGroupsFrom, v1alpha1.Namespace(namespace))
}

// rank believes nothing that an outsider's resource says, for another organisation writes it.
func rank(group *v1alpha1.MCPTTGroup, entry v1alpha1.Member, n *node) (priority int32, who subject) {
	priority, who = defaultPriority, subject{key: n.ref.Key, role: v1alpha1.FirstResponder, outsider: true}
	if user := n.user(); user.Namespace == group.Namespace {
		priority = ptr.Deref(user.Spec.Priority, priority)
		who = n.subject()
	}
	who.role = cmp.Or(entry.ParticipantType, who.role)
	return ptr.Deref(entry.Priority, priority), who
}

func standing(group *v1alpha1.MCPTTGroup, entry v1alpha1.Member, n *node, policy *policy) directory.Member {
	priority, who := rank(group, entry, n)
	return directory.Member{
		Priority:            uint8(priority),
		ParticipantType:     storedType(who.role),
		ReceiveOnly:         entry.ReceiveOnly,
		ImplicitAffiliation: ptr.Deref(entry.ImplicitAffiliation, group.Spec.ImplicitAffiliation),
		HearsOverridden:     entry.HearsOverridden,
		Required:            entry.Required,
		Rights:              policy.inGroup.rights(who),
	}
}
