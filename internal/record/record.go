// Package record is the record of what happened on the air: who, when and where. It has no voice in it. It is pure.
package record

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// Event is what an entry tells of.
type Event string

// The events.
const (
	Raised       Event = "raised"
	Delivered    Event = "delivered"
	Escalated    Event = "escalated"
	Cancelled    Event = "cancelled"
	Denied       Event = "denied"
	Preempted    Event = "preempted"
	CallStarted  Event = "call-started"
	CallEnded    Event = "call-ended"
	FloorGranted Event = "floor-granted"
	Affiliated   Event = "affiliated"
	Deaffiliated Event = "deaffiliated"
)

// Entry is one thing that happened.
type Entry struct {
	// ID is the same whoever writes the entry, and however often.
	ID    string    `json:"id"`
	Time  time.Time `json:"time"`
	Event Event     `json:"event"`
	// Kind and Record name the emergency record that it is about, if any.
	Kind   emergency.Kind `json:"kind,omitempty"`
	Record string         `json:"record,omitempty"`
	// Group is where it happened. Between two users it is empty, and To is the other.
	Group   directory.Key `json:"group,omitempty"`
	GroupID string        `json:"groupID,omitempty"`
	To      directory.Key `json:"to,omitempty"`
	// User is whom it is about: who raised, was told, was denied, talks, or whose record was cancelled.
	User     directory.Key `json:"user,omitempty"`
	MCPTTID  string        `json:"mcpttID,omitempty"`
	ClientID string        `json:"clientID,omitempty"`
	// By is who cancelled or pre-empted.
	By       string              `json:"by,omitempty"`
	Reason   string              `json:"reason,omitempty"`
	Location *emergency.Location `json:"location,omitempty"`
	// Drill says that it was a test.
	Drill bool `json:"drill,omitempty"`

	compat.Unknown
}
