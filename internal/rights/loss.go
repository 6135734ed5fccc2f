package rights

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
)

// Lost is what a change takes from a user.
type Lost string

// What can be lost, from the gravest.
const (
	// LostService is of a user who is removed, shut out, or left with no way to log in.
	LostService Lost = "service"
	// LostID is of a user whose radios are programmed with an ID that is no longer theirs.
	LostID     Lost = "id"
	LostButton Lost = "button"
	LostGroup  Lost = "group"
	LostRights Lost = "rights"
)

var gravestFirst = []Lost{LostService, LostID, LostButton, LostGroup, LostRights}

// Loss is one cause with all whom it costs the same.
type Loss struct {
	Lost   Lost            `json:"lost"`
	Group  directory.Key   `json:"group,omitempty"`
	Rights []Right         `json:"rights,omitempty"`
	Users  []directory.Key `json:"users"`
	Reason string          `json:"reason"`
	// DecidedBy is zero where no one field does.
	DecidedBy Source `json:"decidedBy,omitzero"`
}

type lossKey struct {
	lost           Lost
	group          directory.Key
	rights, reason string
	by             Source
}

// comparison gathers what is lost between two worlds.
type comparison struct {
	before, after *World
	losses        map[lossKey]*Loss
	// staying are the users who are on the air in both, with true for those whose own settings could cost them a right.
	staying map[directory.Key]bool
}

// Losses lists what users who were on the air before cannot do after. Step is told of each group that is done.
func Losses(before, after *World, step func(done, total int)) (all []Loss) {
	c := comparison{before, after, map[lossKey]*Loss{}, map[directory.Key]bool{}}
	for _, user := range before.Keys(compile.User) {
		if before.OnAir(user) {
			c.compareUser(user)
		}
	}
	groups := before.Keys(compile.Group)
	for i, key := range groups {
		if group := before.Group(key); group != nil && !group.TemplateOnly {
			c.compareGroup(group)
		}
		step(i+1, len(groups))
	}
	for _, loss := range c.losses {
		slices.Sort(loss.Users)
		all = append(all, *loss)
	}
	slices.SortFunc(all, func(a, b Loss) int {
		return cmp.Or(slices.Index(gravestFirst, a.Lost)-slices.Index(gravestFirst, b.Lost), cmp.Compare(a.Group, b.Group),
			cmp.Compare(a.Users[0], b.Users[0]), slices.Compare(a.Rights, b.Rights), cmp.Compare(a.Reason, b.Reason))
	})
	return all
}

func (c comparison) add(user directory.Key, l Loss) {
	key := lossKey{lost: l.Lost, group: l.Group, reason: l.Reason, by: l.DecidedBy}
	for _, right := range l.Rights {
		key.rights += string(right) + " "
	}
	if c.losses[key] == nil {
		c.losses[key] = &l
	}
	c.losses[key].Users = append(c.losses[key].Users, user)
}

func (c comparison) compareUser(key directory.Key) {
	ref := userRef(key)
	if c.after.Resources[ref] == nil {
		c.add(key, Loss{Lost: LostService, Reason: "the MCPTTUser is removed"})
		return
	}
	if bar, barred := c.after.Bar(key); barred {
		c.add(key, Loss{Lost: LostService, Reason: bar.Reason, DecidedBy: bar.DecidedBy})
		return
	}
	old, user := c.before.User(key), c.after.User(key)
	if c.before.CanLogIn(key) && !c.after.CanLogIn(key) {
		c.add(key, Loss{Lost: LostService, Reason: "no password, token provider or trusted proxy is left to log in with", DecidedBy: at(ref, "spec.passwordSecretRef")})
	}
	if !user.Is(old.ID) {
		loss := Loss{Lost: LostID, Reason: "the default MCPTT ID changes with the system's domain"}
		if c.before.userResource(key).Spec.MCPTTID != c.after.userResource(key).Spec.MCPTTID {
			loss.Reason, loss.DecidedBy = old.ID+" becomes "+user.ID, at(ref, "spec.mcpttID")
		}
		c.add(key, loss)
	}
	if was, is := c.before.Reach(key), c.after.Reach(key); worse(was.Reason, is.Reason) {
		c.add(key, Loss{Lost: LostButton, Reason: is.Message})
	}
	c.staying[key] = old.Permissions&^user.Permissions != 0 || c.targets(c.before, old) != c.targets(c.after, user)
}

