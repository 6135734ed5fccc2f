package radio

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// KnownAlert is an alert that stands, as far as the radio has been told.
type KnownAlert struct {
	User   string // who raised it
	Target string // a group or a user
}

// Alerts gives the alerts that the radio knows to stand, the user's own included, oldest first.
func (r *Radio) Alerts() []KnownAlert {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.standing.alerts)
}

// Condition is a user's part in an emergency or an imminent peril that stands, as far as the radio has been told.
type Condition struct {
	User   string // who raised it
	Target string // a group or a user
	Level  Level
}

// Conditions gives those that the radio knows to stand, the user's own included, oldest first.
func (r *Radio) Conditions() []Condition {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.standing.conditions)
}

// InEmergency tells whether the radio knows of an alert or an emergency of its own user's that stands.
func (r *Radio) InEmergency() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.standing.own()
}

// note takes in what a user did to a target. The radio must be locked.
func (r *Radio) note(actor, target string, info body.Info) {
	r.standing.note(actor, target, info)
	r.scheduleReport()
}

// targetOf gives the group or the user that a notice or a receipt is about.
func targetOf(info body.Info) string { return cmp.Or(info.CallingGroupID, info.CalledPartyID) }

// standing is what has been raised and not yet cancelled.
type standing struct {
	user       string
	alerts     []KnownAlert
	conditions []Condition
}

func (s *standing) own() bool {
	return slices.ContainsFunc(s.conditions, func(c Condition) bool { return c.Level == Emergency && strings.EqualFold(c.User, s.user) }) ||
		slices.ContainsFunc(s.alerts, func(a KnownAlert) bool { return strings.EqualFold(a.User, s.user) })
}

func (s *standing) note(actor, target string, info body.Info) {
	s.noteAlert(KnownAlert{cmp.Or(info.OriginatedBy, actor), target}, info)
	s.noteCondition(Condition{actor, target, ImminentPeril}, info.ImminentPeril)
	s.noteCondition(Condition{actor, target, Emergency}, info.Emergency)
}

func (s *standing) noteCondition(c Condition, ind body.Ind) {
	if ind == body.Absent {
		return
	}
	s.conditions = slices.DeleteFunc(s.conditions, func(known Condition) bool {
		// A called user who cancels names the caller.
		here := sameTarget(known.Target, c.Target) || ind == body.False && strings.EqualFold(known.Target, c.User)
		if known.Level != c.Level { // An emergency ends a peril for good.
			return here && ind == body.True && c.Level == Emergency
		}
		return here && (ind == body.False || strings.EqualFold(known.User, c.User))
	})
	if ind == body.True && c.User != "" {
		s.conditions = appendBounded(s.conditions, c, MaxAlerts)
	}
}

func (s *standing) noteAlert(alert KnownAlert, info body.Info) {
	// Beside something that is being raised, false only says that no alert came with it.
	raises := info.Emergency == body.True || info.ImminentPeril == body.True
	if info.Alert == body.Absent || info.Alert == body.False && raises && info.OriginatedBy == "" {
		return
	}
	s.alerts = slices.DeleteFunc(s.alerts, func(known KnownAlert) bool {
		return strings.EqualFold(known.User, alert.User) && sameTarget(known.Target, alert.Target)
	})
	if info.Alert == body.True && alert.User != "" {
		s.alerts = appendBounded(s.alerts, alert, MaxAlerts)
	}
}

// sameTarget takes a target that was left to the server for any.
func sameTarget(a, b string) bool { return a == "" || b == "" || strings.EqualFold(a, b) }
