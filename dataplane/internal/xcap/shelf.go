package xcap

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

const (
	// Every entity tag is kept, but only the text of a large document, and of those no more than maxKept bytes.
	largeDocument = 16 << 10
	maxKept       = 32 << 20
)

// A subscription covers no more than this, so that its NOTIFY fits in a datagram.
const (
	MaxWatched   = 200
	MaxPathBytes = 20 << 10
)

// shelf is the documents of a directory. It renders one when it is asked for, and again only once something that is
// in it has changed. It does no I/O, and is not safe for concurrent use.
type shelf struct {
	directory   *directory.Directory
	byUsername  directory.Index
	mentionedBy index // entry → entries

	versions   map[place]version
	kept       int
	renderings func(document.Kind)

	// Whose documents may have changed since takeNews.
	users, groups map[directory.Key]bool
	everybody     bool
}

// place is where a document is: the key is that of its group or its user, if it has one.
type place struct {
	kind document.Kind
	key  directory.Key
}

type version struct {
	etag string // without quotes
	text []byte // may be nil
}

func versionOf(text []byte) version {
	sum := sha256.Sum256(text)
	return version{hex.EncodeToString(sum[:10]), text}
}

type index map[string]map[string]bool

func (x index) set(name, value string, present bool) {
	if x[name] == nil {
		x[name] = map[string]bool{}
	}
	if x[name][value] = true; !present {
		delete(x[name], value)
	}
	if len(x[name]) == 0 {
		delete(x, name)
	}
}

func newShelf(renderings func(document.Kind)) *shelf {
	return &shelf{
		directory: directory.New(), byUsername: directory.Index{}, mentionedBy: index{}, renderings: renderings,
		versions: map[place]version{}, users: map[directory.Key]bool{}, groups: map[directory.Key]bool{}, everybody: true,
	}
}

// set replaces an entry of the directory, or removes it if e is nil.
func (s *shelf) set(name string, e *directory.Entry) {
	if e == nil {
		e = &directory.Entry{}
	}
	user, isUser := directory.UserOf(name)
	group, isGroup := directory.GroupOf(name)
	var old directory.Entry
	switch {
	case isUser:
		old.User = s.directory.User(user)
	case isGroup:
		old.Group = s.directory.Group(group)
	case name == directory.SystemEntry:
		s.versions, s.kept, s.everybody = map[place]version{}, 0, true
	}
	s.index(name, &old, false)
	s.index(name, e, true)
	for _, affected := range s.directory.Set(name, e) {
		s.userChanged(affected)
	}
	if isGroup {
		s.groupChanged(group)
		s.relativesChanged(name)
	}
	if labelOfUser(old.User) != labelOfUser(e.User) || labelOfGroup(old.Group) != labelOfGroup(e.Group) {
		s.relabelled(name, user, e.Group)
	}
}

func (s *shelf) index(name string, e *directory.Entry, present bool) {
	for _, other := range mentions(e) {
		s.mentionedBy.set(other, name, present)
	}
	if e.User != nil {
		for _, c := range e.User.Passwords() {
			if present {
				s.byUsername.Add(c.Username, e.User.Key)
			} else {
				s.byUsername.Remove(c.Username, e.User.Key)
			}
		}
	}
}

// relabelled is for the entry of a user, or of a group.
func (s *shelf) relabelled(name string, user directory.Key, group *directory.Group) {
	for _, key := range s.directory.GroupsOf(user) {
		s.groupChanged(key)
	}
	if group != nil {
		for key := range group.Members {
			s.userChanged(key)
		}
	}
	for other := range s.mentionedBy[name] {
		if key, isUser := directory.UserOf(other); isUser {
			s.userChanged(key)
		} else if key, isGroup := directory.GroupOf(other); isGroup {
			s.groupChanged(key)
			s.relativesChanged(other)
		}
	}
}

// relativesChanged is needed because a constituent's document shows more of its regroup than a label.
func (s *shelf) relativesChanged(group string) {
	for other := range s.mentionedBy[group] {
		if key, isGroup := directory.GroupOf(other); isGroup {
			s.groupChanged(key)
		}
	}
}

func (s *shelf) userChanged(key directory.Key) {
	if !s.everybody {
		s.users[key] = true
	}
	s.discard(place{document.Profile, key})
	s.discard(place{document.UE, key})
}

