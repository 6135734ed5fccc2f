package emergency

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// MaxPresses bounds the records of one kind that stand for one user in one group, verified and not apart. A press
	// beyond it is still acknowledged, and moves the location of the latest.
	MaxPresses = 100
	// MaxNearbyRadiusMeters bounds the radius that an alert can ask for.
	MaxNearbyRadiusMeters = 100_000
)

// Verdict is the answer to one part of a request. Each part is judged on its own.
type Verdict uint8

// The verdicts.
const (
	NotAsked Verdict = iota
	Granted
	Refused
	// Held is for a cancel that ended only the initiator's own part, or only some of a regroup's constituents': the group
	// stays at its level for others.
	Held
	// Superseded is for an imminent peril in a group that is in emergency: the caller takes part at that level.
	Superseded
)

// Outcome is what the rules make of a request. Merging its Delta makes it so.
type Outcome struct {
	Alert, Emergency, ImminentPeril Verdict
	Delta                           Delta
	// Drill says that it concerns only tests: the verdicts are for the radio that asked, and change no call.
	Drill bool
}

// Refused reports whether something was asked, and nothing of it granted.
func (o Outcome) Refused() bool {
	verdicts := []Verdict{o.Alert, o.Emergency, o.ImminentPeril}
	return slices.Contains(verdicts, Refused) && !slices.ContainsFunc(verdicts, func(v Verdict) bool { return v != NotAsked && v != Refused })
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

// Issuer numbers a pod's records.
type Issuer struct {
	Pod  pod.ID
	last uint64
}

func (i *Issuer) next() ID {
	i.last++
	return ID{i.Pod, i.last}
}

// Press is a user's request for an alert, for a call at a raised level, or for both.
type Press struct {
	// Group may be one that Private made.
	Group    *directory.Group
	User     *directory.User
	ClientID string
	Alert    bool
	// Constituent is the group that the radio named, where Group is its regroup.
	Constituent directory.Key
	// Level is that of the call. Starting says that the user starts or joins one, whatever its level.
	Level    Level
	Starting bool
	Now      time.Time

	Location                           *Location
	PersonDown, Unverified, Redirected bool
	NearbyRadiusMeters                 int // zero: the policy's
}

// Raise judges a press. An alert that comes with a call stands or falls with the call.
func (l *Ledger) Raise(p Press, ids *Issuer) Outcome {
	if l.IsTest(p) {
		return l.test(p, ids)
	}
	return l.raise(p, ids)
}

func (l *Ledger) raise(p Press, ids *Issuer) (o Outcome) {
	p.Group = p.home()
	rights, policy := p.rights(), p.Group.Policy
	asksEmergency := p.Level == LevelEmergency || l.unmarked(p, rights)
	o.Emergency = judge(asksEmergency, rights.Has(directory.RaiseEmergency))
	o.ImminentPeril = judge(p.Level == LevelImminentPeril, rights.Has(directory.RaiseImminentPeril))
	if o.ImminentPeril != NotAsked && asksEmergency || o.ImminentPeril == Granted && l.Level(l.Serving(p.Group.Key)) == LevelEmergency {
		o.ImminentPeril = Superseded
	}
	o.Alert = judge(p.Alert, rights.Has(directory.RaiseAlert) && o.Emergency != Refused && o.ImminentPeril != Refused)

	raise := func(kind Kind, policy directory.Procedure) {
		o.Delta.Records = append(o.Delta.Records, l.record(kind, p, o, policy, ids))
	}
	if o.Emergency == Granted {
		o.Delta = l.ending(l.Group(p.Group.Key).Of(ImminentPeril), Cancellation{Group: p.Group.Key, By: ByEmergency, Time: p.Now})
	}
	if o.Alert == Granted || o.Emergency == Granted && policy.EmergencyCall.SendsAlert && rights.Has(directory.RaiseAlert) {
		raise(Alert, policy.Alert)
	}
	if o.Emergency == Granted {
		raise(Emergency, policy.EmergencyCall)
		raise(UserEmergency, policy.EmergencyCall)
	}
	if o.ImminentPeril == Granted {
		raise(ImminentPeril, policy.ImminentPeril)
	}
	return o
}

// rights are the member's, less the calls that the user's configuration sends elsewhere.
func (p Press) rights() directory.Rights {
	rights, targets := p.Group.RightsOf(p.User.Key), p.User.Emergency
	fixed, here := targets.Group, p.Group.Key
	if to, private := Recipient(here); private {
		fixed, here = targets.PrivateCallTo, to
	}
	elsewhere := func(fixed directory.Key) bool { return fixed != "" && fixed != here && fixed != p.Group.RegroupedIn }
	if elsewhere(fixed) {
		rights &^= directory.RaiseEmergency
	}
	if elsewhere(targets.ImminentPerilGroup) {
		rights &^= directory.RaiseImminentPeril
	}
	return rights
}

// unmarked reports whether a call is an emergency call only because its user is in the emergency state. An unverified
// alert, which anybody could have sent, does not have that power.
func (l *Ledger) unmarked(p Press, rights directory.Rights) bool {
	own := l.User(p.User.Key)
	inState := len(own.Of(Alert, UserEmergency).verified()) > 0
	return p.Starting && inState && rights.Has(directory.RaiseEmergency) && len(own.In(l.Scope(l.Serving(p.Group.Key))...).Of(Emergency)) == 0
}

func (l *Ledger) record(kind Kind, p Press, o Outcome, policy directory.Procedure, ids *Issuer) Record {
	r := Record{
		Kind: kind, Group: p.Group.Key, GroupID: p.Group.ID, User: p.User.Key, MCPTTID: p.User.ID, ClientID: p.ClientID,
		Organization: p.User.Organization, Since: p.Now, Deadline: after(p.Now, policy.AutoCancelAfter),
		WithCall: o.Emergency == Granted || o.ImminentPeril == Granted,
	}
	if kind == Alert {
		r.Unasked, r.Redirected = !p.Alert, p.Redirected
		r.Location, r.PersonDown, r.Unverified, r.NearbyRadiusMeters = p.Location, p.PersonDown, p.Unverified, policy.NearbyRadiusMeters
		if p.NearbyRadiusMeters > 0 && !p.Unverified && p.rights().Has(directory.SetNearbyRadius) {
			r.NearbyRadiusMeters = min(p.NearbyRadiusMeters, MaxNearbyRadiusMeters)
		}
		if len(policy.EscalateTo) > 0 {
			r.EscalateAt = after(p.Now, policy.EscalateAfter)
		}
	}
	earlier := l.User(r.User).In(r.Group).Of(kind).Where(func(other Record) bool { return other.Unverified == r.Unverified })
	if len(earlier) >= MaxPresses {
		latest, _ := earlier[len(earlier)-1].merge(Record{Location: r.Location})
		return latest
	}
	for _, other := range earlier { // a press without a position keeps the one before
		r, _ = r.merge(Record{Location: other.Location})
	}
	r.ID = ids.next()
	return r
}

// after is the zero time for no duration.
func after(now time.Time, d time.Duration) time.Time {
	if d <= 0 {
		return time.Time{}
	}
	return now.Add(d)
}

// Move takes a user's alerts to where the user now is. Follows says which radios' alerts the report speaks for. An
// unverified alert stays where it is, or anybody could have a user followed.
func (l *Ledger) Move(user directory.Key, to *Location, follows func(clientID string) bool) (d Delta) {
	for _, presses := range l.User(user).Of(Alert).verified().Subjects() {
		if moved, changed := presses[len(presses)-1].merge(Record{Location: to}); changed && follows(moved.ClientID) {
			d.Records = append(d.Records, moved)
		}
	}
	return d
}
