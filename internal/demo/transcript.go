package demo

import (
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// style is a terminal's code for a colour or weight.
type style string

const (
	plain style = ""
	bold  style = "1"
	faint style = "2"
	red   style = "1;31"
	green style = "32"
	cyan  style = "36"
)

// transcript lays out the demo's output, within 110 columns.
type transcript struct {
	out    io.Writer
	colour bool
	pause  time.Duration // between scenes, for a reader to keep up

	scenes int
	last   position
}

// position is what was printed last. A blank line sets a command apart from its neighbours in a scene.
type position int

const (
	afterHeading position = iota
	afterEvent
	afterCommand
)

func newTranscript(out io.Writer) *transcript {
	t := &transcript{out: out}
	if kit.IsTerminal(out) {
		t.colour = bool(kit.PainterFor(out))
		t.pause = 1500 * time.Millisecond
	}
	return t
}

func (t *transcript) paint(s style, text string) string {
	if !t.colour || s == plain {
		return text
	}
	return "\x1b[" + string(s) + "m" + text + "\x1b[0m"
}

func (t *transcript) rest(ctx context.Context) {
	select {
	case <-time.After(t.pause):
	case <-ctx.Done():
	}
}

func (t *transcript) heading(title string) {
	t.scenes++
	t.last = afterHeading
	fmt.Fprintf(t.out, "\n%s\n", t.paint(bold, fmt.Sprintf("%d. %s", t.scenes, title)))
}

func (t *transcript) note(text string) {
	fmt.Fprintf(t.out, "   %s\n", text)
}

// observed prints when who observed what.
func (t *transcript) observed(at time.Time, who string, s style, what string) {
	if t.last == afterCommand {
		fmt.Fprintln(t.out)
	}
	t.last = afterEvent
	t.note(fmt.Sprintf("%s  %-35s  %s", t.paint(faint, at.Format("15:04:05.00")), who, t.paint(s, radio.Printable(what))))
}

var emergencyCell = regexp.MustCompile(`\bEmergency\b`)

func (t *transcript) command(line, output string) {
	if t.last != afterHeading {
		fmt.Fprintln(t.out)
	}
	t.note(t.paint(cyan, "$ "+line))
	for line := range strings.Lines(output) {
		t.note(emergencyCell.ReplaceAllLiteralString(strings.TrimSuffix(line, "\n"), t.paint(red, "Emergency")))
	}
	t.last = afterCommand
}
