package emergency

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// What is raised in a group regroup is recorded in a constituent, and the regroup only shows it. So neither its coming
// nor its going changes any record.

// Configure takes note of changes to the directory, and of the regroups among them.
func (l *Ledger) Configure(entries map[string]*directory.Entry) {
	l.outreach = nil
	changed := false
	for name, entry := range entries {
		key, _ := directory.GroupOf(name)
		if entry != nil && entry.Group.IsRegroup() && len(entry.Group.Constituents) > 0 {
			l.regroups[key], changed = entry.Group, true
		} else if l.regroups[key] != nil {
			delete(l.regroups, key)
			changed = true
		}
	}
	if !changed {
		return
	}
	clear(l.carried)
	clear(l.regroupedIn)
	for key, regroup := range l.regroups {
		for _, constituent := range regroup.Constituents {
			l.regroupedIn[constituent] = key
		}
	}
}

// Serving is the group whose call and notices carry a group's emergencies: its regroup, or else itself.
func (l *Ledger) Serving(group directory.Key) directory.Key {
	if regroup, regrouped := l.regroupedIn[group]; regrouped {
		return regroup
	}
	return group
}

// Scope is the groups, and the constituents of those that are regroups.
func (l *Ledger) Scope(groups ...directory.Key) []directory.Key {
	scope := slices.Clip(groups)
	for _, group := range groups {
		if regroup := l.regroups[group]; regroup != nil {
			scope = append(scope, regroup.Constituents...)
		}
	}
	return scope
}

// Within lists the records that stand in a group's Scope, oldest first.
func (l *Ledger) Within(group directory.Key) Records {
	var ids []ID
	for _, key := range l.Scope(group) {
		ids = append(ids, l.byGroup[key]...)
	}
	return l.list(ids)
}

// Holds reports whether anything stands that radios would no longer be told of if this group went.
func (l *Ledger) Holds(group directory.Key) bool {
	return l.has(l.byGroup[group], Alert, Emergency, ImminentPeril)
}

// Stands reports whether any record stands in a group's Scope.
func (l *Ledger) Stands(group directory.Key) bool {
	return slices.ContainsFunc(l.Scope(group), func(key directory.Key) bool { return len(l.byGroup[key]) > 0 })
}

// BarsRemoval reports whether a regroup is in an emergency of its own. One that a constituent brought along is not.
func (l *Ledger) BarsRemoval(regroup *directory.Group) bool {
	return l.Holds(regroup.Key) ||
		slices.ContainsFunc(l.Within(regroup.Key).Of(Emergency), func(r Record) bool { return r.Since.After(regroup.Regroup.Since) })
}

// shown is latest as the radios in a group are told it: in a regroup, with the constituents' in its name.
func (l *Ledger) shown(group directory.Key) Records {
	regroup := l.regroups[group]
	if regroup == nil {
		return l.latest(group)
	}
	shown, known := l.carried[group]
	if known {
		return shown
	}
	bySubject := map[Subject]Record{}
	for _, key := range l.Scope(group) {
		for _, r := range l.latest(key) {
			if key != group {
				r.Origin, r.Group, r.GroupID = key, group, regroup.ID
			}
			if other, seen := bySubject[r.Subject()]; !seen || oldestFirst(other, r) < 0 {
				bySubject[r.Subject()] = r
			}
		}
	}
	if shown = slices.SortedFunc(maps.Values(bySubject), oldestFirst); l.Level(group) == LevelEmergency {
		shown = shown.Of(Alert, Emergency)
	}
	l.carried[group] = shown
	return shown
}

// Answers reports whether the administrators of a regroup answer for a record that it shows. They do not for one in a
// constituent that another namespace has only lent.
func (l *Ledger) Answers(regroup directory.Key, r Record) bool {
	return l.regroupedIn[r.Group] == regroup && regroup.SameNamespace(r.Group)
}

// withoutRegrouped leaves out the groups whose regroup is among them too, so that nothing is told twice.
func (l *Ledger) withoutRegrouped(groups []directory.Key) []directory.Key {
	if len(l.regroups) == 0 {
		return slices.Clip(groups)
	}
	return slices.DeleteFunc(slices.Clone(groups), func(group directory.Key) bool {
		return l.regroupedIn[group] != "" && slices.Contains(groups, l.regroupedIn[group])
	})
}

// home is the group that a press is recorded in, and whose policy holds for it. In a group regroup that is a
// constituent which allows the user to, and of those the one that the administrator or else the radio has chosen.
func (p Press) home() *directory.Group {
	if !p.Group.IsRegroup() {
		return p.Group
	}
	parts := slices.DeleteFunc(slices.Clone(p.Group.Regroup.Parts), func(g *directory.Group) bool {
		return !g.Has(p.User.Key) || p.Unverified && !g.Policy.Alert.AllowUnauthenticated
	})
	for _, chosen := range []directory.Key{p.Constituent, p.User.Emergency.Group} {
		if i := slices.IndexFunc(parts, func(g *directory.Group) bool { return g.Key == chosen }); i > 0 {
			parts[0], parts[i] = parts[i], parts[0]
		}
	}
	needed := directory.RaiseEmergency // also for a call that is one only by its user's state
	if p.Level == LevelImminentPeril {
		needed = directory.RaiseImminentPeril
	} else if p.Level == LevelNormal && p.Alert {
		needed = directory.RaiseAlert
	}
	regroup := p.Group
	for _, p.Group = range parts {
		if p.rights().Has(needed) {
			return p.Group
		}
	}
	if _, named := regroup.Regroup.Named[p.User.Key]; named || len(parts) == 0 {
		return regroup
	}
	return parts[0]
}

// homes are the groups whose records a cancel is about.
func (c Cancel) homes() []*directory.Group {
	if !c.Group.IsRegroup() {
		return []*directory.Group{c.Group}
	}
	return append(slices.Clip(c.Group.Regroup.Parts), c.Group)
}

// rightsIn are the canceller's over what is recorded in one of the homes. A right in one constituent is none in another,
// and a regroup's own entry for them counts only in its own namespace.
func (c Cancel) rightsIn(home *directory.Group) directory.Rights {
	rights := home.RightsOf(c.By.Key)
	if home.Watches(c.By.Key) {
		rights |= directory.CancelAlert
	}
	if c.Group.IsRegroup() && c.Group.Key.SameNamespace(home.Key) {
		rights |= c.Group.Regroup.Named[c.By.Key].Rights
	}
	return rights
}

// inEach has one part of a cancel judged in each of the homes, with NotAsked where there is nothing to end.
func (c Cancel) inEach(judge func(home *directory.Group) (Verdict, Records)) (all Verdict, ending Records) {
	for _, home := range c.homes() {
		verdict, records := judge(home)
		if ending = append(ending, records...); all == NotAsked {
			all = verdict
		} else if verdict != NotAsked && verdict != all {
			all = Held
		}
	}
	return cmp.Or(all, Granted), ending
}
