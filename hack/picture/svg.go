package main

import (
	"fmt"
	"html"
	"regexp"
	"strings"

	"github.com/rivo/uniseg"
)

// A cell's size, the margin and the title bar's height, in pixels.
const cellWidth, cellHeight, margin, bar = 8.4, 19.0, 16.0, 32.0

const foreground = "#d8dee9"

var (
	// piece is a change of style, or text.
	piece   = regexp.MustCompile("\x1b\\[([0-9;]*)m|[^\x1b]+")
	colours = map[string]string{"31": "#ff6b6b", "32": "#7bd88f", "33": "#f4cf65", "37": "#ffffff", "39": foreground}
)

// pen has the styles that the board uses.
type pen struct {
	colour           string
	bold, dim, onRed bool
}

func (p *pen) change(parameters string) {
	for code := range strings.SplitSeq(parameters, ";") {
		switch code {
		case "", "0":
			*p = pen{colour: foreground}
		case "1":
			p.bold = true
		case "2":
			p.dim = true
		case "22":
			p.bold, p.dim = false, false
		case "41", "49":
			p.onRed = code == "41"
		default:
			if colour, known := colours[code]; known {
				p.colour = colour
			}
		}
	}
}

// words are runs with single spaces. Each is placed by itself, so that columns hold in any font.
var words = regexp.MustCompile(`\S+( \S+)*`)

func (p *pen) write(svg *strings.Builder, row, column int, text string) {
	x, y := margin+float64(column)*cellWidth, bar+margin/2+float64(row)*cellHeight
	if p.onRed {
		fmt.Fprintf(svg, `<rect x="%.1f" y="%g" width="%.1f" height="%g" fill="#c62828"/>`+"\n", x, y, width(text), cellHeight)
	}
	var style string
	if p.bold {
		style += ` font-weight="bold"`
	}
	if p.dim {
		style += ` opacity=".6"`
	}
	for _, at := range words.FindAllStringIndex(text, -1) {
		word := text[at[0]:at[1]]
		fmt.Fprintf(svg, `<text x="%.1f" y="%g" textLength="%.1f" fill="%s"%s>%s</text>`+"\n",
			x+width(text[:at[0]]), y+14, width(word), p.colour, style, html.EscapeString(word))
	}
}

func width(text string) float64 { return float64(uniseg.StringWidth(text)) * cellWidth }

// draw turns what `tmux capture-pane -e` prints into a picture of a terminal.
func draw(title, screen string) string {
	var svg strings.Builder
	w, h := columns*cellWidth+2*margin, bar+rows*cellHeight+margin
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0f %.0f" role="img" `+
		`font-family="ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace" font-size="14">`+"\n", w, h, w, h)
	fmt.Fprintf(&svg, `<title>The live board during an emergency</title>
<rect width="100%%" height="100%%" rx="8" fill="#1b1f27"/>
<rect y="%g" width="100%%" height="1" fill="#343b48"/>
<text x="%g" y="21" fill="#8b95a7">$ %s</text>
`, bar, margin, html.EscapeString(title))
	p := pen{colour: foreground}
	for row, line := range strings.Split(screen, "\n") {
		column := 0
		for _, match := range piece.FindAllStringSubmatch(line, -1) {
			if match[0][0] == '\x1b' {
				p.change(match[1])
				continue
			}
			p.write(&svg, row, column, match[0])
			column += uniseg.StringWidth(match[0])
		}
	}
	return svg.String() + "</svg>\n"
}
