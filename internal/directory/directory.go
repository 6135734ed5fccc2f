package directory

import "slices"

// Directory is the entries, indexed as a dataplane looks things up. It is not safe for concurrent use.
type Directory struct {
	system  *System
	users   map[Key]*User
	groups  map[Key]*Group
	userIDs Index // canonical identity → users
	groupID Index
	joined  Index // user → groups
	// userHosts counts the users' identities at each host.
	userHosts map[string]int
	// regroups counts them, so that a system with none does not look for any.
	regroups int
}

// New returns an empty directory.
func New() *Directory {
	return &Directory{
		system: DefaultSystem(), users: map[Key]*User{}, groups: map[Key]*Group{},
		userIDs: Index{}, groupID: Index{}, joined: Index{}, userHosts: map[string]int{},
	}
}

// Index holds keys in order under a name. Even an ID may have several: as it moves to another resource it is briefly in two.
type Index map[string][]Key

// Add does nothing if the key is there.
func (x Index) Add(name string, k Key) {
	if i, found := slices.BinarySearch(x[name], k); !found {
		x[name] = slices.Insert(x[name], i, k)
	}
}

// Remove does nothing if the key is not there.
func (x Index) Remove(name string, k Key) {
	if i, found := slices.BinarySearch(x[name], k); found {
		x[name] = slices.Delete(x[name], i, i+1)
	}
	if len(x[name]) == 0 {
		delete(x, name)
	}
}

func (x Index) first(name string) Key {
	if keys := x[name]; len(keys) > 0 {
		return keys[0]
	}
	return ""
}

// Set replaces the named entry, or removes it if e is nil, and returns the users whose rights may have changed.
func (d *Directory) Set(name string, e *Entry) (affected []Key) {
	if e == nil {
		e = &Entry{}
	}
	if key, ok := UserOf(name); ok {
		d.setUser(key, e.User)
		return []Key{key}
	}
	if key, ok := GroupOf(name); ok {
		return d.setGroup(key, e.Group)
	}
	if name == SystemEntry {
		if d.system = e.System; e.System == nil {
			d.system = DefaultSystem()
		}
	}
	return nil
}

func (d *Directory) setUser(key Key, u *User) {
	if old := d.users[key]; old != nil {
		for _, id := range old.Identities() {
			d.userIDs.Remove(Canonical(id), key)
			if d.userHosts[HostOf(id)]--; d.userHosts[HostOf(id)] == 0 {
				delete(d.userHosts, HostOf(id))
			}
		}
		delete(d.users, key)
	}
	if u != nil {
		for _, id := range u.Identities() {
			d.userIDs.Add(Canonical(id), key)
			d.userHosts[HostOf(id)]++
		}
		d.users[key] = u
	}
}

func (d *Directory) setGroup(key Key, g *Group) (affected []Key) {
	before, after := &Group{}, &Group{}
	if old := d.groups[key]; old != nil {
		before = old
		d.groupID.Remove(Canonical(old.ID), key)
		delete(d.groups, key)
	}
	if g != nil {
		after = g
		d.groupID.Add(Canonical(g.ID), key)
		d.groups[key] = g
	}
	if before.IsRegroup() {
		d.regroups--
	}
	if after.IsRegroup() {
		d.regroups++
	}
	for user := range before.Members {
		if _, stays := after.Members[user]; !stays {
			d.joined.Remove(string(user), key)
			affected = append(affected, user)
		}
	}
	// These are in what every member is told, in what every leg negotiates, or in whether the group has calls at all.
	forAll := before.ID != after.ID || before.Queueing != after.Queueing ||
		before.Regroup != after.Regroup || before.RegroupedIn != after.RegroupedIn || before.TemplateOnly != after.TemplateOnly
	for user, member := range after.Members {
		if old, was := before.Members[user]; !was || old != member || forAll {
			d.joined.Add(string(user), key)
			affected = append(affected, user)
		}
	}
	return affected
}

// System is never nil.
func (d *Directory) System() *System { return d.system }

// User is nil if there is none.
func (d *Directory) User(k Key) *User {
	if u := d.users[k]; u != nil {
		return u
	}
	return d.visitor(k)
}

// Group is nil if there is none.
func (d *Directory) Group(k Key) *Group { return d.groups[k] }

// FindUser finds a user by MCPTT ID or SIP identity, however it is spelt.
func (d *Directory) FindUser(uri string) *User { return d.users[d.userIDs.first(Canonical(uri))] }

// MayBeUser reports whether a URI is at a host where users are. Unlike FindUser it does not tell who exists.
func (d *Directory) MayBeUser(uri string) bool { return d.userHosts[HostOf(uri)] > 0 }

// FindGroup finds a group by its ID, however it is spelt.
func (d *Directory) FindGroup(uri string) *Group { return d.groups[d.groupID.first(Canonical(uri))] }

// GroupsOf lists the groups that have this member, in order. The next Set invalidates the list.
func (d *Directory) GroupsOf(user Key) []Key { return d.joined[string(user)] }

// RegroupsOf lists the regroups that have this member, in order.
func (d *Directory) RegroupsOf(user Key) (regroups []*Group) {
	if d.regroups == 0 {
		return nil
	}
	for _, key := range d.GroupsOf(user) {
		if g := d.groups[key]; g.IsRegroup() {
			regroups = append(regroups, g)
		}
	}
	return regroups
}

// Serving is the group whose call carries a group's traffic: its regroup, or else itself. It takes and gives nil.
func (d *Directory) Serving(g *Group) *Group {
	if g != nil && g.RegroupedIn != "" {
		return d.groups[g.RegroupedIn]
	}
	return g
}

// Member gives a user's standing in a group.
func (d *Directory) Member(group, user Key) (Member, bool) {
	g := d.groups[group]
	if g == nil {
		return Member{}, false
	}
	return g.Member(user)
}

// Entries is the whole directory, as it was set.
func (d *Directory) Entries() map[string]*Entry {
	entries := map[string]*Entry{SystemEntry: {System: d.system}}
	for key, user := range d.users {
		entries[UserEntry(key)] = &Entry{User: user}
	}
	for key, group := range d.groups {
		entries[GroupEntry(key)] = &Entry{Group: group}
	}
	return entries
}
