package validate

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

const gitHub kit.Format = "github"

// print writes the notes and the totals, and with details all else before them.
func (r *report) print(to io.Writer, details bool) {
	paint, out := kit.PainterFor(to), bufio.NewWriter(to)
	defer out.Flush()
	if details {
		for _, f := range r.Findings {
			style := map[manifest.Severity]kit.Style{manifest.Error: kit.Red, manifest.Warning: kit.Yellow}[f.Severity]
			fmt.Fprintf(out, "%s: %s: %s\n", paint.Paint(kit.Bold, f.String()), paint.Paint(style, string(f.Severity)), kit.Printable(f.Text()))
		}
		for _, l := range r.Losses {
			cause := l.cause()
			if l.File != "" {
				cause += " (" + l.String() + ")"
			}
			fmt.Fprintf(out, "%s: %s\n      %s\n", paint.Paint(kit.Yellow, "loss"), kit.Printable(l.headline()), kit.Printable(cause))
		}
	}
	for _, note := range r.Notes {
		fmt.Fprintf(out, "%s: %s\n", paint.Paint(kit.Dim, "note"), kit.Printable(note))
	}
	kinds := []string{}
	for _, kind := range slices.Sorted(maps.Keys(r.Resources)) {
		kinds = append(kinds, fmt.Sprint(r.Resources[kind], " ", kind))
	}
	if len(kinds) == 0 {
		kinds = append(kinds, "nothing")
	}
	style := kit.Green
	if !r.Valid {
		style = kit.Red
	}
	fmt.Fprintf(out, "Checked %s in %s: %s\n", strings.Join(kinds, ", "), count(r.Files, "file", "files"), paint.Paint(style, r.tally()))
}

var (
	escapeData     = strings.NewReplacer("%", "%25")
	escapeProperty = strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C")
)

// annotate writes GitHub's workflow commands, which it shows at their lines in a pull request.
func (r *report) annotate(out io.Writer) {
	command := func(severity manifest.Severity, at manifest.Position, title, message string) {
		var place string
		if at.File != "" {
			place = "file=" + escapeProperty.Replace(kit.Printable(filepath.ToSlash(at.File))) + ","
		}
		if at.Line > 0 {
			place += fmt.Sprintf("line=%d,col=%d,", at.Line, at.Column)
		}
		fmt.Fprintf(out, "::%s %stitle=%s::%s\n", severity, place, title, escapeData.Replace(kit.Printable(message)))
	}
	for _, f := range r.Findings {
		command(f.Severity, f.Position, f.Reason, f.Text())
	}
	for _, l := range r.Losses {
		command(manifest.Warning, l.Position, "Loss", l.headline()+": "+l.cause())
	}
}
