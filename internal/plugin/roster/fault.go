package roster

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// remark is a fault or a notice, with its place in the spreadsheet.
type remark struct {
	row    int     // 0 for the whole file
	column *column // nil for the whole row
	text   string
}

func (r remark) String() string {
	switch {
	case r.row == 0:
		return r.text
	case r.column == nil:
		return fmt.Sprintf("row %d: %s", r.row, r.text)
	}
	return fmt.Sprintf("row %d, column %s: %s", r.row, r.column, r.text)
}

// remarks gather all that there is to say, so that one run shows every fault.
type remarks struct {
	faults, notices []remark
	// faulty are the rows with a fault.
	faulty map[int]bool
}

func (r *remarks) fault(row int, c *column, format string, args ...any) {
	if r.faulty == nil {
		r.faulty = map[int]bool{}
	}
	r.faulty[row] = true
	r.faults = append(r.faults, remark{row, c, fmt.Sprintf(format, args...)})
}

func (r *remarks) notice(row int, format string, args ...any) {
	r.notices = append(r.notices, remark{row, nil, fmt.Sprintf(format, args...)})
}

func byRow(list []remark) []remark {
	return slices.SortedStableFunc(slices.Values(list), func(a, b remark) int { return cmp.Compare(a.row, b.row) })
}

// quoted shows a cell in a message.
func quoted(cell string) string {
	const longest = 60
	if runes := []rune(cell); len(runes) > longest {
		cell = strings.TrimSpace(string(runes[:longest])) + "…"
	}
	return fmt.Sprintf("%q", cell)
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
