// Package record is the record of what happened on the air: who, when and where. It has no voice in it. It is pure.
package record

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// Event is what an entry tells of.
type Event string

// The events that are both logged and, where they belong to an emergency, stored.
const (
	Raised Event = "raised"
	// Delivered has Recipients. A large alert has several such entries, and a radio that answers late is in two.
	Delivered   Event = "delivered"
	Escalated   Event = "escalated"
	Cancelled   Event = "cancelled"
	Denied      Event = "denied"
	Preempted   Event = "preempted"
	CallStarted Event = "call-started"
	// CallUpgraded is a call that was going on when its group's emergency or imminent peril began.
	CallUpgraded Event = "call-upgraded"
	CallEnded    Event = "call-ended"
)

// The events that are only logged.
const (
	// Unanswered is a radio that was sent a notice and has not acknowledged it yet.
	Unanswered   Event = "unanswered"
	FloorGranted Event = "floor-granted"
	Affiliated   Event = "affiliated"
	Deaffiliated Event = "deaffiliated"
)

// Action is what was denied, pre-empted or delivered.
type Action string

// The actions.
const (
	Raise       Action = "raise"
	Cancel      Action = "cancel"
	Call        Action = "call"
	Floor       Action = "floor"
	Affiliation Action = "affiliation"
)

// The ways in which a record ends, as Entry.Reason has them for Cancelled. It is empty if nobody knows any more.
const (
	ByRadio      = "radio"
	ByKubernetes = "kubernetes"
	ByTimer      = "timer"
	Superseded   = "superseded"
	// TestOver is a drill's record, which its user took back or whose drill ended.
	TestOver = "drill"
)

// Entry is one thing that happened.
type Entry struct {
	// ID is the same whoever writes the entry, and however often.
	ID     string    `json:"id"`
	Time   time.Time `json:"time"`
	Event  Event     `json:"event"`
	Action Action    `json:"action,omitempty"`
	// Kind and Record name the emergency record that it is about, if any. A denial has only the Kind that was asked
	// for, and a call that of its level.
	Kind   emergency.Kind `json:"kind,omitempty"`
	Record string         `json:"record,omitempty"`
	// Call is the same in all entries of one call.
	Call string `json:"call,omitempty"`
	// Group is where it happened. Between two users it is empty, To is the other, and GroupID is their MCPTT ID.
	Group   directory.Key `json:"group,omitempty"`
	GroupID string        `json:"groupID,omitempty"`
	To      directory.Key `json:"to,omitempty"`
	// User is whom it is about: who raised what is delivered or cancelled, was denied or pre-empted, called, or talks.
	User     directory.Key `json:"user,omitempty"`
	MCPTTID  string        `json:"mcpttID,omitempty"`
	ClientID string        `json:"clientID,omitempty"`
	// By is who cancelled or pre-empted: an MCPTT ID, or a Kubernetes user's name.
	By     string `json:"by,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Location is User's. In the store it is exact, whatever policy lets status show.
	Location *emergency.Location `json:"location,omitempty"`
	// PersonDown says that a sensor raised it, Unverified that its radio was not authenticated, and Drill that it was a test.
	PersonDown bool        `json:"personDown,omitempty"`
	Unverified bool        `json:"unverified,omitempty"`
	Drill      bool        `json:"drill,omitempty"`
	Recipients []Recipient `json:"recipients,omitempty"`

	compat.Unknown
}

// Recipient is a radio that was sent a raise or a cancel.
type Recipient struct {
	User     directory.Key `json:"user"`
	ClientID string        `json:"clientID,omitempty"`
	// Told is zero if an earlier entry has it, and Acknowledged is zero if the radio had not answered yet.
	Told         time.Time `json:"told,omitzero"`
	Acknowledged time.Time `json:"acknowledged,omitzero"`

	compat.Unknown
}

// Namespaces are the organisations whose entry it is: those of its group, of its user and of the other user.
func (e *Entry) Namespaces() (namespaces []string) {
	for _, key := range []directory.Key{e.Group, e.User, e.To} {
		if namespace, name := key.Split(); name != "" && !key.Foreign() && !slices.Contains(namespaces, namespace) {
			namespaces = append(namespaces, namespace)
		}
	}
	return namespaces
}

// Limits say how much of the record the store keeps.
type Limits struct {
	Retention time.Duration
	MaxBytes  int64
}

// DefaultLimits are a thirty-second of the store's default quota.
var DefaultLimits = Limits{Retention: 30 * 24 * time.Hour, MaxBytes: 64 << 20}
