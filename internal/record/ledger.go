package record

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// In sets where an entry happened, from a key that may be an emergency.Between.
func (e *Entry) In(group directory.Key, id string) {
	e.Group, e.GroupID = group, id
	if from, to, private := emergency.Parties(group); private {
		if e.Group, e.To = "", to; e.User == to {
			e.To = from
		}
	}
}

// about is an entry that a record has at most once, whoever makes it.
func about(r emergency.Record, event Event, at time.Time) Entry {
	e := Entry{
		ID: string(event) + "/" + r.ID.String(), Time: at, Event: event, Kind: r.Kind, Record: r.ID.String(),
		User: r.User, MCPTTID: r.MCPTTID, ClientID: r.ClientID, Location: r.Location, PersonDown: r.PersonDown, Unverified: r.Unverified, Drill: r.Drill,
	}
	e.In(r.Group, r.GroupID)
	return e
}

// OfChange gives the entries for what merging d did to a ledger. Every copy of the ledger comes to the same IDs, so
// any can stand in for the pod that took the request.
func OfChange(d emergency.Delta, c emergency.Change, merged *emergency.Ledger, now time.Time) (entries []Entry) {
	for _, r := range c.Raised {
		entries = append(entries, about(r, Raised, r.Since))
	}
	for _, r := range slices.Concat(c.Raised, c.Widened) {
		if !r.Escalated.IsZero() { // also when it has only moved since: the ID makes that harmless
			entries = append(entries, about(r, Escalated, r.Escalated))
		}
	}
	named, full := indexCancellations(d.Cancellations)
	for _, r := range c.Ended {
		last, _ := merged.CancelledBy(r.Receipt())
		entries = append(entries, cancelled(r, []emergency.Cancellation{named[r.ID], full[r.Group], last}, now))
	}
	return entries
}

// indexCancellations gives the first that names each record, and each group's first that could not name all.
func indexCancellations(all []emergency.Cancellation) (named map[emergency.ID]emergency.Cancellation, full map[directory.Key]emergency.Cancellation) {
	named, full = map[emergency.ID]emergency.Cancellation{}, map[directory.Key]emergency.Cancellation{}
	for _, c := range slices.Backward(all) {
		for _, id := range c.Records {
			named[id] = c
		}
		if len(c.Records) == emergency.MaxNamed {
			full[c.Group] = c
		}
	}
	return named, full
}

func cancelled(r emergency.Record, known []emergency.Cancellation, now time.Time) Entry {
	e := about(r, Cancelled, now)
	i := slices.IndexFunc(known, func(c emergency.Cancellation) bool { return slices.Contains(c.Records, r.ID) })
	if i < 0 {
		i = slices.IndexFunc(known, func(c emergency.Cancellation) bool { return c.Group == r.Group && len(c.Records) == emergency.MaxNamed })
	}
	switch {
	case r.Drill:
		e.Reason = TestOver
	case i < 0:
	case known[i].Kubernetes:
		e.Time, e.Reason, e.By = known[i].Time, ByKubernetes, known[i].By
	case known[i].By == emergency.ByTimer:
		e.Time, e.Reason = r.Deadline, ByTimer
	case known[i].By == emergency.ByEmergency:
		e.Time, e.Reason = known[i].Time, Superseded
	default:
		e.Time, e.Reason, e.By = known[i].Time, ByRadio, known[i].By
	}
	if e.Time.Before(r.Since) { // by a clock that is behind
		e.Time = r.Since
	}
	return e
}

// EndOf gives the cancel of a record that has ended, and of which only the raise is left. The ledger knows who ended it
// and when only if that was its group's last cancellation; otherwise the entry has no reason, and the time now.
func EndOf(raise *Entry, l *emergency.Ledger, now time.Time) Entry {
	r := emergency.Record{
		Kind: raise.Kind, Group: raise.Group, GroupID: raise.GroupID, Since: raise.Time, User: raise.User, MCPTTID: raise.MCPTTID, ClientID: raise.ClientID,
		PersonDown: raise.PersonDown, Unverified: raise.Unverified, Drill: raise.Drill,
	}
	_ = r.ID.UnmarshalText([]byte(raise.Record)) // about wrote it
	if raise.To != "" {
		r.Group = emergency.Between(raise.User, raise.To)
	}
	last, _ := l.CancelledBy(r.Receipt())
	r.Deadline = last.Time
	return cancelled(r, []emergency.Cancellation{last}, now)
}

// Common reports whether no one pod is the author of an entry from OfChange: they all come to it.
func (e *Entry) Common() bool {
	return e.Event == Escalated || e.Event == Cancelled && e.Reason != ByRadio && e.Reason != ""
}

// Kept reports whether an entry belongs to an emergency, and so goes to the store as well as to the log.
func (e *Entry) Kept() bool { return e.Kind != "" }

// Vital reports whether an entry is the last to go when room is short.
func (e *Entry) Vital() bool { return (e.Event == Raised || e.Event == Cancelled) && !e.Unverified }

// Standing knows which entries are of emergencies that still stand.
type Standing struct {
	records map[string]bool
	since   map[directory.Key]time.Time // of each group's or pair's oldest
}

// StandingIn looks at a ledger as it is now.
func StandingIn(l *emergency.Ledger) Standing {
	s := Standing{map[string]bool{}, map[directory.Key]time.Time{}}
	for _, r := range slices.Backward(l.Snapshot().Records) {
		s.records[r.ID.String()], s.since[r.Group] = true, r.Since
	}
	return s
}

// Names reports whether an entry is about a record that stands.
func (s Standing) Names(e *Entry) bool { return s.records[e.Record] }

// Covers reports whether an entry happened where something stands, and since that was raised.
func (s Standing) Covers(e *Entry) bool {
	return s.Names(e) || slices.ContainsFunc([]directory.Key{e.Group, emergency.Between(e.User, e.To), emergency.Between(e.To, e.User)}, func(place directory.Key) bool {
		since, stands := s.since[place]
		return stands && !e.Time.Before(since)
	})
}
