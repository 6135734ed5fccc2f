// Package capacity decides which calls go on when the system has room for only so many. It is pure: every pod knows
// every call, and so each comes to the same for its own callers.
package capacity

import (
	"cmp"
	"slices"
	"time"
)

// Class is the first part of a call's rank.
type Class uint8

// The classes, lowest first.
const (
	Normal Class = iota
	ImminentPeril
	EmergencyPrivate
	EmergencyGroup
	System
)

// Call is a call that is going on, or one that waits to.
type Call struct {
	Name  string
	Class Class
	// Priority ranks normal calls. Within any other class all are equal: no emergency pre-empts another of its kind.
	Priority   uint8
	TopOfQueue bool
	Since      time.Time
}

func (c Call) compareRank(other Call) int {
	if c.Class == Normal && other.Class == Normal {
		return cmp.Compare(c.Priority, other.Priority)
	}
	return cmp.Compare(c.Class, other.Class)
}

// preempts spares a top-of-queue call from those that it was let in ahead of, or its place in line would be worth nothing.
func (c Call) preempts(running Call) bool {
	wentAhead := running.TopOfQueue && !c.TopOfQueue && c.Class == Normal && c.Since.Before(running.Since)
	return c.compareRank(running) > 0 && !wentAhead
}

func firstInLine(a, b Call) int {
	ahead := func(c Call) int {
		if c.TopOfQueue {
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(b.Class, a.Class), cmp.Compare(ahead(a), ahead(b)), cmp.Compare(b.Priority, a.Priority),
		a.Since.Compare(b.Since), cmp.Compare(a.Name, b.Name))
}

// firstToGo puts the lowest rank first and, of equals, the call that has had the least time.
func firstToGo(a, b Call) int {
	return cmp.Or(a.compareRank(b), cmp.Compare(a.Priority, b.Priority), b.Since.Compare(a.Since), cmp.Compare(a.Name, b.Name))
}

// Admit gives the waiting calls that may start, each with the call that it pre-empts, or with "". One that is going on
// already needs no room: its caller joins it.
func Admit(limit int, running, waiting []Call) (admitted map[string]string) {
	admitted = map[string]string{}
	running = slices.SortedFunc(slices.Values(running), firstToGo)
	free := limit - len(running)
	line := slices.DeleteFunc(slices.SortedFunc(slices.Values(waiting), firstInLine), func(c Call) bool {
		joins := slices.ContainsFunc(running, func(other Call) bool { return other.Name == c.Name })
		if joins {
			admitted[c.Name] = ""
		}
		return joins
	})
	for _, c := range line {
		lowest := slices.IndexFunc(running, c.preempts)
		switch _, twice := admitted[c.Name]; {
		case twice:
		case free > 0:
			admitted[c.Name] = ""
			free--
		case lowest >= 0:
			admitted[c.Name] = running[lowest].Name
			running = slices.Delete(running, lowest, lowest+1)
		}
	}
	return admitted
}
