package radio

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Match picks events. It runs with the log locked, so it must not call the radio's methods.
type Match func(Event) bool

// Is matches events of any of these kinds.
func Is(kinds ...Kind) Match {
	return func(e Event) bool { return slices.Contains(kinds, e.Kind) }
}

// Floor matches floor control messages of any of these types.
func Floor(types ...mcpt.Type) Match {
	return func(e Event) bool { return e.Kind == FloorMessage && slices.Contains(types, e.Floor.Type) }
}

// TakenBy matches a Floor Taken that names this talker.
func TakenBy(id string) Match {
	return Floor(mcpt.Taken).And(func(e Event) bool { return e.Floor.GrantedParty == id })
}

// AffiliatedTo matches a report of exactly these affiliations.
func AffiliatedTo(groups ...string) Match {
	groups = slices.Sorted(slices.Values(groups))
	return Is(Affiliations).And(func(e Event) bool { return slices.Equal(e.Groups, groups) })
}

// And narrows a match.
func (m Match) And(other Match) Match {
	return func(e Event) bool { return m(e) && other(e) }
}

// In narrows a match to one group.
func (m Match) In(group string) Match {
	return m.And(func(e Event) bool { return strings.EqualFold(e.Group(), group) })
}

// From narrows a match to what one user did.
func (m Match) From(id string) Match {
	return m.And(func(e Event) bool { return e.Info.CallingUserID == id })
}

// Alert narrows a match to an alert's being raised, or cancelled.
func (m Match) Alert(on bool) Match {
	return m.And(func(e Event) bool { return e.Info.Alert == body.IndOf(on) })
}

// Emergency narrows a match to an emergency's being in progress, or cancelled.
func (m Match) Emergency(on bool) Match {
	return m.And(func(e Event) bool { return e.Info.Emergency == body.IndOf(on) })
}

// ImminentPeril narrows a match to an imminent peril's being in progress, or cancelled.
func (m Match) ImminentPeril(on bool) Match {
	return m.And(func(e Event) bool { return e.Info.ImminentPeril == body.IndOf(on) })
}

// To narrows a match to what was raised to one user.
func (m Match) To(id string) Match {
	return m.And(func(e Event) bool { return e.Info.CalledPartyID == id })
}

// With narrows a match to private calls with one user.
func (m Match) With(id string) Match {
	return m.And(func(e Event) bool { return strings.EqualFold(e.Peer(), id) })
}

// AlertOf narrows a match to one user's alert, whoever raised or cancelled it.
func (m Match) AlertOf(id string) Match {
	return m.And(func(e Event) bool {
		return e.Info.Alert != body.Absent && cmp.Or(e.Info.OriginatedBy, e.Info.CallingUserID) == id
	})
}

// PersonDown narrows a match to alerts that a sensor raised.
func (m Match) PersonDown() Match { return m.And(func(e Event) bool { return e.Info.PersonDown }) }

// Unverified narrows a match to alerts whose sender has not proved who it is.
func (m Match) Unverified() Match { return m.And(func(e Event) bool { return e.Info.Unverified }) }

// Escalated narrows a match to alerts that were passed on because nobody acknowledged them.
func (m Match) Escalated() Match { return m.And(func(e Event) bool { return e.Info.Escalated }) }

// Announced narrows a match to what is to be announced in one mode, such as body.AnnounceSilent.
func (m Match) Announced(mode string) Match {
	return m.And(func(e Event) bool { return e.Info.Announce.Mode == mode })
}

// AtPriority narrows a match to requests with one Resource-Priority, such as mcpttp.15.
func (m Match) AtPriority(priority string) Match {
	return m.And(func(e Event) bool { return e.ResourcePriority == priority })
}

// DualFloor narrows a match to floor control messages with the dual floor bit, or without.
func (m Match) DualFloor(on bool) Match {
	return m.And(func(e Event) bool { return e.Floor.Indicator&mcpt.DualFloor != 0 == on })
}

// Since narrows a match to what was observed at t or later.
func (m Match) Since(t time.Time) Match {
	return m.And(func(e Event) bool { return !e.Time.Before(t) })
}
