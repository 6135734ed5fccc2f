package why

import (
	"fmt"
	"io"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

func (r *report) print(out io.Writer) {
	paint := kit.PainterFor(out)
	fmt.Fprintf(out, "%s in %s: %s\n\n", paint.Paint(kit.Bold, string(r.User)), paint.Paint(kit.Bold, string(r.Group)), kit.Printable(r.Member.Reason))
	rows := [][]string{{"RIGHT", "MAY", "DECIDED BY", "BECAUSE"}}
	var changes []answer // one for each thing to change
	gains := map[string][]string{}
	for _, a := range r.Rights {
		may := paint.Paint(kit.Green, "yes")
		if !a.Allowed {
			may = paint.Paint(kit.Red, "no")
			if gains[a.Change] == nil {
				changes = append(changes, a)
			}
			gains[a.Change] = append(gains[a.Change], string(a.Right))
		}
		rows = append(rows, []string{string(a.Right), may, kit.Printable(a.DecidedBy.String()), kit.Printable(a.Reason)})
	}
	kit.Table(out, rows)
	if len(changes) > 0 {
		fmt.Fprintln(out, "\nTo allow")
	}
	for _, a := range changes {
		what, change := strings.Join(gains[a.Change], ", "), a.Change
		if len(gains[a.Change]) == len(r.Rights) {
			what = "any of it"
		}
		if a.File != "" {
			change += " (" + a.Position.String() + ")"
		}
		fmt.Fprintf(out, "  %s: %s\n", paint.Paint(kit.Bold, what), kit.Printable(change))
	}
	if len(r.Notes) > 0 {
		fmt.Fprintln(out)
	}
	for _, note := range r.Notes {
		fmt.Fprintf(out, "%s: %s\n", paint.Paint(kit.Yellow, "note"), kit.Printable(note))
	}
}
