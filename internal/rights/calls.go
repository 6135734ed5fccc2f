package rights

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
)

// inCalls decides the rights of ordinary calls.
func (q question) inCalls(right Right) Decision {
	d := q.membership()
	switch {
	case right == Broadcast, right != Listen && q.group.Kind == directory.Broadcast:
		d = q.broadcast()
	case right == Talk && d.Allowed:
		d = q.talk()
	}
	if moved, is := q.regrouped(); is && d.Allowed {
		return moved
	}
	return d
}

// regrouped is the no of a group whose calls a regroup has taken over.
func (q question) regrouped() (Decision, bool) {
	if into := q.group.RegroupedIn; into != "" {
		return no(at(groupRef(into), "spec.groups"), "regrouped: its calls are those of %s", into).instead(into).
			unless("end the regroup, or see: kubectl mcptt why %s %s", q.user.Key, into), true
	}
	for _, made := range q.groupResource(q.group.Key).Status.Regroups {
		if made.Name == "" { // from a radio, so only status has it
			return no(at(groupRef(q.group.Key), "status.regroups"), "regrouped: its calls are those of %s", made.GroupID).instead(directory.Key(made.GroupID)).
				unless("have %s remove the regroup, from a radio", made.CreatedBy), true
		}
	}
	return Decision{}, false
}

func (q question) talk() Decision {
	holders := q.holders(q.group)
	if member, _ := q.group.Member(q.user.Key); member.ReceiveOnly {
		return q.receiveOnly(holders[0])
	}
	// A regroup gives the best of the user's standings.
	best := holders[slices.IndexFunc(holders, func(g *directory.Group) bool { return !g.Members[q.user.Key].ReceiveOnly })]
	return yes(at(groupRef(best.Key), q.listing(best).Field), "not receive-only; floor priority %d", q.group.Members[q.user.Key].Priority)
}

func (q question) receiveOnly(holder *directory.Group) Decision {
	ref, listing := groupRef(holder.Key), q.listing(holder)
	d := no(at(ref, listing.Entry+".receiveOnly"), "the member is receive-only")
	if listing.Spec.User == "" {
		return d.unless("put {user: %s} before %s of %s, for the first entry that matches decides", q.reference(holder.Key), listing.Entry, ref)
	}
	return d.unless("remove receiveOnly from %s of %s", listing.Entry, ref)
}

func (q question) broadcast() Decision {
	group, user := groupRef(q.group.Key), userRef(q.user.Key)
	switch verdict, via := route.Broadcast(q, q.user, q.group); {
	case verdict == route.ByOwner:
		return yes(at(group, "spec.owner"), "the group's owner")
	case verdict == route.ByPermission:
		return yes(at(user, "spec.permissions"), "a member with the permission BroadcastCall")
	case verdict == route.NoPermission:
		return no(at(user, "spec.permissions"), "neither the owner nor permitted BroadcastCall").
			unless("add BroadcastCall to spec.permissions of %s, or make them the group's spec.owner", user)
	case verdict == route.ReceiveOnly:
		return q.receiveOnly(q.holders(q.Group(via))[0])
	case len(q.holders(q.group)) > 0:
		return no(at(group, "spec.owner"), "of another namespace, and only in a constituent").
			unless("make the user the spec.owner of %s, or one of its own members with the permission BroadcastCall", group)
	}
	return q.outside(q.group)
}
