package rights

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
)

// ownPart is the group itself or, for a group-broadcast group, the user's first constituent. A pod prefers one that
// the radio is affiliated to.
func (q question) ownPart(group *directory.Group) *directory.Group {
	for _, key := range route.ReachedBy(group) {
		if part := q.Group(key); part != nil && part.Has(q.user.Key) {
			return part
		}
	}
	return group
}

// serving is where the user's emergency in a group is served.
func (q question) serving(group *directory.Group) *directory.Group {
	return route.Serving(q, q.user, q.ownPart(group))
}

// alertTarget is the no of a user whose alerts the administrator has sent elsewhere.
func (q question) alertTarget() (Decision, bool) {
	user, targets := userRef(q.user.Key), q.user.Emergency
	field, to := "spec.emergency.user", targets.User
	if fixed := q.Group(targets.Group); fixed != nil && q.serving(fixed) != q.serving(q.group) {
		field, to = "spec.emergency.group", fixed.Key
	}
	if to == "" {
		return Decision{}, false
	}
	return no(at(user, field), "their alerts all go to %s", to).instead(to).unless("remove %s from %s, and the radio chooses", field, user), true
}

// raise, like cancel, takes its yes or no from the rules alone. The rest only looks for the words.
func (q question) raise(p Procedure) Decision {
	group := q.serving(q.group)
	if len(q.holders(q.group)) == 0 { // a regroup may take it all the same, but not for this group
		return q.outside(q.group)
	}
	if d, elsewhere := q.alertTarget(); elsewhere && p.Raise == Alert {
		return d
	}
	home, granted := q.tryRaising(p, q.user, group, q.group.Key)
	if !granted {
		return q.mayNotRaise(p, group).judged(false)
	}
	d := q.byPolicy(q.Group(home), p.raises)
	if home != q.group.Key {
		d.Reason += "; recorded in " + string(home)
	}
	return d.judged(true)
}

func (q question) mayNotRaise(p Procedure, group *directory.Group) Decision {
	if group.RightsOf(q.user.Key).Has(p.raises) { // then it is not the policy that refuses
		user, field, to := userRef(q.user.Key), "spec.emergency.group", q.user.Emergency.Group
		if p.Raise == PerilCall {
			field, to = "spec.emergency.imminentPerilGroup", q.user.Emergency.ImminentPerilGroup
		}
		return no(at(user, field), "they make such calls only in %s", to).unless("remove %s from %s, and the radio chooses", field, user)
	}
	if own := q.ownPart(q.group); !own.IsRegroup() {
		return q.byPolicy(own, p.raises)
	}
	return q.byPolicy(q.holders(group)[0], p.raises)
}

// cancel is a yes in a regroup only if it is one in each group that keeps records for it.
func (q question) cancel(p Procedure) Decision {
	own := q.ownPart(q.group)
	group, homes := cmp.Or(q.Group(own.RegroupedIn), own), []*directory.Group{own}
	if own.IsRegroup() && len(own.Regroup.Parts) > 0 {
		if homes = slices.Clone(own.Regroup.Parts); len(own.Regroup.Named) > 0 {
			homes = append(homes, own)
		}
	}
	var allowed, barred []*directory.Group
	for _, home := range homes {
		if q.tryCancelling(p, q.user, group, home.Key) {
			allowed = append(allowed, home)
		} else {
			barred = append(barred, home)
		}
	}
	if len(barred) == 0 {
		return q.mayCancelIn(p, allowed[0], group).judged(true)
	}
	var d Decision
	if holders := q.holders(barred[0]); len(holders) == 0 {
		d = q.outside(barred[0])
	} else {
		d = q.byPolicy(holders[0], p.cancels)
	}
	if len(allowed) > 0 {
		var names []string
		for _, home := range allowed {
			names = append(names, string(home.Key))
		}
		d.Reason = "only what is recorded in " + strings.Join(names, ", ") + "; in " + string(barred[0].Key) + ", " + d.Reason
	}
	return d.judged(false)
}

// mayCancelIn finds which of the ways to the right is the user's.
func (q question) mayCancelIn(p Procedure, home, group *directory.Group) Decision {
	if holders := q.holders(home); len(holders) > 0 {
		if d := q.byPolicy(holders[0], p.cancels); d.Allowed {
			return d
		}
	}
	if policy, field := q.model.Watching(home.Key, q.user.Key); field != "" && p.Cancel == CancelAlert {
		return yes(at(policy, field), "told of the group's alerts, and so may cancel them")
	}
	return q.byPolicy(group, p.cancels) // the regroup's own entry
}

func (w *World) ruleSource(group directory.Key, right directory.Rights) Source {
	rule := w.model.Rule(group, right)
	if rule.Policy.Kind == "" {
		return Source{Default: true}
	}
	by := at(rule.Policy, rule.Field)
	by.Default = rule.Default
	return by
}

// byPolicy is what the policy of a group says of a user whom the group lists.
func (q question) byPolicy(group *directory.Group, right directory.Rights) Decision {
	rule, listing, by := q.model.Rule(group.Key, right), q.listing(group), q.ruleSource(group.Key, right)
	switch term := rule.Term(listing); {
	case term != "" && rule.Default && strings.HasSuffix(rule.Field, "initiators"):
		return yes(by, "every member may")
	case term == "participantTypes":
		return yes(by, "the type %s may", listing.Role)
	case term == "users":
		return yes(by, "the user is named")
	case term == "selector":
		return yes(by, "the user's labels match")
	case rule.Disabled:
		return no(by, "nobody may").unless("remove %s from %s", rule.Field, rule.Policy)
	case rule.Default:
		policy := "a policy for the group"
		if rule.Policy.Kind != "" {
			policy = rule.Policy.String()
		}
		return no(by, "only the control room may, not a %s", listing.Role).unless("give the user a first entry with participantType: Dispatcher in %s, or set %s in %s",
			groupRef(group.Key), rule.Field, policy)
	}
	d := no(by, "it leaves out this %s", listing.Role).unless("add %s to %s.users of %s", q.reference(rule.Policy.Key), rule.Field, rule.Policy)
	if listing.Outsider {
		d.Reason += " of another namespace"
	}
	return d
}
