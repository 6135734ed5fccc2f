package emergency

import "github.com/mcptt-operator/mcptt-operator/internal/directory"

// A partner keeps the ledger of its own groups. What our users raise there is noted here as well, under the foreign key
// of the group or user, as far as it is their own state: so status shows it, and it ranks them in calls of ours.

// Abroad is the group in which a user's presses at a partner are noted. The partner judges them, so it allows all.
func Abroad(target directory.Key, user *directory.User) *directory.Group {
	const rights = directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril
	return &directory.Group{Key: target, ID: string(target), Members: directory.Members{user.Key: {Rights: rights}}}
}

// OwnState keeps of an outcome what puts its user in the emergency state.
func (o Outcome) OwnState() Delta {
	return Delta{Records: Records(o.Delta.Records).Of(Alert, UserEmergency)}
}

// End ends such notes. Unlike a cancel it touches nothing else, for it is on a partner's word.
func (l *Ledger) End(notes Records, c Cancellation) Delta { return l.ending(notes, c) }

// Unrelayed gives the latest press of each alert that its partner is not known to have.
func (l *Ledger) Unrelayed() Records {
	return l.Alerts().Where(func(r Record) bool { return r.Group.Foreign() && !r.Relayed })
}

// Relay notes that their partner has the alerts among these presses.
func (l *Ledger) Relay(presses Records) (d Delta) {
	for _, press := range presses.Of(Alert) {
		if r, stands := l.records[press.ID]; stands && !r.Relayed {
			r.Relayed = true
			d.Records = append(d.Records, r)
		}
	}
	return d
}
