package directory

import (
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Drill is a time in which a user's presses are tests.
type Drill struct {
	// ClientID is the radio that is tested; empty is all of them.
	ClientID string    `json:"clientID,omitempty"`
	Until    time.Time `json:"until"`

	compat.Unknown
}

// DrilledUntil gives the end of the last drill that a radio of the user is in, or the zero time if it is in none.
func (u *User) DrilledUntil(clientID string, now time.Time) (until time.Time) {
	for _, d := range u.Drills {
		if (d.ClientID == "" || SameClient(d.ClientID, clientID)) && d.Until.After(now) && d.Until.After(until) {
			until = d.Until
		}
	}
	return until
}

// Suspends reports whether this one radio of the user is shut out. A user who is shut out whole is Disabled.
func (u *User) Suspends(clientID string) bool {
	return slices.ContainsFunc(u.SuspendedClients, func(id string) bool { return SameClient(id, clientID) })
}

// SameClient compares client IDs, which are mostly UUIDs, and so the same in either case.
func SameClient(a, b string) bool { return strings.EqualFold(a, b) }