// worse reports whether a button ceases to work, or one that worked for alerts ceases to work for them too.
func worse(was, is string) bool {
	alerting := was == v1alpha1.ReasonReachable || was == v1alpha1.ReasonCallNotAllowed || was == v1alpha1.ReasonNoSuchTarget
	return alerting && is != was && is != v1alpha1.ReasonReachable
}

func (comparison) targets(w *World, user *directory.User) [2]directory.Key {
	e := route.WithServedTargets(w, user).Emergency
	return [2]directory.Key{e.Group, e.ImminentPerilGroup}
}

// concerned are all who can have a right in a group.
func (w *World) concerned(group *directory.Group) sets.Set[directory.Key] {
	users := sets.New(group.Owner)
	for _, key := range slices.Concat([]directory.Key{group.Key, group.RegroupedIn}, group.Constituents) {
		if part := w.Group(key); part != nil {
			users.Insert(slices.Collect(maps.Keys(part.Members))...).Insert(part.Policy.Alert.AlsoNotify...).Insert(part.Policy.Alert.EscalateTo...)
		}
	}
	return users
}

// alike reports whether two groups are such that only a member's own entry and settings can make a difference.
func alike(a, b *directory.Group) bool {
	plain := func(g *directory.Group) bool {
		return g != nil && !g.IsRegroup() && g.RegroupedIn == "" && len(g.Constituents) == 0 && !g.TemplateOnly
	}
	return plain(a) && plain(b) && a.Kind == b.Kind && a.Owner == b.Owner
}

func (c comparison) compareGroup(old *directory.Group) {
	group := c.after.Group(old.Key)
	same := alike(old, group)
	for user := range c.before.concerned(old) {
		edited, stays := c.staying[user]
		if !stays {
			continue
		}
		if same && !edited && old.Has(user) == group.Has(user) && old.Watches(user) == group.Watches(user) &&
			old.RightsOf(user) == group.RightsOf(user) && old.Members[user].ReceiveOnly == group.Members[user].ReceiveOnly {
			continue
		}
		c.compareStanding(user, old.Key)
	}
}

func (c comparison) compareStanding(user, group directory.Key) {
	if c.after.Resources[groupRef(group)] == nil {
		if len(question{c.before, c.before.User(user), nil}.holders(c.before.Group(group))) > 0 {
			c.add(user, Loss{Lost: LostGroup, Group: group, Reason: "the MCPTTGroup is removed"})
		}
		return
	}
	was, is := c.before.Ask(user, group), c.after.Ask(user, group)
	if was.Member.Allowed && !is.Member.Allowed {
		c.add(user, Loss{Lost: LostGroup, Group: group, Reason: strings.TrimPrefix(is.Member.Reason, "not a member: "), DecidedBy: is.Member.DecidedBy})
		return
	}
	byCause := map[Decision][]Right{}
	for i, answer := range is.Answers {
		if was.Answers[i].Allowed && !answer.Allowed && answer.Instead == "" && answer.Right != CancelOwn {
			cause := Decision{Reason: answer.Reason, DecidedBy: answer.DecidedBy}
			byCause[cause] = append(byCause[cause], answer.Right)
		}
	}
	for cause, lost := range byCause {
		c.add(user, Loss{Lost: LostRights, Group: group, Rights: lost, Reason: cause.Reason, DecidedBy: cause.DecidedBy})
	}
}
