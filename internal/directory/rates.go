package directory

import (
	"cmp"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Rates bound what one sender may ask of a pod in a second. An older operator leaves them zero.
type Rates struct {
	PerSource int `json:"perSource,omitempty"`
	PerUser   int `json:"perUser,omitempty"`

	compat.Unknown
}

const defaultPerSource, defaultPerUser = 2000, 200

// Source is the rate of one source's messages.
func (r Rates) Source() int { return cmp.Or(r.PerSource, defaultPerSource) }

// User is the rate of one user's requests.
func (r Rates) User() int { return cmp.Or(r.PerUser, defaultPerUser) }
