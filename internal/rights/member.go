package rights

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
)

// Bar is what keeps a user, of whom there is a resource, from doing anything anywhere.
func (w *World) Bar(user directory.Key) (Decision, bool) {
	ref := userRef(user)
	if bar, barred := w.unserved(ref, w.User(user) != nil); barred {
		return bar, true
	}
	if w.userResource(user).Spec.Disabled {
		return no(at(ref, "spec.disabled"), "the user is disabled").unless("remove spec.disabled from %s", ref), true
	}
	// Status knows of those that the caller may not read.
	for _, s := range slices.Concat(w.Outcomes[ref].Restricted.Suspensions, w.unreadSuspensions(user)) {
		if namespace, _ := user.Split(); s.ClientID == "" {
			by := at(compile.Ref{Kind: compile.Suspension, Key: directory.KeyOf(namespace, s.Name)}, "spec.user")
			return no(by, "the user is suspended").unless("kubectl mcptt resume %s", user), true
		}
	}
	return Decision{}, false
}

func (w *World) unreadSuspensions(user directory.Key) []v1alpha1.Suspension {
	if !w.Partial {
		return nil
	}
	return w.userResource(user).Status.Suspensions
}

func (w *World) unserved(ref compile.Ref, compiled bool) (Decision, bool) {
	const reason = "the %s is not served: its ID is taken or not allowed"
	noun := strings.ToLower(strings.TrimPrefix(string(ref.Kind), "MCPTT"))
	if !compiled {
		blocker := w.Outcomes[ref].Blocker
		return no(at(ref, blocker.Field), reason, noun).unless("%s", blocker.Message), true
	}
	if stalled := w.stalled(ref); stalled != nil && w.Partial {
		return no(at(ref, "status.conditions"), reason, noun).unless("%s", stalled.Message), true
	}
	return Decision{}, false
}

func (w *World) groupBar(key directory.Key) (Decision, bool) {
	ref, entry := groupRef(key), w.Entries[directory.GroupEntry(key)]
	if bar, barred := w.unserved(ref, entry != nil); barred {
		return bar, true
	}
	switch group := w.Group(key); {
	case group == nil:
		return no(at(ref, "spec.regroup.expires"), "the regroup expired at %s", entry.Group.Regroup.Expires.Format(time.RFC3339)).
			unless("set a later spec.regroup.expires in %s, or none", ref), true
	case group.TemplateOnly:
		return no(at(ref, "spec.regroupTemplate"), "the group is only a template for regroups").unless("remove spec.regroupTemplate from %s", ref), true
	}
	return Decision{}, false
}

// holders are the groups whose own entries make the user a member of a group: itself, or constituents.
func (q question) holders(group *directory.Group) (holders []*directory.Group) {
	keys := route.ReachedBy(group)
	if group.IsRegroup() {
		if _, named := group.Regroup.Named[q.user.Key]; named {
			return []*directory.Group{group}
		}
		keys = group.Constituents
	}
	for _, key := range keys {
		if part := q.Group(key); part != nil && part.Has(q.user.Key) {
			if key != group.Key && part.IsRegroup() { // a group-broadcast group may have one
				holders = append(holders, q.holders(part)...)
			} else {
				holders = append(holders, part)
			}
		}
	}
	return holders
}

func (q question) listing(group *directory.Group) compile.Listing {
	listing, _ := q.model.Listing(group.Key, q.user.Key)
	return listing
}

func (q question) membership() Decision {
	holders := q.holders(q.group)
	if len(holders) == 0 {
		return q.outside(q.group)
	}
	listing := q.listing(holders[0])
	by := at(groupRef(holders[0].Key), listing.Field)
	if holders[0] != q.group {
		return yes(by, "a member through %s, as %s", holders[0].Key, listing.Role)
	}
	return yes(by, "a member, as %s", listing.Role)
}

// reference is how a resource in the namespace of another names the user.
func (q question) reference(from directory.Key) string {
	if _, name := q.user.Key.Split(); from.SameNamespace(q.user.Key) {
		return name
	}
	return string(q.user.Key)
}

// outside says why the user is not a member of a group.
func (q question) outside(group *directory.Group) Decision {
	ref, user := groupRef(group.Key), userRef(q.user.Key)
	namespace, _ := group.Key.Split()
	consent := fmt.Sprintf("add %s to spec.allowGroupsFrom of %s", namespace, user)
	switch listing, listed := q.model.Listing(group.Key, q.user.Key); {
	case listed && !listing.Consents:
		return no(at(user, "spec.allowGroupsFrom"), "not a member: the user does not allow groups of %s", namespace).unless("%s", consent)
	case listed:
		return no(at(ref, "spec.members"), "not a member: the group has %d before them", compile.MaxMembers).unless("split %s", ref)
	}
	change := fmt.Sprintf("add {user: %s} to spec.members of %s", q.reference(group.Key), ref)
	if labels := q.labelsFor(group.Key); labels != "" {
		change += ", or label the user " + labels
	}
	if !q.user.Allows(namespace) {
		change += "; and " + consent
	}
	if len(group.Constituents) > 0 {
		return no(at(ref, "spec.groups"), "not a member: in none of the groups that it is made of").unless("%s", change)
	}
	return no(at(ref, "spec.members"), "not a member: no entry matches the user").unless("%s", change)
}

// Effects is what each entry of a group's members comes to.
func (w *World) Effects(group directory.Key) []compile.Effect { return w.model.Effects(group) }

// labelsFor gives those of the group's first plain selector that could take the user as an ordinary member: advice on
// how to join must make nobody a dispatcher, or mute.
func (q question) labelsFor(group directory.Key) string {
	resource := q.groupResource(group)
	home, _ := q.user.Key.Split()
	for _, entry := range resource.Spec.Members {
		if entry.ReceiveOnly || !slices.Contains([]v1alpha1.ParticipantType{"", v1alpha1.FirstResponder, v1alpha1.SecondResponder}, entry.ParticipantType) {
			continue
		}
		if s := entry.Selector; s != nil && len(s.MatchExpressions) == 0 && cmp.Or(string(entry.Namespace), resource.Namespace) == home {
			var labels []string
			for _, key := range slices.Sorted(maps.Keys(s.MatchLabels)) {
				labels = append(labels, key+"="+string(s.MatchLabels[key]))
			}
			return strings.Join(labels, ",")
		}
	}
	return ""
}
