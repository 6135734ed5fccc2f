package status

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// view is the part of a board that fits a terminal. It does no I/O.
type view struct {
	look          look
	board         *board.Board
	known         map[string]bool // the entries' ids
	width, height int
	head, body    []string // wrapped
	top           int      // of the body
}

// set reports whether the board has a new entry or has turned stale. A new entry brings the emergencies into sight.
func (v *view) set(b *board.Board) (news bool) {
	ids := map[string]bool{}
	for _, in := range b.Incidents {
		for _, e := range in.Entries {
			if ids[e.ID] = true; !v.known[e.ID] {
				news, v.top = true, 0
			}
		}
	}
	news = v.board != nil && (news || b.Stale && !v.board.Stale)
	v.board, v.known, v.head = b, ids, nil
	return news
}

func (v *view) resize(width, height int) (changed bool) {
	if changed = width != v.width || height != v.height; changed {
		v.width, v.height, v.head = width, height, nil
	}
	return changed
}

// room is the rows between head and foot.
func (v *view) room() int { return max(v.height-len(v.head)-1, 0) }

// press reports false for a key that leaves.
func (v *view) press(key string) bool {
	switch strings.NewReplacer("\x1b[", "^", "\x1bO", "^").Replace(key) {
	case "q", "Q", "\x03", "\x04":
		return false
	case "j", "^B", "\r":
		v.top++
	case "k", "^A":
		v.top--
	case " ", "^6~":
		v.top += v.room()
	case "b", "^5~":
		v.top -= v.room()
	case "g", "^H", "^1~":
		v.top = 0
	case "G", "^F", "^4~":
		v.top = len(v.body)
	}
	return true
}

// frame has exactly the terminal's rows.
func (v *view) frame() []string {
	if v.head == nil {
		v.head, v.body = wrap(v.look.head(v.board), v.width), wrap(v.look.body(v.board), v.width)
	}
	v.top = max(min(v.top, len(v.body)-v.room()), 0)
	end := min(v.top+v.room(), len(v.body))
	rows := slices.Concat(v.head, v.body[v.top:end], make([]string, v.room()-(end-v.top)), wrap([]string{v.foot(end)}, v.width)[:1])
	return rows[:v.height]
}

// foot counts the emergencies, since some may be out of sight.
func (v *view) foot(end int) string {
	var standing string
	if n := len(v.board.Incidents); n > 0 {
		standing = v.look.paint.Paint(kit.Red, board.Count(n, "incident")) + "   "
	}
	keys := "q quit"
	if len(v.body) > v.room() {
		keys = fmt.Sprintf("lines %d-%d of %d   q quit   ↑ ↓ PgUp PgDn scroll", v.top+1, end, len(v.body))
	}
	return standing + v.look.paint.Paint(kit.Dim, keys)
}

// wrap breaks painted lines, at a space where there is one: cutting them would hide a name or a position.
func wrap(lines []string, width int) (rows []string) {
	for _, line := range lines {
		indent := strings.Repeat(" ", min(len(line)-len(strings.TrimLeft(line, " "))+2, width/3))
		for len(line) > width && kit.Width(line) > width {
			at, style := breakAt(line, width)
			row := strings.TrimRight(line[:at], " ")
			if style != "" {
				row += plain
			}
			if strings.TrimSpace(row) == "" { // only indentation fitted
				indent = ""
			} else {
				rows = append(rows, row)
			}
			line = indent + style + strings.TrimLeft(line[at:], " ")
		}
		rows = append(rows, line)
	}
	return rows
}

const plain = "\x1b[0m"

// breakAt gives where a row ends, after one character at least, and the style that is in force there.
func breakAt(line string, width int) (at int, style string) {
	var current string
	var begun, spaced bool
	for i, used := 0, 0; i < len(line); {
		if line[i] == '\x1b' { // only Paint's sequences have come through
			n := strings.IndexByte(line[i:], 'm') + 1
			if current, i = line[i:i+n], i+n; current == plain {
				current = ""
			}
			continue
		}
		cluster, _, w, _ := uniseg.FirstGraphemeClusterInString(line[i:], -1)
		if cluster == " " && begun {
			at, style, spaced = i, current, true
		}
		if used += w; used > width && at > 0 {
			break
		}
		i, begun = i+len(cluster), begun || cluster != " "
		if !spaced {
			at, style = i, current
		}
	}
	return at, style
}
