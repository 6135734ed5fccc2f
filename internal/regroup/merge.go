package regroup

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// What a regroup has where neither its order nor any group says: the defaults of an MCPTTGroup.
const (
	defaultPriority = 100
	defaultTime     = 30 * time.Second
)

// sources are the entries that a regroup is made from.
type sources struct {
	order emergency.ID
	// base is the declared regroup, or the order's template if it has one.
	base  *directory.Group
	maker *directory.User // nil if gone
	parts []*directory.Group
	users []*directory.User
}

func (s sources) equal(other sources) bool {
	return s.order == other.order && s.base == other.base && s.maker == other.maker &&
		slices.Equal(s.parts, other.parts) && slices.Equal(s.users, other.users)
}

// sourcesOf leaves out whatever has gone, or has taken back its consent, since the order was given.
func (v *View) sourcesOf(o Order) sources {
	from := sources{order: o.Number, base: v.template(o), maker: v.user(o.By)}
	from.parts, _ = v.usable(v.lent(o), 0)
	for _, key := range o.Users {
		if u := v.user(key); u != nil && u.Allows(o.namespace()) {
			from.users = append(from.users, u)
		}
	}
	return from
}

func (v *View) template(o Order) *directory.Group {
	if g := v.entered(o.Template); g != nil && g.Allows(o.namespace()) && !g.IsRegroup() {
		return g
	}
	return nil
}

func (v *View) lent(o Order) []directory.Key {
	return slices.DeleteFunc(slices.Clone(o.Groups), func(key directory.Key) bool {
		g := v.entered(key)
		return g == nil || !g.Allows(o.namespace())
	})
}

// usable sorts out the groups that can join a regroup which has so many members already.
func (v *View) usable(keys []directory.Key, members int) (parts []*directory.Group, leftOut []string) {
	for _, key := range keys {
		var why string
		switch g := v.Group(key); {
		case g == nil && v.declared[key] == nil:
			continue
		case g == nil || g.IsRegroup():
			why = "is a regroup itself"
		case g.RegroupedIn != "":
			why = "is in the regroup " + v.served[g.RegroupedIn].ID
		case g.Kind == directory.Broadcast:
			why = "is a broadcast group"
		case g.TemplateOnly:
			why = "is only a template"
		case len(parts) == MaxConstituents || members+len(g.Members) > MaxMembers:
			why = fmt.Sprintf("would take the regroup beyond %d groups or %d members", MaxConstituents, MaxMembers)
		default:
			parts, members = append(parts, g), members+len(g.Members)
			continue
		}
		leftOut = append(leftOut, v.entered(key).ID+" "+why)
	}
	return parts, leftOut
}

func declare(entered *directory.Group, parts []*directory.Group) *directory.Group {
	g := *entered
	g.Regroup = new(*entered.Regroup)
	return merge(&g, parts)
}

func carryOut(o Order, from sources) *directory.Group {
	g := settings(from)
	g.Key, g.ID, g.DisplayName, g.Owner, g.Visitors = o.Key(), o.ID, "", o.By, nil
	if o.Priority != nil {
		g.Priority = *o.Priority
	}
	if from.base == nil {
		g.SecurityLevel = o.TemplateLevel
	}
	level := *cmp.Or(o.SecurityLevel, &g.SecurityLevel)
	g.Regrouping = directory.Regrouping{SecurityLevel: level, Regroup: &directory.Regroup{
		Since: o.Since, Expires: o.Expires, Affiliate: o.Affiliate, AskedLevel: level, By: o.ByID,
	}}
	if from.base != nil {
		g.Regroup.TemplateID = from.base.ID
	}
	configured := g.Members
	g.Members = directory.Members{}
	for _, u := range from.users {
		member, listed := configured[u.Key]
		if !listed {
			member = guest(u, o.namespace())
		}
		member.ImplicitAffiliation = false
		g.Members[u.Key] = member
	}
	return merge(&g, from.parts)
}

// settings are the template's. Without one, floor control is the first constituent's, the priority is the highest of
// theirs, and the policy is that for the maker's own alerts.
func settings(from sources) directory.Group {
	if from.base != nil {
		return *from.base
	}
	g := directory.Group{Queueing: true, MaxTalkTime: defaultTime, HangTime: defaultTime, Priority: defaultPriority}
	g.Policy.EmergencyCall.HoldWhileOthersInEmergency = true
	if from.maker != nil {
		g.Policy.Alert = from.maker.Emergency.Alert
	}
	for i, part := range from.parts {
		if i == 0 {
			g.Queueing, g.MaxTalkTime, g.HangTime, g.Priority = part.Queueing, part.MaxTalkTime, part.HangTime, part.Priority
			g.Policy.EmergencyCall = part.Policy.EmergencyCall
		}
		g.Priority, g.TopOfQueue = max(g.Priority, part.Priority), g.TopOfQueue || part.TopOfQueue
	}
	return g
}

// guest is the standing of a user whom no template lists. As in any group, an outsider's own rank does not count.
func guest(u *directory.User, namespace string) directory.Member {
	if own, _ := u.Key.Split(); own == namespace {
		return directory.Member{Priority: u.Priority, Rights: u.Regrouping.GroupRights}
	}
	const raising = directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril
	return directory.Member{Priority: defaultPriority, Rights: u.Regrouping.GroupRights & raising}
}

// merge adds the constituents to a regroup that is not shared yet.
func merge(g *directory.Group, parts []*directory.Group) *directory.Group {
	g.Regroup.Named, g.Members, g.Constituents = g.Members, directory.Members{}, nil
	for _, entered := range parts {
		part := *entered
		part.RegroupedIn = g.Key
		g.Constituents, g.Regroup.Parts = append(g.Constituents, part.Key), append(g.Regroup.Parts, &part)
		g.SecurityLevel = max(g.SecurityLevel, part.SecurityLevel)
		g.Policy.Alert.AllowUnauthenticated = false // a stranger must name the constituent whose policy lets them in
		for user, theirs := range part.Members {
			ours, known := g.Members[user]
			g.Members[user] = directory.Member{
				Priority: max(ours.Priority, theirs.Priority), Rights: ours.Rights | theirs.Rights,
				ReceiveOnly: theirs.ReceiveOnly && (ours.ReceiveOnly || !known), HearsOverridden: ours.HearsOverridden || theirs.HearsOverridden,
			}
		}
	}
	for user, member := range g.Regroup.Named { // the regroup's own entry decides, but takes away no emergency button
		member.Rights |= g.Members[user].Rights
		g.Members[user] = member
	}
	return g
}
