package kit

import (
	"io"
	"regexp"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// Printable keeps a user's text from steering a terminal.
func Printable(text string) string { return radio.Printable(text) }

var styling = regexp.MustCompile("\x1b\\[[0-9;]*m")

// Width is the columns that painted text takes.
func Width(painted string) int {
	if strings.Contains(painted, "\x1b") {
		painted = styling.ReplaceAllString(painted, "")
	}
	return uniseg.StringWidth(painted)
}

// Table aligns rows as kubectl does. Its cells have been through Paint or Printable.
func Table(out io.Writer, rows [][]string) {
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], Width(cell))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(cell + strings.Repeat(" ", widths[i]-Width(cell)+3))
		}
		text.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	_, _ = io.WriteString(out, text.String()) // a reader that has left wants no more
}
