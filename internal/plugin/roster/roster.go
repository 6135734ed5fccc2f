// Package roster is `kubectl mcptt import`: a spreadsheet of users and groups becomes manifests.
package roster

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const (
	maxUsers   = 100_000
	maxGroups  = 10_000
	maxMembers = 10_000
	maxHosts   = 256 // of allowGroupsFrom
	maxLabels  = 64  // of a user, besides those of groups
)

// options are the flags that shape the result.
type options struct {
	namespace, encoding string
	columns             map[string]meaning
	roles               map[string]v1alpha1.ParticipantType
	secret              string
	secrets             int
}

// user is all the rows of one user.
type user struct {
	entry
	rows      []entry
	emergency key
}

// standing is a role and a priority that hold in one group only.
type standing struct{ role, priority string }

type group struct {
	spelt   value
	members map[key]standing
}

type roster struct {
	*remarks
	users      map[key]*user
	groups     map[key]*group
	namespaces map[string]bool
}

// read gives a roster that is good only if there is neither an error nor a fault.
func read(data []byte, o options, say *remarks) (*roster, error) {
	text, err := decode(data, o.encoding, say)
	if err != nil {
		return nil, err
	}
	s, err := readSheet(text, o.columns, say)
	if err != nil {
		return nil, err
	}
	s.dropNotes(say)
	s.checkColumns(o.columns, say)
	if len(s.rows) == 0 {
		return nil, errors.New("there is no user below the header")
	}
	s.checkLayout(say)
	r := &roster{say, map[key]*user{}, map[key]*group{}, map[string]bool{}}
	for _, row := range s.rows {
		if e, ok := readEntry(row, s.columns, o, say); ok {
			r.add(e)
		}
	}
	for _, k := range sorted(r.users) {
		r.merge(r.users[k])
	}
	for _, k := range sorted(r.users) {
		r.aim(r.users[k])
	}
	if len(say.faults) == 0 && len(s.rows) > len(r.users) {
		r.notice(0, "%d rows are %s, since rows with one name are one person", len(s.rows), count(len(r.users), "user"))
	}
	r.checkUsers()
	r.checkGroups()
	r.checkIDs()
	r.checkSizes()
	r.checkSecrets(o)
	return r, nil
}

func sorted[V any](m map[key]V) []key { return slices.SortedFunc(maps.Keys(m), key.compare) }

func (r *roster) add(e entry) {
	u := r.users[e.key]
	switch {
	case u == nil:
		r.users[e.key] = &user{entry: entry{key: e.key, spelt: e.spelt, values: map[meaning]value{}, labels: map[string]value{}}, rows: []entry{e}}
		r.namespaces[e.namespace] = true
	case strings.EqualFold(u.spelt.text, e.spelt.text):
		if len(e.groups) != 1 || e.rest != u.rows[0].rest || slices.ContainsFunc(u.rows[0].groups, func(v value) bool { return v.text == e.groups[0].text }) {
			r.notice(e.spelt.row, "%s is in row %d too, and both are taken for one user: tell two apart with a column \"Username\"", quoted(e.spelt.text), u.spelt.row)
		}
		u.rows = append(u.rows, e)
	default:
		r.fault(e.spelt.row, e.spelt.column, "%s and %s in row %d both make the name %s: spell one user alike, and tell two apart with a column \"Username\"",
			quoted(e.spelt.text), quoted(u.spelt.text), u.spelt.row, e.name)
	}
}

// merge makes one user of their rows. Where each row is one membership, role and priority may differ by group.
func (r *roster) merge(u *user) {
	if u.namespace == "" && len(r.namespaces) > 1 {
		r.fault(u.spelt.row, nil, "%s has no organisation or namespace, as others have: fill it in, or give --namespace", quoted(u.spelt.text))
	}
	perMembership := !slices.ContainsFunc(u.rows, func(e entry) bool { return len(e.groups) != 1 })
	byGroup := map[meaning]bool{}
	for _, e := range u.rows {
		for _, m := range []meaning{displayName, organization, mcpttID, emergencyGroup, disabled, role, priority} {
			if v, ok := e.values[m]; ok && !agrees(u.values, m, v) {
				if byGroup[m] = perMembership && (m == role || m == priority); !byGroup[m] {
					r.contradiction(u, v, u.values[m])
				}
			}
		}
		for _, name := range slices.Sorted(maps.Keys(e.labels)) {
			if !agrees(u.labels, name, e.labels[name]) {
				r.contradiction(u, e.labels[name], u.labels[name])
			}
		}
	}
	for _, m := range []meaning{role, priority} {
		if byGroup[m] {
			r.notice(u.spelt.row, "the %s of %s differs by group, so outside those groups it is the default", m, quoted(u.spelt.text))
			delete(u.values, m)
		}
	}
	for _, e := range u.rows {
		r.enrol(u, e, byGroup)
	}
}

// agrees notes a value unless there is another. Of two that differ only in case it keeps the same one in any order of rows.
func agrees[K comparable](values map[K]value, k K, v value) bool {
	old, known := values[k]
	same := !known || strings.EqualFold(old.text, v.text)
	if same && (!known || v.text < old.text) {
		values[k] = v
	}
	return same
}

