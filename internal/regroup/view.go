package regroup

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// Moment is what decides whether a regroup has expired.
type Moment struct {
	Now time.Time
	// Holds reports whether an emergency stands that has no group but this regroup.
	Holds func(directory.Key) bool
}

// Phase is how far a regroup has come.
type Phase uint8

// The phases.
const (
	Active Phase = iota
	// Overdue is served beyond its expiry, for an emergency.
	Overdue
	Expired
)

func (m Moment) phase(key directory.Key, expires time.Time) Phase {
	switch {
	case expires.IsZero() || expires.After(m.Now):
		return Active
	case m.Holds(key):
		return Overdue
	}
	return Expired
}

// Standing is what has become of a declared regroup.
type Standing struct {
	Phase Phase
	// Empty says that it is served, but has no members.
	Empty bool
	// LeftOut says, of each constituent that it does not have, why.
	LeftOut []string
}

// View is the directory with the regroups worked in. It is not safe for concurrent use.
type View struct {
	book     *Book
	entries  map[string]*directory.Entry
	ids      map[string]int // how many entries have each canonical ID
	declared map[directory.Key]*directory.Group

	resolution
	// idleSince is since when this copy has seen each order beaten or expired.
	idleSince map[emergency.ID]time.Time
}

// resolution is all that is worked out anew when anything changes.
type resolution struct {
	// served are the groups that differ from their entries: regroups, which are nil once expired, and constituents.
	served    map[directory.Key]*directory.Group
	made      map[directory.Key]made
	standings map[directory.Key]Standing
	phases    map[emergency.ID]Phase
	// holders are the orders that are served, by canonical ID.
	holders map[string]emergency.ID
	// beaten are the orders that are not, because an older order has their ID or one of their groups.
	beaten []Order
}

// NewView returns a view of nothing.
func NewView() *View {
	return &View{book: NewBook(), entries: map[string]*directory.Entry{}, ids: map[string]int{}, declared: map[directory.Key]*directory.Group{}}
}

// Book has the orders. What is merged into it shows at the next Update.
func (v *View) Book() *Book { return v.book }

// Entries is the directory as it was given.
func (v *View) Entries() map[string]*directory.Entry { return maps.Clone(v.entries) }

// Group is a group as radios meet it, or nil.
func (v *View) Group(key directory.Key) *directory.Group {
	if g, differs := v.served[key]; differs {
		return g
	}
	return v.entered(key)
}

// Standings has each declared regroup, served or not. The next Update leaves the map as it is.
func (v *View) Standings() map[directory.Key]Standing { return v.standings }

func (v *View) entered(key directory.Key) *directory.Group {
	if e := v.entries[directory.GroupEntry(key)]; e != nil {
		return e.Group
	}
	return nil
}

func (v *View) user(key directory.Key) *directory.User {
	if e := v.entries[directory.UserEntry(key)]; e != nil {
		return e.User
	}
	return nil
}

// Update takes changes to the directory, if there are any, and gives the changes to what radios meet. With full, both
// are all of it. A regroup that has gone is named with a nil entry even then.
func (v *View) Update(entries map[string]*directory.Entry, full bool, at Moment) map[string]*directory.Entry {
	if full {
		clear(v.entries)
		clear(v.ids)
		clear(v.declared)
	}
	for name, entry := range entries {
		v.set(name, entry)
	}
	before := v.served
	if len(before)+len(v.declared)+len(v.book.orders)+len(v.phases) == 0 {
		return entries
	}
	v.resolve(at)
	changes := map[string]*directory.Entry{}
	maps.Copy(changes, entries)
	for key := range before {
		if _, differs := v.served[key]; !differs {
			changes[directory.GroupEntry(key)] = v.entries[directory.GroupEntry(key)]
		}
	}
	for key, g := range v.served {
		name := directory.GroupEntry(key)
		_, given := entries[name]
		if old, was := before[key]; full || given || !was || old != g {
			if changes[name] = nil; g != nil {
				changes[name] = &directory.Entry{Group: g}
			}
		}
	}
	return changes
}

func (v *View) set(name string, entry *directory.Entry) {
	v.count(v.entries[name], -1)
	v.count(entry, +1)
	if v.entries[name] = entry; entry == nil {
		delete(v.entries, name)
	}
	if key, ok := directory.GroupOf(name); ok {
		if delete(v.declared, key); entry != nil && entry.Group.IsRegroup() {
			v.declared[key] = entry.Group
		}
	}
}

