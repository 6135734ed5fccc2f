package xcap

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

func shelfOf(all entries, renderings func(document.Kind)) *shelf {
	s := newShelf(renderings)
	for name, entry := range all {
		s.set(name, entry)
	}
	s.takeNews()
	return s
}

func everythingOf(s *shelf, user directory.Key) map[string]string {
	return s.etags(user, []string{profileOf(user), uePath, servicePath, initialPath, document.Groups.Path()}, nil, "/")
}

var (
	someUsers  = []directory.Key{"ems/ann", "ems/bob", "fire/cat"}
	someGroups = []directory.Key{"ems/north", "ems/south", "fire/engines"}
)

// anyEntry changes one thing or several, or is nil.
func anyEntry(t *rapid.T, name string, old *directory.Entry) *directory.Entry {
	text := func() string { return rapid.SampledFrom([]string{"", "A1", "B2"}).Draw(t, "text") }
	one := func(of []directory.Key) directory.Key { return rapid.SampledFrom(of).Draw(t, "key") }
	some := func(of []directory.Key) []directory.Key {
		return rapid.SliceOfNDistinct(rapid.SampledFrom(of), 0, len(of), rapid.ID).Draw(t, "keys")
	}
	edit := func(edits ...func()) {
		for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(edits)-1), 1, 4).Draw(t, "edits") {
			edits[i]()
		}
	}
	if rapid.IntRange(0, 9).Draw(t, "fate") == 9 {
		return nil
	}
	if key, ok := directory.UserOf(name); ok {
		u := newUser(key)
		if old != nil {
			*u = *old.User
		}
		edit(func() { u.DisplayName = text() }, func() { u.ID = idOf(key) + text() }, func() { u.Disabled = text() == "B2" },
			func() { u.Provisioning.UserInfoID = text() }, func() { u.Provisioning.RelayGroups = some(someGroups) },
			func() { u.Provisioning.ScanLists = []directory.ScanList{{Groups: some(someGroups)}} },
			func() { u.Emergency.User = one(someUsers) }, func() { u.Emergency.PrivateCallTo = one(someUsers) },
			func() { u.Emergency.Group = one(someGroups) }, func() { u.Emergency.ImminentPerilGroup = one(someGroups) })
		return &directory.Entry{User: u}
	}
	if key, ok := directory.GroupOf(name); ok {
		g := newGroup(key, someUsers...)
		if old != nil {
			*g = *old.Group
		}
		edit(func() { g.DisplayName = text() }, func() { g.ID = idOf(key) + text() }, func() { g.Members = newGroup(key, some(someUsers)...).Members },
			func() { g.Provisioning.Layer2GroupID = text() }, func() { g.Provisioning.RelayServiceCode = text() }, func() { g.Priority += 50 },
			func() { g.Owner = one(someUsers) }, func() { g.TemplateOnly = !g.TemplateOnly }, func() { g.MaxParticipants++ },
			func() { g.Constituents, g.Regroup = some(someGroups), &directory.Regroup{By: text()} }, func() { g.RegroupedIn = one(someGroups) })
		return &directory.Entry{Group: g}
	}
	system := directory.DefaultSystem()
	system.Domain, system.Provisioning.NormalPPPP = "example"+text(), len(text())
	return &directory.Entry{System: system}
}

// Whatever is edited, a shelf gives what a new one would, and names every user for whom that has changed.
func TestNothingStaleIsKept(t *testing.T) {
	names := []string{directory.SystemEntry}
	for i := range someUsers {
		names = append(names, directory.UserEntry(someUsers[i]), directory.GroupEntry(someGroups[i]))
	}
	rapid.Check(t, func(t *rapid.T) {
		all, known := entries{}, map[directory.Key]map[string]string{}
		kept := shelfOf(nil, func(document.Kind) {})
		for _, name := range append(names, rapid.SliceOfN(rapid.SampledFrom(names), 20, 30).Draw(t, "entries")...) {
			all[name] = anyEntry(t, name, all[name])
			kept.set(name, all[name])
			told, everybody := kept.takeNews()
			fresh := shelfOf(all, kept.renderings)
			for _, user := range someUsers {
				now := everythingOf(fresh, user)
				if got := everythingOf(kept, user); !maps.Equal(got, now) {
					t.Fatalf("after %s, %s has %v, want %v", name, user, got, now)
				}
				if !maps.Equal(known[user], now) && !everybody && !slices.Contains(told, user) {
					t.Fatalf("after %s, %s is not told", name, user)
				}
				known[user] = now
			}
		}
	})
}

func TestALargeGroupIsRenderedOnceForAllItsMembers(t *testing.T) {
	var users []*directory.User
	var keys []directory.Key
	for i := range 10_000 {
		keys = append(keys, directory.KeyOf("ems", fmt.Sprint("medic-", i)))
		users = append(users, newUser(keys[i]))
	}
	renderings := map[document.Kind]int{}
	s := shelfOf(entries{}.with(users, newGroup("ems/all", keys[1:]...)), func(kind document.Kind) { renderings[kind]++ })
	watch := func(users []directory.Key) {
		for _, user := range users {
			s.etags(user, []string{profileOf(user), document.Groups.Path()}, nil, "/")
		}
	}
	watch(keys)
	clear(renderings)

	s.set(directory.GroupEntry("ems/all"), &directory.Entry{Group: newGroup("ems/all", keys...)})
	told, _ := s.takeNews()
	watch(told)
	text := s.version(place{document.Group, "ems/all"}, true).text
	if want := (map[document.Kind]int{document.Group: 1, document.Profile: 1}); len(told) != len(keys) || !maps.Equal(renderings, want) {
		t.Errorf("one more member: %d are told, with the renderings %v", len(told), renderings)
	}
	if s.kept != len(text) {
		t.Errorf("%d bytes are counted for a text of %d", s.kept, len(text))
	}
	t.Logf("the document has %d bytes", len(text))
}

func TestASubscriptionIsBounded(t *testing.T) {
	all := entries{}.with([]*directory.User{newUser("ems/ann")})
	for i := range 2 * MaxWatched {
		all.with(nil, newGroup(directory.KeyOf("ems", fmt.Sprint("group-", i)), "ems/ann"))
	}
	etags := shelfOf(all, func(document.Kind) {}).etags("ems/ann", []string{document.Groups.Path(), profileOf("ems/ann")}, nil, "/")
	if len(etags) != MaxWatched-1 || etags[profileOf("ems/ann")] == "" {
		t.Errorf("got %d documents, and the profile as %q", len(etags), etags[profileOf("ems/ann")])
	}
}

// A radio would take a group that gave way to another for deleted.
func TestNoGroupGivesWayAtTheLimit(t *testing.T) {
	all := entries{}.with([]*directory.User{newUser("ems/ann")})
	for i := range MaxWatched {
		all.with(nil, newGroup(directory.KeyOf("ems", fmt.Sprint("group-", i)), "ems/ann"))
	}
	s, paths := shelfOf(all, func(document.Kind) {}), []string{document.Groups.Path(), groupAt("ems/named")}
	known := slices.Sorted(maps.Keys(s.etags("ems/ann", paths, nil, "/")))
	for _, key := range []directory.Key{"ems/a-first", "ems/named"} {
		s.set(directory.GroupEntry(key), &directory.Entry{Group: newGroup(key, "ems/ann")})
	}
	got, want := slices.Sorted(maps.Keys(s.etags("ems/ann", paths, known, "/"))), slices.Concat(known, paths[1:])
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
