package radio

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Kind is a kind of event. Its value is the first word of the event's line.
type Kind string

// The kinds of event, with the fields that each one fills.
const (
	Registered   Kind = "registered" // also by a refresh: Info, Text
	Unregistered Kind = "unregistered"
	Affiliations Kind = "affiliations" // a NOTIFY: Groups, Presence
	Notice       Kind = "notice"       // somebody's alert, emergency or cancellation: Info, Location
	Receipt      Kind = "receipt"      // for this user's alert or cancellation: Info
	Invited      Kind = "invited"      // Info, Location, ResourcePriority; Call unless declined
	CallStarted  Kind = "call-started" // set-up is through, whoever called: Call, Text
	Reinvited    Kind = "reinvited"    // Call, Info, Location, ResourcePriority
	CallInfo     Kind = "call-info"    // an INFO: Call, Info
	CallEnded    Kind = "call-ended"   // Call, Text
	FloorMessage Kind = "floor"        // Call, Floor
	Speech       Kind = "speech"       // the first packet of a talk burst: Call, Text
	Failed       Kind = "failed"       // a refresh failed, or the server sent something unusable: Err, Text
)

// Event is something that a radio observed.
type Event struct {
	Number int // counts the radio's events from 0
	Time   time.Time
	Kind   Kind
	Call   *Call

	Floor            mcpt.Message
	Info             body.Info
	Location         *body.Location
	ResourcePriority string
	Groups           []string       // those that this radio is affiliated to, in order
	Presence         *body.Presence // the affiliations of all the user's radios
	Text             string
	Err              error
}

// Group is the group that the event is about, if any.
func (e Event) Group() string {
	if e.Call != nil {
		return e.Call.Group()
	}
	return e.Info.CallingGroupID
}

// String is one line without the time, safe for a terminal.
func (e Event) String() string {
	words := []string{string(e.Kind)}
	add := func(name, value string) {
		if strings.ContainsAny(value, ` "`) {
			value = fmt.Sprintf("%q", value)
		}
		if value != "" {
			words = append(words, name+"="+value)
		}
	}
	add("group", e.Group())
	add("from", e.Info.CallingUserID)
	add("emergency", e.Info.Emergency.String())
	add("alert", e.Info.Alert.String())
	add("imminent-peril", e.Info.ImminentPeril.String())
	add("originated-by", e.Info.OriginatedBy)
	add("organization", e.Info.Organization)
	if e.Location != nil {
		add("location", fmt.Sprintf("%.5f,%.5f", e.Location.Latitude, e.Location.Longitude))
	}
	switch {
	case e.Kind == FloorMessage:
		words = append(words, e.Floor.String())
	case e.Kind == Affiliations:
		words = append(words, cmp.Or(strings.Join(e.Groups, " "), "none"))
	case e.Text != "":
		words = append(words, e.Text)
	}
	return Printable(strings.Join(words, " "))
}

// Printable drops from a peer's text whatever could move a terminal's cursor, start a line or reorder one.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return -1
	}, text)
}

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

// Since narrows a match to what was observed at t or later.
func (m Match) Since(t time.Time) Match {
	return m.And(func(e Event) bool { return !e.Time.Before(t) })
}
