package radio

import (
	"cmp"
	"fmt"
	"strconv"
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
	Affiliations Kind = "affiliations"       // a NOTIFY: Groups, Presence
	Configured   Kind = "settings"           // from the server: Settings
	Reported     Kind = "reported"           // the server took a location report: Location
	Notice       Kind = "notice"             // somebody's alert, emergency or cancellation: Info, Location
	Missed       Kind = "missed"             // a notice that the NoticeMode left unanswered or refused: Info, Location
	Receipt      Kind = "receipt"            // for this user's alert or cancellation: Info
	Invited      Kind = "invited"            // Info, Location, ResourcePriority, Commencement; Call unless declined
	Ringing      Kind = "ringing"            // 180 to our call: Call
	Queued       Kind = "queued"             // 182: our call waits for capacity: Call
	CallStarted  Kind = "call-started"       // set-up is through, whoever called: Call, Text
	Reinvited    Kind = "reinvited"          // Call, Info, Location, ResourcePriority
	CallInfo     Kind = "call-info"          // an INFO: Call, Info
	CallEnded    Kind = "call-ended"         // Call, Text
	Participants Kind = "participants"       // Call, Conference
	Watched      Kind = "affiliations-of"    // another user's: Groups, Presence
	Commanded    Kind = "asked-to-affiliate" // by a dispatcher: Info, Text
	FloorMessage Kind = "floor"              // Call, Floor
	Speech       Kind = "speech"             // the first packet of a talk burst: Call, SSRC, Text
	Failed       Kind = "failed"             // a refresh or a report failed, or the server sent something unusable: Err, Text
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
	Commencement     Commencement
	Settings         Settings
	Diff             body.Diff
	SSRC             uint32
	Groups           []string       // those that this radio is affiliated to, in order
	Presence         *body.Presence // the affiliations of all the user's radios
	Conference       *body.Conference
	Regroup          *body.Regroup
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

// Peer is the other user of the private call that the event is about, if any.
func (e Event) Peer() string {
	switch {
	case e.Call != nil:
		return e.Call.Peer()
	case e.Kind == Invited && e.Info.SessionType == body.SessionPrivate:
		return e.Info.CallingUserID
	}
	return ""
}

// String is one line without the time, safe for a terminal.
func (e Event) String() string {
	l := line{string(e.Kind)}
	l.add("group", e.Group())
	l.add("with", e.Peer())
	l.addIf(e.Call != nil && e.Call.broadcast && !e.Info.Broadcast && e.Kind != FloorMessage, "broadcast")
	l.addInfo(e.Info)
	l.addIf(e.Kind == Notice && e.Info.SessionType != "", "a call is going on: call the group to join it")
	if e.Location != nil {
		l.add("location", fmt.Sprintf("%.5f,%.5f", e.Location.Latitude, e.Location.Longitude))
	}
	l.add("priority", e.ResourcePriority)
	switch {
	case e.Kind == FloorMessage:
		l = append(l, e.Floor.String())
	case e.Kind == Affiliations:
		l = append(l, cmp.Or(strings.Join(e.Groups, " "), "none"))
	case e.Kind == Watched:
		l = append(l, e.Presence.Entity, cmp.Or(strings.Join(e.Groups, " "), "none"))
	case e.Kind == Participants:
		l.addParticipants(*e.Conference)
	case e.Kind == Configured:
		l.addSettings(e.Settings)
	case e.Text != "":
		l = append(l, e.Text)
	}
	return Printable(strings.Join(l, " "))
}

// line is the words of an event.
type line []string

func (l *line) add(name, value string) {
	if strings.ContainsAny(value, ` "`) {
		value = strconv.Quote(value)
	}
	l.addIf(value != "", name+"="+value)
}

func (l *line) addIf(wanted bool, word string) {
	if wanted {
		*l = append(*l, word)
	}
}

func (l *line) addInfo(info body.Info) {
	l.add("from", info.CallingUserID)
	l.add("to", info.CalledPartyID)
	l.add("emergency", info.Emergency.String())
	l.add("alert", info.Alert.String())
	l.add("imminent-peril", info.ImminentPeril.String())
	l.addIf(info.PersonDown, "person-down")
	l.addIf(info.Unverified, "unverified")
	l.addIf(info.Escalated, "escalated")
	l.addIf(info.NearbyRadiusMeters > 0, fmt.Sprintf("radius=%dm", info.NearbyRadiusMeters))
	l.add("originated-by", info.OriginatedBy)
	l.add("organization", info.Organization)
	l.addCall(info)
}

func (l *line) addSettings(s Settings) {
	l.add("alert-target", s.AlertTarget)
	l.add("private-call-to", s.PrivateCallTo)
	l.add("imminent-peril-group", s.ImminentPerilGroup)
	l.add("announce-sent", s.Sending.Mode)
	l.add("announce-received", s.Receiving.Mode)
	l.addIf(s.Reporting.Every > 0, "report-every="+s.Reporting.Every.String())
	l.addIf(s.Reporting.EmergencyEvery > 0, "in-emergency-every="+s.Reporting.EmergencyEvery.String())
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
