package emergency

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// MaxPresses bounds the records of one kind that stand for one user in one group. A press beyond it is still
// acknowledged, and moves the location of the latest.
const MaxPresses = 100

// Verdict is the answer to one part of a request. Each part is judged on its own.
type Verdict uint8

// The verdicts.
const (
	NotAsked Verdict = iota
	Granted
	Refused
	// Held is for an initiator's cancel that ended only their own part: the group stays in emergency for others.
	Held
)

// Outcome is what the rules make of a request. Merging its Delta makes it so.
type Outcome struct {
	Alert, Emergency Verdict
	Delta            Delta
}

// Refused reports whether nothing that was asked was granted.
func (o Outcome) Refused() bool {
	refused := func(v Verdict) bool { return v == NotAsked || v == Refused }
	return refused(o.Alert) && refused(o.Emergency)
}

// Issuer numbers a pod's records.
type Issuer struct {
	Pod  pod.ID
	last uint64
}

func (i *Issuer) next() ID {
	i.last++
	return ID{i.Pod, i.last}
}

// Press is a user's request for an alert, for an emergency call, or for both.
type Press struct {
	Group            *directory.Group
	User             *directory.User
	ClientID         string
	Alert, Emergency bool
	Location         *Location
	Now              time.Time
}

// Raise judges a press. An alert that comes with an emergency call stands or falls with the call.
func (l *Ledger) Raise(p Press, ids *Issuer) (o Outcome) {
	rights, policy := p.Group.Members[p.User.Key].Rights, p.Group.Policy
	o.Emergency = judge(p.Emergency, rights.Has(directory.RaiseEmergency))
	o.Alert = judge(p.Alert, rights.Has(directory.RaiseAlert) && o.Emergency != Refused)
	unasked := o.Emergency == Granted && policy.EmergencyCall.SendsAlert && rights.Has(directory.RaiseAlert)
	if o.Alert == Granted || unasked {
		o.Delta.Records = append(o.Delta.Records, l.record(Alert, p, policy.Alert, ids))
	}
	if o.Emergency == Granted {
		o.Delta.Records = append(o.Delta.Records,
			l.record(GroupEmergency, p, policy.EmergencyCall, ids), l.record(UserEmergency, p, policy.EmergencyCall, ids))
	}
	return o
}

func judge(asked, allowed bool) Verdict {
	switch {
	case !asked:
		return NotAsked
	case allowed:
		return Granted
	}
	return Refused
}

func (l *Ledger) record(kind Kind, p Press, policy directory.Procedure, ids *Issuer) Record {
	var news Record
	if kind == Alert {
		news.Location = p.Location
	}
	earlier := l.User(p.User.Key).In(p.Group.Key).Of(kind)
	if len(earlier) >= MaxPresses {
		latest, _ := earlier[len(earlier)-1].merge(news)
		return latest
	}
	r := Record{
		ID: ids.next(), Kind: kind, Group: p.Group.Key, GroupID: p.Group.ID, User: p.User.Key, MCPTTID: p.User.ID,
		ClientID: p.ClientID, Organization: p.User.Organization, Since: p.Now, WithCall: p.Emergency,
	}
	if policy.AutoCancelAfter > 0 {
		r.Deadline = p.Now.Add(policy.AutoCancelAfter)
	}
	for _, other := range append(earlier, news) { // a press without a position keeps the one before
		r, _ = r.merge(Record{Location: other.Location})
	}
	return r
}

// Cancel is a user's request to end an alert, a group's emergency, or both.
type Cancel struct {
	Group *directory.Group
	By    *directory.User
	// Alert is the user whose alert is to end, if anyone's is.
	Alert     directory.Key
	Emergency bool
	// Talker is the user who has the floor in the group's call, if anyone has.
	Talker directory.Key
	Now    time.Time
}

// Cancel judges a cancel. It names only records that this ledger holds, so a press that races it survives.
func (l *Ledger) Cancel(c Cancel) (o Outcome) {
	rights := c.Group.Members[c.By.Key].Rights
	var ending Records
	o.Alert = judge(c.Alert != "", c.Alert == c.By.Key || rights.Has(directory.CancelAlert))
	if o.Alert == Granted {
		ending = l.User(c.Alert).In(c.Group.Key).Of(Alert, UserEmergency)
	}
	if c.Emergency {
		var more Records
		o.Emergency, more = l.cancelEmergency(c, rights, ending)
		ending = append(ending, more...)
	}
	o.Delta = l.ending(ending, c.By.ID, c.Now)
	return o
}

// cancelEmergency judges the group's part of a cancel, as if the records in ending had ended already.
func (l *Ledger) cancelEmergency(c Cancel, rights directory.Rights, ending Records) (Verdict, Records) {
	inEmergency := func(user directory.Key) bool {
		return user != c.By.Key && len(l.User(user).Of(Alert, UserEmergency).without(ending)) > 0
	}
	initiators := l.Group(c.Group.Key).Of(GroupEmergency)
	own := l.User(c.By.Key).In(c.Group.Key)
	ownPart, ownState := own.Of(GroupEmergency), own.Of(UserEmergency)
	mayCancelAny := rights.Has(directory.CancelEmergency)
	held := len(initiators) > 0 && !mayCancelAny && c.Group.Policy.EmergencyCall.HoldWhileOthersInEmergency &&
		slices.ContainsFunc(slices.Collect(maps.Keys(l.byUser)), func(user directory.Key) bool { return c.Group.Has(user) && inEmergency(user) })
	switch {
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

func (rs Records) without(others Records) Records {
	return rs.Where(func(r Record) bool {
		return !slices.ContainsFunc(others, func(other Record) bool { return other.ID == r.ID })
	})
}

// Expire ends the records whose deadline has passed. Every pod does so, and all come to the same.
func (l *Ledger) Expire(now time.Time) Delta {
	var due Records
	var last time.Time
	for _, r := range l.records {
		if !r.Deadline.IsZero() && !r.Deadline.After(now) {
			if due = append(due, r); r.Deadline.After(last) {
				last = r.Deadline
			}
		}
	}
	slices.SortFunc(due, oldestFirst)
	return l.ending(due, ByTimer, last)
}

// ending is the delta that ends these records.
func (l *Ledger) ending(records Records, by string, now time.Time) (d Delta) {
	if len(records) == 0 {
		return d
	}
	d.Ended = Ranges{}
	named := map[directory.Key][]ID{}
	for _, r := range records {
		if !d.Ended.Has(r.ID) && len(named[r.Group]) < MaxNamed {
			named[r.Group] = append(named[r.Group], r.ID)
		}
		d.Ended.add(r.ID.Pod, Span{r.ID.N, r.ID.N})
	}
	for _, group := range slices.Sorted(maps.Keys(named)) {
		c := Cancellation{Group: group, By: by, Time: now, Records: named[group]}
		if previous := l.cancelled[group].Time; !now.After(previous) {
			c.Time = previous.Add(time.Nanosecond) // a pod whose clock is behind still made the later cancel
		}
		d.Cancellations = append(d.Cancellations, c)
	}
	return d
}
