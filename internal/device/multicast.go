package device

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Multicast is a device's dealings with multicast bearers, each known by its TMGI. Its lists are never changed in place.
type Multicast struct {
	// Announced are those that it may know of, and Hash is of the announcement, unless that has to be sent again.
	Announced []string `json:"announced,omitempty"`
	Hash      uint64   `json:"hash,omitempty"`
	// General are those whose general purpose subchannel it listens to.
	General []string    `json:"general,omitempty"`
	Calls   []Listening `json:"calls,omitempty"`
	// Reported is when it last changed either.
	Reported time.Time `json:"reported,omitzero"`

	compat.Unknown
}

// Listening is a radio's word that it receives a call on a bearer. It holds for one leg and one mapping of the call to
// a subchannel, since the radio may miss that the call has moved to another.
type Listening struct {
	Call    Call   `json:"call"`
	Leg     string `json:"leg"`
	TMGI    string `json:"tmgi"`
	Mapping uint32 `json:"mapping"`

	compat.Unknown
}

// Reception is what the device listens to, without the calls that it has left.
func (d *Device) Reception() Multicast {
	m := Multicast{General: d.Multicast.General, Calls: d.Multicast.Calls}
	m.Forget(func(on Listening) bool {
		return !slices.ContainsFunc(d.Legs, func(l *Leg) bool { return l.ID() == on.Leg })
	})
	return m
}

// Forget drops some of Calls, and reports whether there were any.
func (m *Multicast) Forget(match func(Listening) bool) bool {
	if !slices.ContainsFunc(m.Calls, match) {
		return false
	}
	m.Calls = slices.DeleteFunc(slices.Clone(m.Calls), match)
	return true
}
