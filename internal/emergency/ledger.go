package emergency

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Delta is any part of a ledger, from one record to the whole. It is what pods and store exchange.
type Delta struct {
	Records       []Record       `json:"records,omitempty"`
	Ended         Ranges         `json:"ended,omitempty"`
	Cancellations []Cancellation `json:"cancellations,omitempty"`
	// Forgotten are groups that are gone, and whose last cancellation the store has dropped. Only the store says so.
	Forgotten []directory.Key `json:"-"`
}

// Empty reports whether merging d could change nothing.
func (d Delta) Empty() bool {
	return len(d.Records)+len(d.Ended)+len(d.Cancellations)+len(d.Forgotten) == 0
}

// Change is what a merge did to a ledger.
type Change struct {
	Raised, Updated, Ended []Record
	// Widened are those of Updated that may now concern more radios: they have moved, or been escalated.
	Widened       []Record
	Cancellations []Cancellation
}

// Ledger is one copy of the emergency state. It is not safe for concurrent use.
type Ledger struct {
	records     map[ID]Record
	ended       Ranges // kept for good, so that a copy that slept revives nothing
	cancelled   map[directory.Key]Cancellation
	byGroup     index
	byUser      index
	byRecipient index
	drills      index // by user; tests are in no other index

	// The group regroups, and their constituents' way to them, are from the directory: they are never merged or stored.
	regroups    map[directory.Key]*directory.Group
	regroupedIn map[directory.Key]directory.Key

	// The latest presses are asked for once for every radio, so they are kept until their group's records change.
	standing, carried map[directory.Key]Records
	alerts            *Records
	outreach          *outreach
}

type index map[directory.Key][]ID

func (x index) remove(k directory.Key, id ID) {
	if x[k] = slices.DeleteFunc(x[k], func(other ID) bool { return other == id }); len(x[k]) == 0 {
		delete(x, k)
	}
}

// NewLedger returns a ledger that knows of nothing.
func NewLedger() *Ledger {
	return &Ledger{
		records: map[ID]Record{}, ended: Ranges{}, cancelled: map[directory.Key]Cancellation{},
		byGroup: index{}, byUser: index{}, byRecipient: index{}, drills: index{},
		standing: map[directory.Key]Records{}, carried: map[directory.Key]Records{},
		regroups: map[directory.Key]*directory.Group{}, regroupedIn: map[directory.Key]directory.Key{},
	}
}

// Merge adds what d knows. The result does not depend on the order of merges, nor on their being repeated.
func (l *Ledger) Merge(d Delta) (c Change) {
	c.Ended = l.end(d.Ended)
	for _, r := range d.Records {
		if l.ended.Has(r.ID) {
			continue
		}
		if known, ok := l.records[r.ID]; !ok && r.Drill {
			l.records[r.ID], l.drills[r.User] = r, append(l.drills[r.User], r.ID)
			c.Raised = append(c.Raised, r)
		} else if !ok {
			l.records[r.ID] = r
			l.byGroup[r.Group] = append(l.byGroup[r.Group], r.ID)
			l.byUser[r.User] = append(l.byUser[r.User], r.ID)
			if to, private := Recipient(r.Group); private {
				l.byRecipient[to] = append(l.byRecipient[to], r.ID)
			}
			c.Raised = append(c.Raised, r)
		} else if merged, changed := known.merge(r); changed {
			l.records[r.ID] = merged
			c.Updated = append(c.Updated, merged)
			if merged.Location != known.Location || !merged.Escalated.Equal(known.Escalated) {
				c.Widened = append(c.Widened, merged)
			}
		}
	}
	for _, group := range d.Forgotten {
		delete(l.cancelled, group)
	}
	for _, cancel := range d.Cancellations {
		if cancel.compare(l.cancelled[cancel.Group]) > 0 {
			l.cancelled[cancel.Group] = cancel
			c.Cancellations = append(c.Cancellations, cancel)
		}
	}
	for _, changed := range [][]Record{c.Raised, c.Updated, c.Ended} {
		for i := range changed {
			l.spoil(changed[i].Group)
		}
	}
	return c
}

// spoil drops what was worked out from a group's records.
func (l *Ledger) spoil(group directory.Key) {
	delete(l.standing, group)
	clear(l.carried)
	if l.alerts = nil; l.outreach != nil {
		l.outreach.spoil(group)
	}
}

