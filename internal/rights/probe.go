package rights

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
)

// Procedure is one kind of emergency in a group.
type Procedure struct {
	Raise, Cancel Right
	// Field is its name in a policy, and Noun in a sentence.
	Field, Noun string

	kind            emergency.Kind
	level           emergency.Level
	raises, cancels directory.Rights
}

// Procedures are the three.
var Procedures = []Procedure{
	{Alert, CancelAlert, "alert", "alert", emergency.Alert, emergency.LevelNormal, directory.RaiseAlert, directory.CancelAlert},
	{EmergencyCall, CancelEmergency, "emergencyCall", "emergency", emergency.Emergency, emergency.LevelEmergency, directory.RaiseEmergency, directory.CancelEmergency},
	{PerilCall, CancelPeril, "imminentPeril", "imminent peril", emergency.ImminentPeril, emergency.LevelImminentPeril, directory.RaiseImminentPeril, directory.CancelImminentPeril},
}

// somebodyElse is no resource's key.
const somebodyElse directory.Key = "/"

func ledgerFor(group *directory.Group) *emergency.Ledger {
	ledger := emergency.NewLedger()
	ledger.Configure(map[string]*directory.Entry{directory.GroupEntry(group.Key): {Group: group}})
	return ledger
}

// tryRaising presses the button in a group that serves it, and gives the group that it is recorded in.
func (w *World) tryRaising(p Procedure, user *directory.User, group *directory.Group, named directory.Key) (home directory.Key, granted bool) {
	outcome := ledgerFor(group).Raise(emergency.Press{
		Group: group, Constituent: named, User: route.WithServedTargets(w, user), Now: w.Now,
		Alert: p.kind == emergency.Alert, Level: p.level, Starting: p.kind != emergency.Alert,
	}, &emergency.Issuer{Pod: "probe"})
	for _, r := range outcome.Delta.Records {
		if r.Kind == p.kind {
			return r.Group, true
		}
	}
	return "", false
}

// tryCancelling has the user cancel, in a group, what somebody else has raised in a home: that group, or a constituent.
func (w *World) tryCancelling(p Procedure, user *directory.User, group *directory.Group, home directory.Key) bool {
	record := emergency.Record{ID: emergency.ID{Pod: "probe", N: 1}, Kind: p.kind, Group: home, User: somebodyElse, Since: w.Now}
	ledger := ledgerFor(group)
	ledger.Merge(emergency.Delta{Records: []emergency.Record{record}})
	c := emergency.Cancel{Group: group, By: user, Now: w.Now, Emergency: p.kind == emergency.Emergency, ImminentPeril: p.kind == emergency.ImminentPeril}
	if p.kind == emergency.Alert {
		c.Alert = somebodyElse
	}
	return ledger.Cancel(c).Delta.Ended.Has(record.ID)
}

// Gap is something that can be raised in a group, and that no user but its initiator could cancel.
type Gap struct {
	Procedure
	// Cancellers is the rule that takes nobody in.
	Cancellers Source
	// Timed says that it ends by itself.
	Timed bool
}

// Gaps judges a group by itself, as it is once any regroup that it is in has ended.
func (w *World) Gaps(key directory.Key) (gaps []Gap) {
	group := w.Group(key)
	if group == nil || group.TemplateOnly {
		return nil
	}
	timers := []directory.Procedure{group.Policy.Alert, group.Policy.EmergencyCall, group.Policy.ImminentPeril}
	for i, p := range Procedures {
		if !w.hasCanceller(p, group) && w.hasInitiator(p, group) {
			gaps = append(gaps, Gap{p, w.ruleSource(key, p.cancels), timers[i].AutoCancelAfter > 0})
		}
	}
	return gaps
}

// hasCanceller looks at the bits only to choose whom to try.
func (w *World) hasCanceller(p Procedure, group *directory.Group) bool {
	may := func(key directory.Key) bool { return w.OnAir(key) && w.tryCancelling(p, w.User(key), group, group.Key) }
	if slices.ContainsFunc(group.Policy.Alert.AlsoNotify, may) || slices.ContainsFunc(group.Policy.Alert.EscalateTo, may) {
		return true
	}
	for key, member := range group.Members {
		if member.Rights.Has(p.cancels) && may(key) {
			return true
		}
	}
	for _, visitor := range group.Visitors {
		if visitor.Rights.Has(p.cancels) {
			return true
		}
	}
	return false
}

func (w *World) hasInitiator(p Procedure, group *directory.Group) bool {
	for key, member := range group.Members {
		if !member.Rights.Has(p.raises) || !w.OnAir(key) {
			continue
		}
		q := question{w, w.User(key), group}
		if _, elsewhere := q.alertTarget(); elsewhere && p.Raise == Alert {
			continue
		}
		if home, granted := w.tryRaising(p, q.user, group, group.Key); granted && home == group.Key {
			return true
		}
	}
	for _, visitor := range group.Visitors {
		if visitor.Rights.Has(p.raises) {
			return true
		}
	}
	return false
}
