package device

import (
	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Regroup is one that a radio was sent word of, and has not been told the end of.
type Regroup struct {
	Group directory.Key `json:"group"`
	ID    string        `json:"id"`
	// Told is a hash of the notice that it has answered, or zero if it may not have that.
	Told uint64 `json:"told,omitempty"`

	compat.Unknown
}