func (l *Ledger) end(ids Ranges) (ended []Record) {
	fresh := ids.minus(l.ended)
	if len(fresh) == 0 {
		return nil
	}
	l.ended.Merge(fresh)
	candidates := maps.Keys(l.records)
	if fresh.fewerThan(len(l.records)) {
		candidates = fresh.all()
	}
	for id := range candidates {
		if r, stands := l.records[id]; stands && l.ended.Has(id) {
			delete(l.records, id)
			l.byGroup.remove(r.Group, id)
			l.byUser.remove(r.User, id)
			l.drills.remove(r.User, id)
			if to, private := Recipient(r.Group); private {
				l.byRecipient.remove(to, id)
			}
			ended = append(ended, r)
		}
	}
	slices.SortFunc(ended, oldestFirst)
	return ended
}

// Snapshot is the whole ledger.
func (l *Ledger) Snapshot() Delta { return l.Beyond(NewLedger()) }

// Beyond is what other would have to merge to know all that l knows.
func (l *Ledger) Beyond(other *Ledger) Delta {
	d := Delta{Ended: l.ended.without(other.ended)}
	for id, r := range l.records {
		if theirs, known := other.records[id]; known {
			if _, changed := theirs.merge(r); changed {
				d.Records = append(d.Records, r)
			}
		} else if !other.ended.Has(id) {
			d.Records = append(d.Records, r)
		}
	}
	slices.SortFunc(d.Records, oldestFirst)
	for group, c := range l.cancelled {
		if c.compare(other.cancelled[group]) > 0 {
			d.Cancellations = append(d.Cancellations, c)
		}
	}
	slices.SortFunc(d.Cancellations, func(a, b Cancellation) int { return cmp.Compare(a.Group, b.Group) })
	return d
}

// Record gives a record that stands.
func (l *Ledger) Record(id ID) (Record, bool) {
	r, ok := l.records[id]
	return r, ok
}

// Ended reports whether a record is known to have ended. One that neither stands nor has ended is yet to arrive.
func (l *Ledger) Ended(id ID) bool { return l.ended.Has(id) }

// Group lists the records that stand in a group, oldest first.
func (l *Ledger) Group(k directory.Key) Records { return l.list(l.byGroup[k]) }

// User lists the records that stand for a user, in all groups, oldest first.
func (l *Ledger) User(k directory.Key) Records { return l.list(l.byUser[k]) }

// To lists the records that others have raised to one user, oldest first.
func (l *Ledger) To(k directory.Key) Records { return l.list(l.byRecipient[k]) }

func (l *Ledger) list(ids []ID) Records {
	records := make(Records, len(ids))
	for i, id := range ids {
		records[i] = l.records[id]
	}
	slices.SortFunc(records, oldestFirst)
	return records
}

// LastCancellation gives the latest cancel in a group's Scope, if it ever had one.
func (l *Ledger) LastCancellation(group directory.Key) (last Cancellation, some bool) {
	for _, key := range l.Scope(group) {
		if c, ok := l.cancelled[key]; ok && (!some || c.compare(last) > 0) {
			last, some = c, true
		}
	}
	return last, some
}

// Cancelled gives the groups that have a last cancellation.
func (l *Ledger) Cancelled() []directory.Key { return slices.Collect(maps.Keys(l.cancelled)) }

// UserInEmergency reports whether a user is in the emergency state.
func (l *Ledger) UserInEmergency(user directory.Key) bool {
	return l.has(l.byUser[user], Alert, UserEmergency)
}

// HasAlert reports whether an alert is recorded in this very group.
func (l *Ledger) HasAlert(group directory.Key) bool { return l.has(l.byGroup[group], Alert) }

// Level is the urgency of a group and its calls, or of a user in a call.
type Level uint8

// The levels, lowest first. The values are stored.
const (
	LevelNormal Level = iota
	LevelImminentPeril
	LevelEmergency
)

// Level is the highest that is in progress in the Scope of these groups.
func (l *Ledger) Level(groups ...directory.Key) (level Level) {
	for _, group := range l.Scope(groups...) {
		if l.has(l.byGroup[group], Emergency) {
			return LevelEmergency
		}
		if l.has(l.byGroup[group], ImminentPeril) {
			level = LevelImminentPeril
		}
	}
	return level
}

// Rank is a user's own level in a group's call. The emergency state counts everywhere; a peril only where it was raised.
func (l *Ledger) Rank(user, group directory.Key) Level {
	switch {
	case l.UserInEmergency(user):
		return LevelEmergency
	case len(l.byUser[user]) > 0 && len(l.User(user).In(l.Scope(group)...).Of(ImminentPeril)) > 0:
		return LevelImminentPeril
	}
	return LevelNormal
}

func (l *Ledger) has(ids []ID, kinds ...Kind) bool {
	return slices.ContainsFunc(ids, func(id ID) bool { return slices.Contains(kinds, l.records[id].Kind) })
}
