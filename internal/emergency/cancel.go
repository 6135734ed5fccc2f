package emergency

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Cancel is a user's request to end an alert, a group's emergency or its imminent peril, or several of these.
type Cancel struct {
	// Group may be one that Private made.
	Group *directory.Group
	By    *directory.User
	// Alert is the user whose alert is to end, if anyone's is.
	Alert                    directory.Key
	Emergency, ImminentPeril bool
	// Talker is the user who has the floor in the group's call, if anyone has.
	Talker directory.Key
	Now    time.Time
}

// cancel is Cancel for the real records.
func (l *Ledger) cancel(c Cancel) (o Outcome) {
	var ending, more Records
	o.Alert = judge(c.Alert != "", c.Alert == c.By.Key || l.mayCancelAlert(c))
	if o.Alert == Granted {
		ending = l.alertOf(c.Alert, c.Group.Key, c.Alert == c.By.Key)
	}
	if c.Emergency {
		o.Emergency, more = c.inEach(func(home *directory.Group) (Verdict, Records) { return l.cancelEmergency(c, home, ending) })
		ending = append(ending, more...)
	}
	if c.ImminentPeril {
		o.ImminentPeril, more = c.inEach(func(home *directory.Group) (Verdict, Records) { return l.cancelPeril(c, home) })
		ending = append(ending, more...)
	}
	for i, r := range ending { // the end of a user's state is no cancel in the other groups that they came into it in
		if r.Kind == UserEmergency && l.Serving(r.Group) != c.Group.Key {
			ending[i].Group = c.Group.Key
		}
	}
	o.Delta = l.endingEach(ending, Cancellation{By: c.By.ID, Time: c.Now})
	return o
}

// mayCancelAlert is for another user's. In a regroup it takes the right in each group that their alert stands in or, if
// they have only made an emergency call, in one that has a record of that.
func (l *Ledger) mayCancelAlert(c Cancel) bool {
	var allowed, barred []directory.Key
	for _, home := range c.homes() {
		if c.rightsIn(home).Has(directory.CancelAlert) {
			allowed = append(allowed, home.Key)
		} else {
			barred = append(barred, home.Key)
		}
	}
	theirs := l.User(c.Alert).Of(Alert, Emergency, UserEmergency)
	if beyond := theirs.In(barred...); len(beyond) > 0 {
		return len(beyond.Of(Alert)) == 0 && len(theirs.In(allowed...)) > 0
	}
	return len(allowed) > 0
}

// alertOf is what ends with a user's alert in a group: the alert, and the emergency state, wherever they came into it.
// Others have that say only over a user who has raised something in the group.
func (l *Ledger) alertOf(user, group directory.Key, own bool) Records {
	all, scope := l.User(user), l.Scope(group)
	if !own && len(all.In(scope...).Of(Alert, Emergency, UserEmergency)) == 0 {
		return nil
	}
	return all.Where(func(r Record) bool {
		return r.Kind == Alert && (slices.Contains(scope, r.Group) || own && r.Redirected) || r.endsWithState()
	})
}

func (r Record) endsWithState() bool { return r.Kind == UserEmergency || r.Unasked }

// cancelEmergency judges one group's part of a cancel, as if the records in ending had ended already.
func (l *Ledger) cancelEmergency(c Cancel, home *directory.Group, ending Records) (Verdict, Records) {
	inEmergency := func(user directory.Key) bool {
		return user != c.By.Key && len(l.User(user).Of(Alert, UserEmergency).without(ending)) > 0
	}
	initiators, own := l.Group(home.Key).Of(Emergency), l.User(c.By.Key)
	ownPart := own.In(home.Key).Of(Emergency)
	var ownState Records
	if len(own.In(home.Key).Of(Emergency, UserEmergency)) > 0 {
		ownState = own.Of(UserEmergency)
	}
	mayCancelAny := c.rightsIn(home).Has(directory.CancelEmergency)
	held := !mayCancelAny && home.Policy.EmergencyCall.HoldWhileOthersInEmergency && (l.anyMember(home, inEmergency) || l.anyMember(c.Group, inEmergency))
	switch {
	case len(initiators)+len(ownState) == 0:
		return NotAsked, nil
	case len(initiators) == 0:
		return Granted, ownState
	case !mayCancelAny && len(ownPart) == 0, inEmergency(c.Talker):
		return Refused, nil
	case held && len(ownPart) == len(initiators):
		return Held, ownState // the canceller's record is all that keeps the group in emergency
	case held:
		return Held, append(ownState, ownPart...)
	}
	return Granted, append(ownState, initiators...)
}

// anyMember reports whether a member for whom something stands matches. It goes through the shorter of the two lists.
func (l *Ledger) anyMember(group *directory.Group, match func(directory.Key) bool) bool {
	users := maps.Keys(l.byUser)
	if len(group.Visitors) == 0 && len(group.Members) < len(l.byUser) {
		users = maps.Keys(group.Members)
	}
	for user := range users {
		if len(l.byUser[user]) > 0 && group.Has(user) && match(user) {
			return true
		}
	}
	return false
}

func (l *Ledger) cancelPeril(c Cancel, home *directory.Group) (Verdict, Records) {
	switch perils := l.Group(home.Key).Of(ImminentPeril); {
	case len(perils) == 0:
		return NotAsked, nil
	case c.rightsIn(home).Has(directory.CancelImminentPeril), slices.ContainsFunc(perils, func(r Record) bool { return r.User == c.By.Key }):
		return Granted, perils
	}
	return Refused, nil
}

// Revoke is a cancel from Kubernetes, of entries as status shows them. An entry is a subject, and stands for its
// presses up to asked; one whose named record has ended stands for nothing, so a later emergency is never ended by an
// old request. As on the air, a user's emergency state ends with their alert.
func (l *Ledger) Revoke(entries []ID, by string, asked, now time.Time) (d Delta, ended Records) {
	for _, id := range entries {
		entry, stands := l.records[id]
		if !stands || entry.Drill { // a test's id must not end the real presses of its subject
			continue
		}
		ended = append(ended, l.User(entry.User).Where(func(r Record) bool {
			withIt := r.Subject() == entry.Subject() || r.endsWithState() && (entry.Kind == Alert || entry.Kind == UserEmergency)
			return r.ID == id || withIt && !r.Since.After(asked)
		}).without(ended)...)
	}
	return l.endingEach(ended, Cancellation{By: by, Kubernetes: true, Time: now}), ended
}

// endingEach is ending with a cancellation in each group that is affected.
func (l *Ledger) endingEach(records Records, c Cancellation) Delta {
	byGroup := map[directory.Key]Records{}
	for _, r := range records {
		byGroup[r.Group] = append(byGroup[r.Group], r)
	}
	all := NewLedger()
	for c.Group = range byGroup {
		all.Merge(l.ending(byGroup[c.Group], c))
	}
	return all.Snapshot()
}

// ending is the delta by which a cancellation ends these records.
func (l *Ledger) ending(records Records, c Cancellation) (d Delta) {
	if len(records) == 0 {
		return d
	}
	d.Ended = Ranges{}
	for _, r := range records {
		if !d.Ended.Has(r.ID) && len(c.Records) < MaxNamed {
			c.Records = append(c.Records, r.ID)
		}
		d.Ended.Add(r.ID)
	}
	if previous := l.cancelled[c.Group].Time; !c.Time.After(previous) {
		c.Time = previous.Add(time.Nanosecond) // a pod whose clock is behind still made the later cancel
	}
	d.Cancellations = []Cancellation{c}
	return d
}
