package cancel

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
)

// kinds are the values of --only.
var kinds = map[string]board.Kind{
	"alert": board.Alert, "emergency": board.Emergency, "imminent-peril": board.ImminentPeril, "user-state": board.UserEmergency,
}

// choice says which entries of a board to end. What is empty does not narrow it.
type choice struct {
	from, to string
	kinds    []board.Kind
	ids      []string
}

func kindsOf(words []string) (chosen []board.Kind, err error) {
	for _, word := range words {
		kind, known := kinds[strings.ToLower(word)]
		if !known {
			return nil, fmt.Errorf("--only has %q: want %s", word, strings.Join(slices.Sorted(maps.Keys(kinds)), ", "))
		}
		chosen = append(chosen, kind)
	}
	return chosen, nil
}

// concerns reports whether an entry is of the group or the user that was named, and not whether it is to end.
func (c choice) concerns(b *board.Board, e board.Entry) bool {
	return b.Group != "" || c.between(e)
}

func (c choice) between(e board.Entry) bool {
	return (c.from == "" || e.User == c.from) && (c.to == "" || e.To == c.to)
}

func (c choice) takes(e board.Entry) bool {
	return c.between(e) && (c.kinds == nil || slices.Contains(c.kinds, e.Kind)) && (c.ids == nil || slices.Contains(c.ids, e.ID))
}

// standing gives each entry that concerns it once, though a regroup shows its constituents' too.
func (c choice) standing(b *board.Board) (entries []board.Entry) {
	seen := map[string]bool{}
	for _, in := range b.Incidents {
		for _, e := range in.Entries {
			if !seen[e.ID] && c.concerns(b, e) {
				entries, seen[e.ID] = append(entries, e), true
			}
		}
	}
	return entries
}

// split gives what will end and what will not. A user's emergency state ends with their alert, asked for or not.
func (c choice) split(b *board.Board) (chosen, spared []board.Entry, err error) {
	all := c.standing(b)
	alerted := map[string]bool{}
	for _, e := range all {
		alerted[e.User] = alerted[e.User] || e.Kind == board.Alert && c.takes(e)
	}
	chosen = []board.Entry{}
	for _, e := range all {
		if c.takes(e) || e.Kind == board.UserEmergency && alerted[e.User] {
			chosen = append(chosen, e)
		} else {
			spared = append(spared, e)
		}
	}
	for _, id := range c.ids {
		if !slices.ContainsFunc(chosen, func(e board.Entry) bool { return e.ID == id }) {
			return nil, nil, fmt.Errorf("--id has %q, which does not stand there or is ruled out by another flag: --dry-run without it lists the ids", id)
		}
	}
	return chosen, spared, nil
}

// unlisted counts what the choice would take if status had room to list it.
func (c choice) unlisted(b *board.Board) (n int) {
	if b.Group == "" || c.from != "" || c.ids != nil {
		return 0
	}
	for _, in := range b.Incidents {
		n += in.Unlisted
	}
	return n
}
