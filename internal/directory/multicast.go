package directory

import (
	"net/netip"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Multicast is the system's multicast bearers.
type Multicast []MulticastBearer

// MulticastBearer is an MBMS bearer that the network keeps active.
type MulticastBearer struct {
	TMGI         string   `json:"tmgi"` // hexadecimal, in lower case
	QCI          uint8    `json:"qci"`
	ServiceAreas []uint16 `json:"serviceAreas"`
	// Gateway takes its packets, inside unicast UDP.
	Gateway netip.AddrPort `json:"gateway"`
	// Source is the sender that those packets name, and General the address of the general purpose subchannel.
	Source  netip.Addr     `json:"source"`
	General netip.AddrPort `json:"general"`
	// Calls is the number of its other subchannels.
	Calls int `json:"calls"`
	// Groups may use it; none means all.
	Groups []Key `json:"groups,omitempty"`

	compat.Unknown
}

// Bearer gives the one with a TMGI, or nil.
func (m Multicast) Bearer(tmgi string) *MulticastBearer {
	if i := slices.IndexFunc(m, func(b MulticastBearer) bool { return b.TMGI == tmgi }); i >= 0 {
		return &m[i]
	}
	return nil
}

// Carries reports whether a group may use the bearer.
func (b *MulticastBearer) Carries(group Key) bool {
	return len(b.Groups) == 0 || slices.Contains(b.Groups, group)
}

// MulticastFor gives the bearers that could carry a call of a user's.
func (d *Directory) MulticastFor(user Key) (bearers Multicast) {
	isMember := func(group Key) bool { _, ok := d.Member(group, user); return ok }
	for _, b := range d.System().Multicast {
		if len(b.Groups) == 0 || slices.ContainsFunc(b.Groups, isMember) {
			bearers = append(bearers, b)
		}
	}
	return bearers
}
