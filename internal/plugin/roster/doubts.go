package roster

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// This file finds what can be read, but may well mean something else to whoever made the sheet.

// checkLayout refuses the tables that would be taken for a plain list and are not one.
func (s *sheet) checkLayout(say *remarks) {
	if at := slices.IndexFunc(s.rows, row.isHeader); at >= 0 {
		say.fault(s.rows[at].number, nil, "%s reads as another header: keep one table in a file, with one row of headers", quoted(strings.Join(s.rows[at].filled(), " ")))
		s.rows = s.rows[:at]
	}
	named := slices.IndexFunc(s.columns, func(c *column) bool { return slices.Contains(nameSources, c.meaning) })
	for _, c := range s.columns {
		switch {
		case c.meaning == groups && s.holdsTicks(c):
			say.fault(s.header.number, c, `it holds ticks, not names of groups: for a column that is one group, write its header as "Group: NAME"`)
		case c.meaning == groups && c.index < named:
			s.checkMerged(c, say)
		case c.meaning == ignored && c.header != "" && s.holdsTicks(c) && !s.has(groups) && !s.has(inGroup):
			say.notice(0, "column %s holds ticks: if it is a group, give --column %s", c, quoted(c.header+"="+string(inGroup)))
		}
	}
}

func (s *sheet) has(m meaning) bool {
	return slices.ContainsFunc(s.columns, func(c *column) bool { return c.meaning == m })
}

// isHeader wants only headers in a row, unless it follows a blank one: "Active" and "Emergency" are values too.
func (r row) isHeader() bool {
	cells := r.filled()
	first := meanings[squash(cells[0])]
	return len(cells) > 1 && (r.apart && (first == groups || slices.Contains(nameSources, first)) ||
		first != "" && !slices.ContainsFunc(cells, func(cell string) bool { return meanings[squash(cell)] == "" }))
}

// holdsTicks takes a digit or "N" for a name, since groups are called that.
func (s *sheet) holdsTicks(c *column) (ticks bool) {
	for _, r := range s.rows {
		if cell := cellAt(r, c); !isNothing(cell) {
			if _, err := parseYes(cell); err != nil {
				return false
			}
			ticks = ticks || !slices.Contains([]string{"0", "1", "n"}, strings.ToLower(cell))
		}
	}
	return ticks
}

// checkMerged finds groups that are written once, beside their first member, as merged cells are saved.
func (s *sheet) checkMerged(c *column, say *remarks) {
	seen, gap := map[string]bool{}, 0
	for _, r := range s.rows {
		switch cell := cellAt(r, c); {
		case cell == "" && len(seen) > 0 && gap == 0:
			gap = r.number
		case seen[cell] && !isNothing(cell):
			return
		case cell != "":
			seen[cell] = true
		}
	}
	if gap > 0 {
		say.fault(gap, c, `it is empty, as a merged cell is saved: write the group in every row, or "none"`)
	}
}

// checkUsers looks at what was left empty.
func (r *roster) checkUsers() {
	var active *column
	for _, u := range r.users {
		if v := u.values[disabled]; v.text == "false" && v.column.meaning == enabled {
			active = v.column
		}
	}
	for _, k := range sorted(r.users) {
		u := r.users[k]
		v, known := u.values[disabled]
		if active != nil && !known && !r.faulty[u.spelt.row] {
			r.fault(u.spelt.row, active, "it is empty where others say yes: say yes or no, since %s would be let on the air", quoted(u.spelt.text))
		}
		if len(r.groups) > 0 && !r.faulty[u.spelt.row] && v.text != "true" && !slices.ContainsFunc(u.rows, func(e entry) bool { return len(e.groups) > 0 }) {
			r.notice(u.spelt.row, "%s is a user in no group, whose emergency button reaches nobody: if it is a heading, begin it with #", quoted(u.spelt.text))
		}
	}
}

var conjunction = regexp.MustCompile(`(?i) ?[&+] ?| (and|und|et|y|en) `)

// checkGroups finds those that a slip of the pen may have made.
func (r *roster) checkGroups() {
	for _, k := range sorted(r.groups) {
		g := r.groups[k]
		parts := conjunction.Split(g.spelt.text, -1)
		switch {
		case len(parts) > 1 && !slices.ContainsFunc(parts, func(part string) bool { return r.groups[key{k.namespace, slug(part)}] == nil }):
			r.notice(g.spelt.row, "%s is taken for a group of its own: for several, write %s", quoted(g.spelt.text), quoted(strings.Join(parts, ", ")))
		case len(g.members) == 1:
			r.notice(g.spelt.row, "the group %s has only this member, so nobody hears them there: is it misspelt?", quoted(g.spelt.text))
		}
	}
}

const months = `(Jan|Feb|Mar|Mrz|Mär|Apr|May|Mai|Jun|Jul|Aug|Sep|Oct|Okt|Nov|Dec|Dez)`

// dateForm is what a spreadsheet makes of a call sign such as 1-11 or 1/44.
var dateForm = regexp.MustCompile(`^(\d\d?(-|\. )(?i:` + months + `|janv|févr|mars|avr|juin|juil|août|sept|déc|ene|abr|ago|dic|mrt|mei)\.?(-\d\d)?|` +
	months + `-\d\d|\d\d?[./-]\d\d?[./-](19|20)\d\d|(19|20)\d\d-\d\d-\d\d)$`)

// checkSpelling finds what stands where a name was meant.
func checkSpelling(text string) error {
	switch {
	case dateForm.MatchString(text):
		return fmt.Errorf("%s is a date, which a spreadsheet makes of 1-11: format the column as text, and type it again. If it is meant, write it with only a space", quoted(text))
	case slices.Contains([]string{"ditto", "dito", "idem", "same", "as above", "same as above", `"`, "〃"}, strings.ToLower(text)):
		return fmt.Errorf("%s refers to another row, and rows may be sorted: write it out", quoted(text))
	}
	return nil
}
