// Package doctor is `kubectl mcptt doctor`: it checks the installation, and then the service as a radio meets it.
package doctor

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// Verdict is how a check came out.
type Verdict string

// The verdicts. Unknown is that of a check that could not be made.
const (
	OK      Verdict = "OK"
	Warning Verdict = "Warning"
	Unknown Verdict = "Unknown"
	Fault   Verdict = "Fault"
)

// Check is one thing that was looked at.
type Check struct {
	// Subject is a part of the installation, a pod's name or a shared address.
	Subject string `json:"subject"`
	// Aspect is SIP or media, for what a probe found.
	Aspect  string  `json:"aspect,omitempty"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	Remedy  string  `json:"remedy,omitempty"`
}

// Report is the command's result.
type Report struct {
	Healthy bool    `json:"healthy"`
	Checks  []Check `json:"checks"`
}

func (c Check) is(verdict Verdict, remedy, format string, args ...any) Check {
	c.Verdict, c.Remedy, c.Detail = verdict, remedy, fmt.Sprintf(format, args...)
	return c
}

func (c Check) passed(format string, args ...any) Check { return c.is(OK, "", format, args...) }

func tally(checks []Check, verdict Verdict) (n int) {
	for _, c := range checks {
		if c.Verdict == verdict {
			n++
		}
	}
	return n
}

// outcome is the command's error.
func outcome(checks []Check) error {
	if n := tally(checks, Fault); n > 0 {
		return kit.No.With(fmt.Errorf("found %s", plural(n, "fault")))
	}
	if n := tally(checks, Unknown); n > 0 {
		return kit.Unsure.With(fmt.Errorf("found no fault, but could not make %s", plural(n, "check")))
	}
	return nil
}

var marks = map[Verdict]struct {
	word  string
	style kit.Style
}{OK: {"ok", kit.Green}, Warning: {"WARN", kit.Yellow}, Unknown: {"?", kit.Yellow}, Fault: {"FAULT", kit.Red}}

// print gives each remedy once, since one firewall makes the same fault at every pod.
func (r Report) print(out io.Writer) {
	paint := kit.PainterFor(out)
	var rows [][]string
	var remedies []string
	for _, c := range r.Checks {
		detail := kit.Printable(c.Detail)
		if c.Remedy != "" {
			if !slices.Contains(remedies, c.Remedy) {
				remedies = append(remedies, c.Remedy)
			}
			detail += paint.Paint(kit.Bold, fmt.Sprintf(" [%d]", slices.Index(remedies, c.Remedy)+1))
		}
		mark := marks[c.Verdict]
		rows = append(rows, []string{paint.Paint(mark.style, mark.word), kit.Printable(strings.TrimSpace(c.Subject + " " + c.Aspect)), detail})
	}
	kit.Table(out, rows)
	for i, remedy := range remedies {
		fmt.Fprintf(out, "\n%s %s\n", paint.Paint(kit.Bold, fmt.Sprintf("[%d]", i+1)), kit.Printable(remedy))
	}
	if r.Healthy {
		fmt.Fprintln(out, "\nNo fault found.")
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
