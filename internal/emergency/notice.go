package emergency

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Subject is what a radio shows as one thing: a user's alert, or their part in the emergency, in one group.
type Subject struct {
	Kind  Kind          `json:"kind"`
	Group directory.Key `json:"group"`
	User  directory.Key `json:"user"`
}

// Subject is what the record is a press of.
func (r Record) Subject() Subject { return Subject{r.Kind, r.Group, r.User} }

// Receipt says that a radio was sent a subject. It keeps what the notice of the cancel must say.
type Receipt struct {
	Subject
	Record       ID     `json:"record"` // the latest press that it was sent
	GroupID      string `json:"groupID"`
	MCPTTID      string `json:"mcpttID"`
	Acknowledged bool   `json:"acknowledged,omitempty"`
	// Forgotten says that the radio has restarted since, and must be told again.
	Forgotten bool `json:"forgotten,omitempty"`
}

// Receipt is the receipt for a record that is about to be sent.
func (r Record) Receipt() Receipt {
	return Receipt{Subject: r.Subject(), Record: r.ID, GroupID: r.GroupID, MCPTTID: r.MCPTTID}
}

// Receipts are all that one radio has been sent, and not yet been told the end of.
type Receipts []Receipt

// Find gives the receipt for a subject, or nil.
func (rs Receipts) Find(s Subject) *Receipt {
	if i := slices.IndexFunc(rs, func(r Receipt) bool { return r.Subject == s }); i >= 0 {
		return &rs[i]
	}
	return nil
}

// Without leaves out the receipt for a subject.
func (rs Receipts) Without(s Subject) Receipts {
	return slices.DeleteFunc(rs, func(r Receipt) bool { return r.Subject == s })
}

// Due is how a radio's knowledge differs from the ledger.
type Due struct {
	// Raises are the latest presses that it has not acknowledged.
	Raises Records
	// Cancels are subjects that it was sent and that have ended.
	Cancels Receipts
	// Moot have ended too, but need no word: an initiator has left an emergency that goes on.
	Moot Receipts
}

// Due works out what a radio that is affiliated to these groups has yet to be told. Since it compares states, it is
// right whatever the radio missed, and wherever it was before.
func (l *Ledger) Due(told Receipts, groups []directory.Key) (due Due) {
	for _, group := range groups {
		for _, r := range l.latest(group) {
			if receipt := told.Find(r.Subject()); receipt == nil || receipt.Record != r.ID || !receipt.Acknowledged || receipt.Forgotten {
				due.Raises = append(due.Raises, r)
			}
		}
	}
	for _, receipt := range told {
		stands := func(r Record) bool { return r.Subject() == receipt.Subject }
		switch {
		case !l.Ended(receipt.Record), slices.ContainsFunc(l.latest(receipt.Group), stands):
		case receipt.Kind == GroupEmergency && l.GroupInEmergency(receipt.Group):
			// A radio that knows of no other initiator keeps the receipt, or it would never hear of the end.
			if slices.ContainsFunc(told, func(r Receipt) bool { return r.Kind == GroupEmergency && r.Group == receipt.Group && !l.Ended(r.Record) }) {
				due.Moot = append(due.Moot, receipt)
			}
		default:
			due.Cancels = append(due.Cancels, receipt)
		}
	}
	return due
}

// latest gives the latest press of each subject in a group that members are told of. It is asked once for every
// radio in the group, so the answer is kept until the next merge.
func (l *Ledger) latest(group directory.Key) Records {
	latest, known := l.latestCache[group]
	if known || len(l.byGroup[group]) == 0 {
		return latest
	}
	at := map[Subject]int{}
	for _, r := range l.Group(group).Of(Alert, GroupEmergency) {
		if i, seen := at[r.Subject()]; seen {
			latest[i] = r
			continue
		}
		at[r.Subject()] = len(latest)
		latest = append(latest, r)
	}
	l.latestCache[group] = latest
	return latest
}

// CancelledBy gives the MCPTT ID of the user who ended a subject. For the timer, or a cancel that a later one has
// replaced, it gives the subject's own user, as a radio expects of a cancel with no third party.
func (l *Ledger) CancelledBy(r Receipt) string {
	if c := l.cancelled[r.Group]; c.By != ByTimer && slices.Contains(c.Records, r.Record) {
		return c.By
	}
	return r.MCPTTID
}

// Notice is what one message can tell a radio: that a user has raised an alert, an emergency or both, or that one
// cancel has ended an alert, the emergency or both.
type Notice struct {
	Raises  Records
	Cancels Receipts
}

// Receipts are the subjects that the notice speaks of, all of one group.
func (n Notice) Receipts() Receipts {
	receipts := slices.Clone(n.Cancels)
	for _, r := range n.Raises {
		receipts = append(receipts, r.Receipt())
	}
	return receipts
}

// Has reports whether the notice speaks of this kind of subject.
func (n Notice) Has(kind Kind) bool {
	return slices.ContainsFunc(n.Receipts(), func(r Receipt) bool { return r.Kind == kind })
}

// Notices packs what is due into as few notices as can say it, cancels first.
func (l *Ledger) Notices(due Due) (notices []Notice) {
	into := func(fits func(Notice) bool) *Notice {
		if i := slices.IndexFunc(notices, fits); i >= 0 {
			return &notices[i]
		}
		notices = append(notices, Notice{})
		return &notices[len(notices)-1]
	}
	for _, c := range due.Cancels {
		n := into(func(n Notice) bool {
			first := n.Cancels[0]
			if first.Group != c.Group || c.Kind == Alert && n.Has(Alert) {
				return false
			}
			return c.Kind == GroupEmergency && n.Has(GroupEmergency) || l.CancelledBy(first) == l.CancelledBy(c)
		})
		n.Cancels = append(n.Cancels, c)
	}
	for _, r := range due.Raises {
		n := into(func(n Notice) bool {
			return len(n.Raises) > 0 && n.Raises[0].Group == r.Group && n.Raises[0].User == r.User
		})
		n.Raises = append(n.Raises, r)
	}
	return notices
}
