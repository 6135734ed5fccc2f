package emergency

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Records is a list of records, oldest first.
type Records []Record

// Where keeps the records that match.
func (rs Records) Where(match func(Record) bool) (kept Records) {
	for _, r := range rs {
		if match(r) {
			kept = append(kept, r)
		}
	}
	return kept
}

// Of keeps the records of these kinds.
func (rs Records) Of(kinds ...Kind) Records {
	return rs.Where(func(r Record) bool { return slices.Contains(kinds, r.Kind) })
}

// In keeps the records of these groups.
func (rs Records) In(groups ...directory.Key) Records {
	return rs.Where(func(r Record) bool { return slices.Contains(groups, r.Group) })
}

// Subjects sorts the records into the presses of each subject, in the order of the first presses.
func (rs Records) Subjects() (subjects []Records) {
	at := map[Subject]int{}
	for _, r := range rs {
		if _, seen := at[r.Subject()]; !seen {
			at[r.Subject()] = len(subjects)
			subjects = append(subjects, nil)
		}
		subjects[at[r.Subject()]] = append(subjects[at[r.Subject()]], r)
	}
	return subjects
}

// PerUser folds the presses of each subject into one entry, as people see them: the first press, with the latest
// location and the counts of the press that reached most radios.
func (rs Records) PerUser() (entries Records) {
	for _, presses := range rs.Subjects() {
		entries = append(entries, presses.fold(presses[0]))
	}
	return entries
}

// fold gives one press all that the presses of its subject say. Anybody can send an unverified one, so those say
// nothing beside one that is verified.
func (rs Records) fold(into Record) Record {
	trusted := rs.verified()
	if into.Unverified = len(trusted) == 0; into.Unverified {
		trusted = rs
	}
	into.Location, into.PersonDown, into.NearbyRadiusMeters = nil, false, 0
	for _, r := range trusted {
		into, _ = into.merge(Record{Location: r.Location})
		into.PersonDown = into.PersonDown || r.PersonDown
		into.NearbyRadiusMeters = max(into.NearbyRadiusMeters, r.NearbyRadiusMeters)
	}
	for _, r := range rs {
		into, _ = into.merge(Record{Escalated: r.Escalated})
		if r.Delivered().exceeds(into.Delivered()) {
			into.Deliveries = r.Deliveries
		}
	}
	return into
}

func (rs Records) verified() Records { return rs.Where(func(r Record) bool { return !r.Unverified }) }

func (rs Records) without(others Records) Records {
	return rs.Where(func(r Record) bool {
		return !slices.ContainsFunc(others, func(other Record) bool { return other.ID == r.ID })
	})
}

func (d Delivery) exceeds(other Delivery) bool {
	return d.Notified > other.Notified || d.Notified == other.Notified && d.Acknowledged > other.Acknowledged
}
