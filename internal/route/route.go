// Package route says in which group a request is served, and who may broadcast, as far as the directory alone decides
// that. The dataplane and `kubectl mcptt why` share it. It does no I/O and has no clock.
package route

import "github.com/mcptt-operator/mcptt-operator/internal/directory"

// Groups has the groups as radios meet them, with regroups worked in.
type Groups interface {
	// Group is nil if there is none.
	Group(directory.Key) *directory.Group
}

// Serving is the group in which a user's emergency in a group, which may be nil, is served: its regroup if it has
// one. A partner's user is in no regroup, and stays in the constituent.
func Serving(groups Groups, user *directory.User, group *directory.Group) *directory.Group {
	if group != nil && group.RegroupedIn != "" {
		if serving := groups.Group(group.RegroupedIn); serving != nil && serving.Has(user.Key) {
			return serving
		}
	}
	return group
}

// WithServedTargets leaves a user free to choose where the administrator's choice is a regroup that has expired.
func WithServedTargets(groups Groups, user *directory.User) *directory.User {
	free := *user
	for _, target := range []*directory.Key{&free.Emergency.Group, &free.Emergency.ImminentPerilGroup} {
		if !target.Foreign() && groups.Group(*target) == nil {
			*target = ""
		}
	}
	return &free
}

// ReachedBy gives a group and, if it is a group-broadcast group, its constituents.
func ReachedBy(group *directory.Group) []directory.Key {
	if group.Kind != directory.Broadcast || group.IsRegroup() {
		return []directory.Key{group.Key}
	}
	return append([]directory.Key{group.Key}, group.Constituents...)
}

// Verdict says why a user may broadcast to a group, or why not.
type Verdict uint8

// The verdicts. The last two allow it.
const (
	Outsider Verdict = iota
	ReceiveOnly
	NoPermission
	ByPermission
	ByOwner
)

// Broadcast judges a user's broadcast to a group, and gives the group whose membership counted.
func Broadcast(groups Groups, user *directory.User, group *directory.Group) (verdict Verdict, via directory.Key) {
	if group.Owner == user.Key {
		return ByOwner, group.Key
	}
	for _, key := range ReachedBy(group) {
		part := groups.Group(key)
		if part == nil {
			continue
		}
		// Being in a constituent is not enough for an outsider, whose permissions another organisation writes.
		switch member, is := part.Member(user.Key); {
		case !is || key != group.Key && !group.Key.SameNamespace(user.Key):
		case member.ReceiveOnly:
			verdict, via = ReceiveOnly, key
		case !user.Permissions.Has(directory.BroadcastCall):
			verdict, via = NoPermission, key
		default:
			return ByPermission, key
		}
	}
	return verdict, via
}
