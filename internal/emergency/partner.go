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

// EndAbroad ends the notes of these kinds that a user has at c.Group. Unlike a cancel it touches nothing elsewhere, for
// it is on a partner's word.
func (l *Ledger) EndAbroad(user directory.Key, c Cancellation, kinds ...Kind) Delta {
	return l.ending(l.User(user).In(c.Group).Of(kinds...), c)
}
