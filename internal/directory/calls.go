package directory

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// GroupKind is how a group's calls are made.
type GroupKind string

// The kinds of group.
const (
	Prearranged GroupKind = ""
	Chat        GroupKind = "chat"
	Broadcast   GroupKind = "broadcast"
)

// DefaultSetupTimeout is TNG1 where a group does not say.
const DefaultSetupTimeout = 5 * time.Second

// Setup is a group's acknowledged set-up. The zero value has one only at a caller's request.
type Setup struct {
	Always  bool          `json:"always,omitempty"`
	Minimum int           `json:"minimum,omitempty"`
	Timeout time.Duration `json:"timeout,omitempty"` // zero: DefaultSetupTimeout
	Abandon bool          `json:"abandon,omitempty"`

	compat.Unknown
}