func (v *View) count(entry *directory.Entry, n int) {
	var ids []string
	switch {
	case entry == nil:
	case entry.User != nil:
		ids = entry.User.Identities()
	case entry.Group != nil:
		ids = []string{entry.Group.ID}
	case entry.System != nil:
		ids = []string{entry.System.PSI()}
	}
	for _, id := range ids {
		id = directory.Canonical(id)
		if v.ids[id] += n; v.ids[id] == 0 {
			delete(v.ids, id)
		}
	}
}

// Due reports whether time, or an emergency, has changed anything since the last Update.
func (v *View) Due(at Moment) bool {
	for key, g := range v.declared {
		if at.phase(key, g.Regroup.Expires) != v.standings[key].Phase {
			return true
		}
	}
	for number, o := range v.book.orders {
		if !o.Expires.IsZero() && at.phase(o.Key(), o.Expires) != v.phases[number] {
			return true
		}
	}
	return false
}

// resolve gives each group to one regroup at most. Declared ones choose before those that were ordered, and the older
// before the younger.
func (v *View) resolve(at Moment) {
	earlier := v.made
	v.resolution = resolution{
		served: map[directory.Key]*directory.Group{}, made: map[directory.Key]made{}, standings: map[directory.Key]Standing{},
		phases: map[emergency.ID]Phase{}, holders: map[string]emergency.ID{},
	}
	oldestFirst := func(a, b *directory.Group) int {
		return cmp.Or(a.Regroup.Since.Compare(b.Regroup.Since), cmp.Compare(a.Key, b.Key))
	}
	for _, g := range slices.SortedFunc(maps.Values(v.declared), oldestFirst) {
		standing, from := Standing{Phase: at.phase(g.Key, g.Regroup.Expires)}, sources{base: g}
		if v.served[g.Key] = nil; standing.Phase != Expired {
			from.parts, standing.LeftOut = v.usable(g.Constituents, len(g.Members))
			v.serve(g.Key, from, earlier, func() *directory.Group { return declare(g, from.parts) })
			standing.Empty = len(v.served[g.Key].Members) == 0
		}
		v.standings[g.Key] = standing
	}
	for _, o := range v.book.oldestFirst() {
		if v.phases[o.Number] = at.phase(o.Key(), o.Expires); v.phases[o.Number] == Expired {
			continue
		}
		if rival, err := v.conflict(o); err == nil {
			from := v.sourcesOf(o)
			v.serve(o.Key(), from, earlier, func() *directory.Group { return carryOut(o, from) })
			v.holders[directory.Canonical(o.ID)] = o.Number
		} else if rival {
			v.beaten = append(v.beaten, o)
		}
	}
}

// made is a regroup with what it was made from. Entries never change, so while those are the same, so is it.
type made struct {
	from  sources
	group *directory.Group
}

func (v *View) serve(key directory.Key, from sources, earlier map[directory.Key]made, build func() *directory.Group) {
	m, known := earlier[key]
	if !known || !m.from.equal(from) {
		m = made{from, build()}
	}
	v.made[key], v.served[key] = m, m.group
	for _, part := range m.group.Regroup.Parts {
		v.served[part.Key] = part
	}
}

// An order that is not served is ended only once this copy has seen it so for a while: the removal of its rival, or an
// emergency that holds it, may still be on its way, above all to a pod that has just started.
const (
	beatenFor  = 5 * time.Second
	expiredFor = time.Minute
)

// Spent gives the end of the orders that will not be served again.
func (v *View) Spent(now time.Time) Delta {
	var spent []Order
	since := map[emergency.ID]time.Time{}
	idle := func(o Order, patience time.Duration) {
		if since[o.Number] = cmp.Or(v.idleSince[o.Number], now); now.Sub(since[o.Number]) >= patience {
			spent = append(spent, o)
		}
	}
	for _, o := range v.beaten {
		idle(o, beatenFor)
	}
	for number, o := range v.book.orders {
		if v.phases[number] == Expired {
			idle(o, expiredFor)
		}
	}
	v.idleSince = since
	return ending(spent...)
}