func (r *roster) contradiction(u *user, v, earlier value) {
	r.fault(v.row, v.column, "%s has %s here and %s in row %d: make them agree, or tell two users apart with a column \"Username\"",
		quoted(u.spelt.text), quoted(v.text), quoted(earlier.text), earlier.row)
}

func (r *roster) enrol(u *user, e entry, byGroup map[meaning]bool) {
	var s standing
	if byGroup[role] {
		s.role = e.values[role].text
	}
	if byGroup[priority] {
		s.priority = e.values[priority].text
	}
	for _, v := range e.groups {
		k, spelt, ok := r.groupKey(u, v)
		if !ok {
			continue
		}
		g := r.groups[k]
		if g == nil {
			g = &group{spelt, map[key]standing{}}
			r.groups[k] = g
		}
		if old, twice := g.members[u.key]; twice && old != s {
			r.fault(v.row, v.column, "%s is in %s twice, with different roles or priorities", quoted(u.spelt.text), quoted(v.text))
		} else if !strings.EqualFold(spacing.Replace(g.spelt.text), spacing.Replace(spelt.text)) && g.spelt.text != k.name && spelt.text != k.name {
			r.fault(v.row, v.column, "%s and %s in row %d both make the group %s: spell them alike, or rename one", quoted(spelt.text), quoted(g.spelt.text), g.spelt.row, k.name)
		} else if spelt.text != k.name && (g.spelt.text == k.name || spelt.text < g.spelt.text) {
			g.spelt = spelt
		}
		g.members[u.key] = s
	}
}

var spacing = strings.NewReplacer("-", " ", "_", " ")

// groupKey reads "North" or "EMS/North", and gives the part that spells the group.
func (r *roster) groupKey(u *user, v value) (k key, spelt value, ok bool) {
	k.namespace = u.namespace
	if home, name, both := strings.Cut(v.text, "/"); both {
		if k.namespace = slug(home); k.namespace == "" || !r.namespaces[k.namespace] {
			r.fault(v.row, v.column, "%s reads as organisation/group, but no user here is of %s: put commas between groups, and no / in a name", quoted(v.text), quoted(home))
			return k, v, false
		}
		v.text = strings.TrimSpace(name)
	}
	var err error
	if k.name, err = parseName(v.text); err == nil {
		err = checkText(v.text)
	}
	if err != nil {
		r.fault(v.row, v.column, "%v", err)
	}
	return k, v, err == nil
}

// aim refuses an emergency group that would refuse the user's alert. A roster without groups may name any.
func (r *roster) aim(u *user) {
	v, ok := u.values[emergencyGroup]
	if !ok {
		return
	}
	if u.emergency, _, ok = r.groupKey(u, v); !ok || len(r.groups) == 0 {
		return
	}
	if g := r.groups[u.emergency]; g != nil {
		if _, member := g.members[u.key]; member {
			return
		}
	}
	r.fault(v.row, v.column, "%s is not one of the groups of %s, whose emergency button would not reach it", quoted(v.text), quoted(u.spelt.text))
}

// checkIDs finds what would be applied, and then not served.
func (r *roster) checkIDs() {
	owners := map[string]*user{}
	for _, k := range sorted(r.users) {
		u := r.users[k]
		id, own := u.values[mcpttID]
		if g := r.groups[k]; !own && g != nil {
			r.fault(u.spelt.row, u.spelt.column, "the user %s and the group %s in row %d would have one ID: rename one, or give the user an MCPTT ID",
				quoted(u.spelt.text), quoted(g.spelt.text), g.spelt.row)
		}
		if other := owners[directory.Canonical(id.text)]; own && other != nil {
			r.fault(id.row, id.column, "%s is also the ID of %s in row %d", quoted(id.text), quoted(other.spelt.text), other.values[mcpttID].row)
		}
		owners[directory.Canonical(id.text)] = u
	}
}

func (r *roster) checkSizes() {
	if len(r.users) > maxUsers || len(r.groups) > maxGroups {
		r.fault(0, nil, "it has %d users and %d groups, and a system serves %d and %d", len(r.users), len(r.groups), maxUsers, maxGroups)
	}
	if len(r.namespaces) > maxHosts {
		r.fault(0, nil, "it has %d organisations, and one roster may have %d: give --namespace if they share one", len(r.namespaces), maxHosts)
	}
	for _, k := range sorted(r.groups) {
		if g := r.groups[k]; len(g.members) > maxMembers {
			r.fault(g.spelt.row, g.spelt.column, "%s has %d members, and a group serves %d: split it", quoted(g.spelt.text), len(g.members), maxMembers)
		}
	}
	for _, k := range sorted(r.users) {
		if u := r.users[k]; len(u.labels) > maxLabels {
			r.fault(u.spelt.row, nil, "%s has %d labels, and may have %d", quoted(u.spelt.text), len(u.labels), maxLabels)
		}
	}
}
