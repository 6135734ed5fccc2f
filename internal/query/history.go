package query

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// Events are those that the store keeps.
var Events = []record.Event{
	record.Raised, record.Delivered, record.Escalated, record.Cancelled, record.Denied, record.Preempted,
	record.CallStarted, record.CallUpgraded, record.CallEnded,
}

// Page is the answer to the subject History.
type Page struct {
	// Entries are oldest first.
	Entries []record.Entry `json:"entries"`
	// Continue is empty on the last page. Any page may have no entries.
	Continue string `json:"continue,omitempty"`
	// RetainedSince is the time before which entries may have been pruned.
	RetainedSince time.Time `json:"retainedSince"`
}

// Filter chooses entries of the record. What is empty in it lets everything through.
type Filter struct {
	// Namespaces are those of the reader.
	Namespaces  []string
	Group, User directory.Key
	// UserID is the MCPTT ID of User, by which the record names a canceller.
	UserID string
	Events []record.Event
}

// Apply gives as much of an entry as is chosen, and reports whether that is anything.
//
// An entry is read by the namespaces of its group and its users. Whom a group's alert reached would tell a guest the
// host's roster, so a guest reads only of its own recipients.
func (f Filter) Apply(e record.Entry) (record.Entry, bool) {
	if f.Group != "" && e.Group != f.Group || len(f.Events) > 0 && !slices.Contains(f.Events, e.Event) {
		return e, false
	}
	if len(f.Namespaces) > 0 && !slices.ContainsFunc(e.Namespaces(), f.reads) {
		return e, false
	}
	guest := e.Group != "" && !f.owns(e.Group)
	bystander := f.User != "" && e.User != f.User && e.To != f.User && (f.UserID == "" || e.By != f.UserID)
	if len(e.Recipients) == 0 || !guest && !bystander {
		return e, !bystander
	}
	e.Recipients = slices.DeleteFunc(slices.Clone(e.Recipients), func(r record.Recipient) bool {
		return guest && !f.owns(r.User) || bystander && r.User != f.User
	})
	return e, len(e.Recipients) > 0
}

func (f Filter) reads(namespace string) bool { return slices.Contains(f.Namespaces, namespace) }

func (f Filter) owns(key directory.Key) bool {
	namespace, _ := key.Split()
	return len(f.Namespaces) == 0 || f.reads(namespace)
}
