package directory

import (
	"cmp"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Rates bound what one sender may ask of a pod in a second. Zero is the default, as an older operator leaves them.
type Rates struct {
	PerSource int `json:"perSource,omitempty"`
	PerUser   int `json:"perUser,omitempty"`

	compat.Unknown
}

// Source is the rate of one source's messages.
func (r Rates) Source() int { return cmp.Or(r.PerSource, 2000) }

// User is the rate of one user's requests.
func (r Rates) User() int { return cmp.Or(r.PerUser, 200) }
