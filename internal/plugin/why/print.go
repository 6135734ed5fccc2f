package why

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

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
	fit(out, rows)
	if len(changes) > 0 {
		fmt.Fprintln(out, "\nTo allow")
	}
	for _, a := range changes {
		what, change := strings.Join(gains[a.Change], ", "), a.Change
		if len(gains[a.Change]) == len(r.Rights) {
			what = "any of it"
		}
		if a.File != "" {
			change += " (" + a.String() + ")"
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

// fit puts the last column under the one before it on a terminal that would wrap the table.
func fit(out io.Writer, rows [][]string) {
	var table strings.Builder
	kit.Table(&table, rows)
	columns := 0
	if terminal, is := out.(*os.File); is {
		columns, _, _ = term.GetSize(int(terminal.Fd())) // a pipe has none
	}
	if columns == 0 || !slices.ContainsFunc(strings.Split(table.String(), "\n"), func(line string) bool { return kit.Width(line) > columns }) {
		fmt.Fprint(out, table.String())
		return
	}
	folded := [][]string{rows[0][:3]}
	for _, row := range rows[1:] {
		folded = append(folded, row[:3], []string{"", "", "  " + kit.PainterFor(out).Paint(kit.Dim, row[3])})
	}
	kit.Table(out, folded)
}