func (s *shelf) groupChanged(key directory.Key) {
	s.groups[key] = true
	s.discard(place{document.Group, key})
}

func (s *shelf) discard(at place) {
	s.kept -= len(s.versions[at].text)
	delete(s.versions, at)
}

// takeNews gives the users who may read something that may have changed since the last call.
func (s *shelf) takeNews() (users []directory.Key, everybody bool) {
	if everybody = s.everybody; !everybody {
		for key := range s.groups {
			if g := s.directory.Group(key); g != nil {
				for member := range g.Members {
					s.users[member] = true
				}
			}
		}
		users = slices.Collect(maps.Keys(s.users))
	}
	s.users, s.groups, s.everybody = map[directory.Key]bool{}, map[directory.Key]bool{}, false
	return users, everybody
}

// reader is nil for a user who may read nothing, such as a partner's.
func (s *shelf) reader(key directory.Key) *directory.User {
	if u := s.directory.User(key); u != nil && !u.Disabled && !key.Foreign() {
		return u
	}
	return nil
}

// find is the one rule of who reads what. What a user may not read is, to them, not there.
func (s *shelf) find(reader *directory.User, name document.Name) (at place, found bool) {
	switch name.Kind {
	case document.Service:
		return place{kind: name.Kind}, true
	case document.Profile:
		return place{name.Kind, reader.Key}, reader.Is(name.ID)
	case document.UE: // radios are not told apart, so any UE ID will do
		return place{name.Kind, reader.Key}, reader.Is(name.ID) || !name.NamesUser()
	case document.Group:
		if g := s.directory.FindGroup(name.ID); g != nil && g.Has(reader.Key) {
			return place{name.Kind, g.Key}, true
		}
	}
	return place{}, false
}

// version gives what is at a place that find has given, with its text if that is needed.
func (s *shelf) version(at place, needText bool) version {
	if v, known := s.versions[at]; known && (v.text != nil || !needText) {
		return v
	}
	v := versionOf(s.render(at))
	if len(v.text) < largeDocument {
		s.versions[at] = version{etag: v.etag}
		return v
	}
	if s.kept += len(v.text); s.kept > maxKept {
		for other, old := range s.versions {
			s.versions[other] = version{etag: old.etag}
		}
		s.kept = len(v.text)
	}
	s.versions[at] = v
	return v
}

func (s *shelf) render(at place) []byte {
	s.renderings(at.kind)
	switch d := s.directory; at.kind {
	case document.Profile:
		return profileDocument(d, d.User(at.key))
	case document.UE:
		return ueDocument(d, d.User(at.key))
	case document.Group:
		return groupDocument(d, d.Group(at.key))
	}
	return serviceDocument(s.directory.System())
}

// etags gives the entity tags of what a user finds at some paths, by path. Root is the XCAP root that they are told.
//
// What is left out looks deleted to a radio that knew it. So each path that is asked for has its room whether or not
// there is a document, and of the collection those that are known, which are sorted, come first.
func (s *shelf) etags(user directory.Key, paths, known []string, root string) map[string]string {
	etags, reader := map[string]string{}, s.reader(user)
	if reader == nil {
		return etags
	}
	room, bytes, allGroups := MaxWatched, MaxPathBytes, false
	for _, path := range paths {
		room, bytes = room-1, bytes-len(path)
		_, name, _ := document.Parse(path) // an error leaves a name that finds nothing
		allGroups = allGroups || name == document.Groups
		if name.Kind == document.Initial {
			etags[path] = versionOf(initialDocument(s.directory.System(), root)).etag
		} else if at, found := s.find(reader, name); found {
			etags[path] = s.version(at, false).etag
		}
	}
	if !allGroups {
		return etags
	}
	for _, onlyKnown := range []bool{true, false} {
		for _, key := range s.directory.GroupsOf(user) {
			path := document.Name{Kind: document.Group, ID: s.directory.Group(key).ID}.Path()
			if _, isKnown := slices.BinarySearch(known, path); isKnown == onlyKnown && etags[path] == "" && room > 0 && len(path) <= bytes {
				etags[path], room, bytes = s.version(place{document.Group, key}, false).etag, room-1, bytes-len(path)
			}
		}
	}
	return etags
}
