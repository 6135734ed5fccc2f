package demo

import (
	"fmt"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// describe puts an event in a few words, all of which come from the event.
func describe(e radio.Event) string {
	switch e.Kind {
	case radio.Affiliations:
		return "affiliated to " + strings.Join(e.Groups, " ")
	case radio.Invited:
		return fmt.Sprintf("invited to %s by %s", short(e.Group()), short(e.Info.CallingUserID))
	case radio.CallStarted:
		return "in the call of " + short(e.Group())
	case radio.CallEnded:
		return "call ended: " + reason(e.Text)
	case radio.Notice:
		return indications(e.Info) + " by " + sender(e)
	case radio.Reinvited:
		return fmt.Sprintf("re-INVITE: %s by %s", indications(e.Info), short(e.Info.CallingUserID))
	case radio.Receipt:
		return "receipt: " + indications(e.Info)
	case radio.FloorMessage:
		return describeFloor(e.Floor)
	default:
		return e.String()
	}
}

func describeFloor(m mcpt.Message) string {
	text := "Floor " + m.Type.String()
	switch {
	case m.Type == mcpt.Taken:
		return text + " by " + short(m.GrantedParty)
	case m.Type == mcpt.Revoke && m.Cause == mcpt.RevokePreempted:
		return text + ": pre-empted"
	default:
		return text
	}
}

// indications says what a message raises and what it cancels.
func indications(info body.Info) string {
	var parts []string
	for _, on := range []bool{true, false} {
		var names []string
		if info.Emergency == body.IndOf(on) {
			names = append(names, "emergency")
		}
		if info.Alert == body.IndOf(on) {
			names = append(names, "alert")
		}
		switch text := strings.Join(names, " and "); {
		case text == "":
		case on:
			parts = append(parts, strings.ToUpper(text))
		default:
			parts = append(parts, text+" cancelled")
		}
	}
	return strings.Join(parts, ", ")
}

func sender(e radio.Event) string {
	text := short(e.Info.CallingUserID)
	if e.Location != nil {
		text += fmt.Sprintf(" (%s) at %.4f, %.4f", e.Info.Organization, e.Location.Latitude, e.Location.Longitude)
	}
	return text
}

// reason is the text of a Reason header (RFC 3326), or all of anything else.
func reason(text string) string {
	if _, quoted, found := strings.Cut(text, ";text="); found {
		return strings.Trim(quoted, `"`)
	}
	return text
}

func styleOf(e radio.Event) style {
	if on := body.IndOf(true); e.Info.Emergency == on || e.Info.Alert == on {
		return red
	}
	return plain
}

// short is the user part of an MCPTT ID or group ID.
func short(id string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(id, "sip:"), "@")
	return name
}
