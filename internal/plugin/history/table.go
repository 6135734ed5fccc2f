package history

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// maxNamed is how many of those who have not acknowledged a row names.
const maxNamed = 5

// table is the record for people.
type table struct {
	paint kit.Painter
	// home is the namespace whose names go without it, if any.
	home string
	zone *time.Location
	// recipients gives each a row.
	recipients bool
}

func (t table) write(out io.Writer, entries []record.Entry) {
	if len(entries) == 0 {
		return
	}
	rows := [][]string{{"TIME", "EVENT", "KIND", "GROUP", "USER", "DETAIL"}}
	for _, e := range foldDeliveries(entries) {
		event, style := string(e.Event), styles[e.Event]
		if e.Drill {
			event, style = "DRILL "+event, kit.Dim
		}
		rows = append(rows, []string{
			t.stamp(e.Time), t.paint.Paint(style, event), cell(string(e.Kind)), cell(t.place(&e)),
			cell(cmp.Or(t.name(e.User), e.MCPTTID)), kit.Printable(t.detail(&e)),
		})
		if t.recipients {
			rows = append(rows, t.rowsOf(e.Recipients)...)
		}
	}
	kit.Table(out, rows)
}

var styles = map[record.Event]kit.Style{
	record.Raised: kit.Red, record.Escalated: kit.Red, record.Cancelled: kit.Green, record.Denied: kit.Yellow, record.Preempted: kit.Yellow,
}

// ways are the reasons of a cancel, in words.
var ways = map[string]string{
	record.ByRadio: "from a radio", record.ByKubernetes: "from Kubernetes", record.ByTimer: "by the policy's timer",
	record.Superseded: "an emergency took its place", record.TestOver: "the test is over",
}

func cell(text string) string { return kit.Printable(cmp.Or(text, "-")) }

// stamp has the zone in every row, for a range may span a change of the clocks.
func (t table) stamp(at time.Time) string { return at.In(t.zone).Format(time.DateTime + " MST") }

func (t table) name(key directory.Key) string { return strings.TrimPrefix(string(key), t.home+"/") }

func (t table) place(e *record.Entry) string {
	if e.To != "" {
		return "to " + t.name(e.To)
	}
	return cmp.Or(t.name(e.Group), e.GroupID)
}

func (t table) detail(e *record.Entry) string {
	if e.Event == record.Delivered {
		return t.delivery(e)
	}
	var parts []string
	add := func(holds bool, text string) {
		if holds {
			parts = append(parts, text)
		}
	}
	add(e.Action != "", string(e.Action))
	add(e.By != "", "by "+e.By)
	add(e.Reason != "", cmp.Or(ways[e.Reason], e.Reason))
	add(e.Reason == "" && e.Event == record.Cancelled, "at or before this time; by whom is not known")
	add(e.PersonDown, "person down")
	add(e.Unverified, "unverified")
	if l := e.Location; l != nil {
		where := fmt.Sprintf("at %.5f,%.5f", l.Latitude, l.Longitude)
		if l.AccuracyMeters > 0 {
			where += fmt.Sprintf(" ±%d m", l.AccuracyMeters)
		}
		parts = append(parts, where)
	}
	return strings.Join(parts, "; ")
}

func (t table) delivery(e *record.Entry) string {
	var silent []string
	for _, r := range e.Recipients {
		if r.Acknowledged.IsZero() {
			silent = append(silent, t.name(r.User))
		}
	}
	text := fmt.Sprintf("%s acknowledged by %d of %d radios", cmp.Or(e.Action, "notice"), len(e.Recipients)-len(silent), len(e.Recipients))
	slices.Sort(silent)
	switch silent = slices.Compact(silent); {
	case len(silent) > maxNamed:
		return fmt.Sprintf("%s; not by %s and %d more", text, strings.Join(silent[:maxNamed], ", "), len(silent)-maxNamed)
	case len(silent) > 0:
		return text + "; not by " + strings.Join(silent, ", ")
	}
	return text
}

func (t table) rowsOf(recipients []record.Recipient) (rows [][]string) {
	slices.SortStableFunc(recipients, func(a, b record.Recipient) int { return cmp.Compare(a.User, b.User) })
	for _, r := range recipients {
		outcome := t.paint.Paint(kit.Yellow, "not acknowledged")
		switch {
		case r.Acknowledged.IsZero():
		case r.Told.IsZero():
			outcome = "acknowledged"
		default:
			outcome = "acknowledged after " + r.Acknowledged.Sub(r.Told).Round(time.Millisecond).String()
		}
		rows = append(rows, []string{t.stamp(cmp.Or(r.Told, r.Acknowledged)), "  told", "", "", cell(t.name(r.User)), outcome + "; radio " + cell(r.ClientID)})
	}
	return rows
}
