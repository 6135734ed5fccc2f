package call

import (
	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/geo"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Broadcast marks a call that is one transmission by its caller, and whose name is unique to it. It says whom the SIP
// side invites, which also makes them ReceiveOnly.
type Broadcast struct {
	// Named are the groups of this system that its caller asked for.
	Named []directory.Key `json:"named,omitzero"`
	// Groups are all that it began with, constituents and partners' groups too, in order.
	Groups []directory.Key `json:"groups,omitzero"`
	// Temporary says that the caller named several, which is kept from their members.
	Temporary bool `json:"temporary,omitzero"`
	// Level is what its caller raised, in any of its groups.
	Level Level `json:"level,omitzero"`
	// Area takes the place of Groups in a system call.
	Area *geo.Area `json:"area,omitzero"`

	compat.Unknown
}

func (b *Broadcast) indicator() mcpt.Indicator {
	if b.Area != nil {
		return mcpt.Broadcast | mcpt.System
	}
	return mcpt.Broadcast
}

// transmitted reports whether a broadcast has had its talk burst.
func (o *owner) transmitted() bool {
	return o.claim.Session.Broadcast != nil && (o.hungUp || o.grant.Number > 0 && o.floor.Holder() == "")
}
