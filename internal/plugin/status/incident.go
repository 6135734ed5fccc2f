package status

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

const (
	// kindWidth has room for the words of any kind.
	kindWidth = 17
	// fewSilent is as many as status names.
	fewSilent = 10
	// countTime is ample for an alert's counts to follow it into status.
	countTime = 5 * time.Second
)

var banners = map[board.Kind]string{
	board.Emergency: "EMERGENCY", board.ImminentPeril: "IMMINENT PERIL", board.Alert: "ALERT", board.UserEmergency: "USER IN EMERGENCY",
}

func (p *page) incident(in board.Incident) {
	where := p.Short(in.Group)
	if in.Group == "" {
		where = p.Short(in.From) + " to " + p.Short(in.To)
	} else if in.DisplayName != "" {
		where += " (" + in.DisplayName + ")"
	}
	p.say(p.Paint(kit.Alarm, " "+cmp.Or(banners[in.State], string(in.State))+" "), " ", p.Paint(kit.Bold, where), "  since ", p.When(in.Since))
	for _, e := range in.Entries {
		// A user's own state goes without saying beside what they raised.
		implied := func(other board.Entry) bool { return other.User == e.User && other.Kind != board.UserEmergency }
		if e.Kind != board.UserEmergency || !slices.ContainsFunc(in.Entries, implied) {
			p.entry(e)
		}
	}
	if in.Unlisted > 0 {
		p.detail("", p.Paint(kit.Red, fmt.Sprintf("and %d more, for which status has no room", in.Unlisted)))
	}
	if in.Call != nil {
		p.detail("call", p.call(in.Call))
	} else if in.Group != "" && (in.State == board.Emergency || in.State == board.ImminentPeril) && p.hasGroup(in.Group) {
		p.detail("call", "none now")
	}
}

func (p *page) hasGroup(name string) bool {
	return slices.ContainsFunc(p.Groups, func(g board.Group) bool { return g.Name == name })
}

func (p *page) detail(label string, parts ...string) {
	p.say("  ", kit.Printable(label), strings.Repeat(" ", max(kindWidth-len(label), 1)), strings.Join(parts, ""))
}

func (p *page) entry(e board.Entry) {
	var marks string
	mark := func(style kit.Style, text string) { marks += "  " + p.Paint(style, text) }
	if e.Alert != nil && e.Alert.PersonDown {
		mark(kit.Red, "PERSON DOWN")
	}
	if e.Unverified {
		mark(kit.Yellow, "UNVERIFIED")
	}
	if e.Alert != nil && e.Alert.Escalated != nil {
		mark(kit.Red, "ESCALATED")
	}
	p.detail(e.Kind.Words(), p.Paint(kit.Red, p.Who(e)), "  since ", p.When(e.Since), marks)
	if e.Alert != nil {
		p.detail("", p.position(e.Alert))
		p.detail("", p.receipts(e.Alert, p.Time.Sub(e.Since.Time)))
	} else if e.Kind == board.Alert && e.Group != "" && !p.hasGroup(e.Group) {
		p.detail("", p.Paint(kit.Yellow, "its position and receipts are in the status of "+e.Group))
	}
}

func (p *page) position(alert *board.Details) string {
	at := alert.Location
	switch {
	case at == nil && alert.Exact:
		return p.Paint(kit.Yellow, "the radio has sent no position")
	case at == nil:
		return p.Paint(kit.Yellow, "no position in status")
	}
	text := "at " + at.Latitude + ", " + at.Longitude
	if at.AccuracyMeters > 0 {
		text += fmt.Sprintf(" ±%d m", at.AccuracyMeters)
	}
	if !alert.Exact {
		text += ", rounded by policy"
	}
	if !at.Time.IsZero() {
		text += ", " + p.Age(at.Time) + " ago"
	}
	return kit.Printable(text)
}

func (p *page) receipts(alert *board.Details, age time.Duration) string {
	counts := fmt.Sprintf("%d of %s acknowledged", alert.Acknowledged, board.Count(alert.Notified, "radio"))
	style := kit.Yellow
	switch {
	case alert.Notified == 0 && age < countTime:
		return p.Paint(kit.Yellow, "no delivery is reported yet")
	case alert.Notified == 0:
		return p.Paint(kit.Red, "NO RADIO HAS BEEN TOLD")
	case alert.Acknowledged >= alert.Notified:
		return p.Paint(kit.Green, counts)
	case alert.Acknowledged == 0:
		style = kit.Red
	}
	var names []string
	for _, user := range alert.Unacknowledged {
		names = append(names, p.Short(user))
	}
	if len(names) > 0 {
		counts += "; not yet: " + some(names, int(alert.TotalUnacknowledged), fewSilent)
	}
	return p.Paint(style, counts)
}
