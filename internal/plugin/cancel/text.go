package cancel

import (
	"fmt"
	"io"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// subject says what was named.
func (j *job) subject() string {
	var words []string
	if j.choice.from != "" {
		words = append(words, "from "+j.choice.from)
	}
	if j.choice.to != "" {
		words = append(words, "to "+j.choice.to)
	}
	if j.board.Group != "" {
		words = append(words, "in "+j.board.Group)
	}
	return kit.Printable(strings.Join(words, " "))
}

func (j *job) preview(out io.Writer) {
	paint := kit.PainterFor(out)
	for _, w := range j.board.Warnings {
		fmt.Fprintln(out, paint.Paint(kit.Alarm, "!!! STATUS MAY BE STALE !!!"), paint.Paint(kit.Red, j.board.Sentence(w)))
	}
	if len(j.chosen) == 0 {
		fmt.Fprintf(out, "There is nothing to cancel %s.\n", j.subject())
		for _, what := range j.board.Unchecked {
			fmt.Fprintln(out, paint.Paint(kit.Yellow, "Not checked, for want of the right: "+what))
		}
	}
	j.list(out, "This will end, "+j.subject()+":", j.chosen)
	j.list(out, "This will go on:", j.spared)
	if j.unlisted > 0 {
		fmt.Fprintf(out, "Status has no room for %d more, which will go on.\n", j.unlisted)
	}
}

func (j *job) list(out io.Writer, title string, entries []board.Entry) {
	if len(entries) == 0 {
		return
	}
	fmt.Fprintln(out, kit.PainterFor(out).Paint(kit.Bold, title))
	var rows [][]string
	for _, e := range entries {
		who := j.board.Who(e)
		if e.To != "" {
			who += " to " + j.board.Short(e.To)
		} else if e.Group != j.board.Group {
			who += " in " + j.board.Short(e.Group)
		}
		if e.Alert != nil && e.Alert.PersonDown {
			who += ", PERSON DOWN"
		}
		rows = append(rows, []string{"  " + kit.Printable(e.Kind.Words()), kit.Printable(who), "since " + j.board.When(e.Since), kit.Printable(e.ID)})
	}
	kit.Table(out, rows)
}

func (j *job) report(out io.Writer, r *Result) {
	if r.DryRun && len(r.Entries) > 0 {
		fmt.Fprintln(out, "\nYou may cancel this. Nothing was done (--dry-run).")
	}
	if !r.Complete {
		return
	}
	paint := kit.PainterFor(out)
	outcome := fmt.Sprintf("Ended %d", len(r.Ended))
	if len(r.AlreadyEnded) > 0 {
		outcome += fmt.Sprintf("; %d had ended already", len(r.AlreadyEnded))
	}
	fmt.Fprintf(out, "\n%s (EmergencyCancellation %s).\n", paint.Paint(kit.Green, outcome), strings.Join(r.Cancellations, ", "))
	if len(r.NeedLocalReset) > 0 {
		fmt.Fprintln(out, paint.Paint(kit.Yellow, "These users' radios still need a local reset: "+j.names(r.NeedLocalReset)))
		fmt.Fprintln(out, "Until then, a radio's next call may raise the emergency again.")
	}
	if len(r.StillInEmergency) > 0 {
		fmt.Fprintln(out, paint.Paint(kit.Red, "Still in their own emergency state: "+j.names(r.StillInEmergency)))
		fmt.Fprintln(out, "To end that, with the right to cancel in their namespace: kubectl mcptt cancel --from", kit.Printable(r.StillInEmergency[0]))
	}
	j.list(out, "This still stands:", r.Remaining)
}

func (j *job) names(users []string) string {
	short := make([]string, len(users))
	for i, user := range users {
		short[i] = j.board.Short(user)
	}
	return strings.Join(short, ", ")
}
