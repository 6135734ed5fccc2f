package emergency

import (
	"cmp"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Subject is what a radio shows as one thing: a user's alert, or their part in the emergency or peril, in one group.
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
	// Origin is the constituent that it was recorded in, if it was sent in a regroup's name.
	Origin directory.Key `json:"origin,omitempty"`
	// CancelledBy is kept from the first notice of its end, for later cancels in the group replace the ledger's.
	CancelledBy string `json:"cancelledBy,omitempty"`
	// Forgotten says that the radio has restarted since, and must be told again.
	Forgotten bool `json:"forgotten,omitempty"`

	compat.Unknown
}

// Receipt is the receipt for a record that is about to be sent.
func (r Record) Receipt() Receipt {
	return Receipt{Subject: r.Subject(), Record: r.ID, GroupID: r.GroupID, MCPTTID: r.MCPTTID, Origin: r.Origin}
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
	// Moot have ended too, but need no word: an initiator has left an emergency or peril that goes on.
	Moot Receipts
}

// Due works out what a radio has yet to be told, given what is Concerning it. Since it compares states, it is right
// whatever the radio missed, and wherever it was before.
func (l *Ledger) Due(told Receipts, concerning Records) (due Due) {
	// Receipts are mostly in the order of the records, so looking on from the last one found keeps a mass incident cheap.
	next := 0
	due.Raises = concerning.Where(func(r Record) bool {
		for step := range told {
			if receipt := &told[(next+step)%len(told)]; receipt.Record == r.ID && receipt.Group == r.Group {
				next += step + 1
				return !receipt.Acknowledged || receipt.Forgotten
			}
		}
		return true
	})
	for _, receipt := range told {
		if receipt.Kind == UserEmergency {
			continue
		}
		stands := func(r Record) bool { return r.Subject() == receipt.Subject }
		if !l.Ended(receipt.Record) || slices.ContainsFunc(l.shown(receipt.Group), stands) {
			continue
		}
		level := l.Level(receipt.Group)
		// The end of a peril is told together with the emergency that took its place, or not at all.
		withEmergency := receipt.Kind == ImminentPeril && len(due.Raises.In(receipt.Group).Of(Emergency)) > 0
		// While the group stays at that level, a radio that knows of nothing else in it keeps the receipt, to hear of the end.
		knowsMore := func(r Receipt) bool { return r.Group == receipt.Group && r.Kind.Level() >= level && !l.Ended(r.Record) }
		switch goesOn := receipt.Kind != Alert && level >= receipt.Kind.Level(); {
		case !goesOn || withEmergency:
			due.Cancels = append(due.Cancels, receipt)
		case slices.ContainsFunc(told, knowsMore):
			due.Moot = append(due.Moot, receipt)
		}
	}
	l.endOfState(told, &due)
	return due
}

// endOfState tells a radio that its user's emergency state has ended. On the wire that is the cancel of an alert, so
// one such is enough.
func (l *Ledger) endOfState(told Receipts, due *Due) {
	for _, receipt := range told {
		if receipt.Kind != UserEmergency || !l.Ended(receipt.Record) {
			continue
		}
		says := func(r Receipt) bool { return r.User == receipt.User && r.Kind.Level() == LevelNormal }
		if l.UserInEmergency(receipt.User) || slices.ContainsFunc(due.Cancels, says) {
			due.Moot = append(due.Moot, receipt)
		} else {
			due.Cancels = append(due.Cancels, receipt)
		}
	}
}

// Level is what a record of this kind makes of its group.
func (k Kind) Level() Level {
	switch k {
	case Emergency:
		return LevelEmergency
	case ImminentPeril:
		return LevelImminentPeril
	}
	return LevelNormal
}

// CancelledBy gives the cancellation that ended a subject, unless a later one has replaced it. An emergency or a peril
// ends with its last initiator, whichever of them the radio knew of.
func (l *Ledger) CancelledBy(r Receipt) (Cancellation, bool) {
	c, some := l.cancelled[cmp.Or(r.Origin, r.Group)]
	return c, some && (r.Kind.Level() > LevelNormal || slices.Contains(c.Records, r.Record))
}

// Notice is what one message can tell a radio of one group: what one user has raised, or what one cancel has ended.
type Notice struct {
	Raises  Records
	Cancels Receipts
}

// Receipts are the subjects that the notice speaks of, raises first.
func (n Notice) Receipts() (receipts Receipts) {
	for _, r := range n.Raises {
		receipts = append(receipts, r.Receipt())
	}
	return append(receipts, n.Cancels...)
}

// First is the first of Receipts.
func (n Notice) First() Receipt {
	if len(n.Raises) > 0 {
		return n.Raises[0].Receipt()
	}
	return n.Cancels[0]
}

// Group is where it all happened.
func (n Notice) Group() directory.Key {
	if len(n.Raises) > 0 {
		return n.Raises[0].Group
	}
	return n.Cancels[0].Group
}

// Level is the highest that the notice raises or cancels.
func (n Notice) Level() (level Level) {
	for i := range n.Raises {
		level = max(level, n.Raises[i].Kind.Level())
	}
	for i := range n.Cancels {
		level = max(level, n.Cancels[i].Kind.Level())
	}
	return level
}

// Ends reports whether the notice is of a subject's end.
func (n Notice) Ends(s Subject) bool { return n.Cancels.Find(s) != nil }

// Notices packs what is due into as few notices as can say it, cancels first.
func (l *Ledger) Notices(due Due) []Notice {
	if len(due.Raises) == 1 && len(due.Cancels) == 0 { // as for each member of a group in which a button was pressed
		return []Notice{{Raises: due.Raises}}
	}
	var raises, cancels []Notice
	into := func(notices *[]Notice, fits func(Notice) bool) *Notice {
		if i := slices.IndexFunc(*notices, fits); i >= 0 {
			return &(*notices)[i]
		}
		*notices = append(*notices, Notice{})
		return &(*notices)[len(*notices)-1]
	}
	for _, r := range due.Raises {
		n := into(&raises, func(n Notice) bool { return n.Group() == r.Group && n.Raises[0].User == r.User })
		n.Raises = append(n.Raises, r)
	}
	for _, c := range due.Cancels {
		supersedes := func(n Notice) bool {
			return c.Kind == ImminentPeril && n.Group() == c.Group && n.Level() == LevelEmergency
		}
		if i := slices.IndexFunc(raises, supersedes); i >= 0 {
			raises[i].Cancels = append(raises[i].Cancels, c)
			continue
		}
		n := into(&cancels, func(n Notice) bool { return l.goesWith(c, n) })
		n.Cancels = append(n.Cancels, c)
	}
	return append(cancels, raises...)
}

// goesWith reports whether one message can tell of this cancel too. It names one canceller, and one alert's user.
func (l *Ledger) goesWith(c Receipt, n Notice) bool {
	if n.Group() != c.Group {
		return false
	}
	if slices.ContainsFunc(n.Cancels, func(other Receipt) bool { return other.Kind.Level() == c.Kind.Level() }) {
		return c.Kind.Level() > LevelNormal
	}
	_, ours := l.CancelledBy(c)
	_, theirs := l.CancelledBy(n.Cancels[0])
	return ours == theirs
}
