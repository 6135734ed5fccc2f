// Package multicast holds the rules for sharing out multicast bearers (TS 24.380 clause 10): who listens, which call has
// which subchannel, and what is said on a bearer when. It does no I/O and has no clock.
package multicast

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// The timers of TS 24.380 clause 11.
const (
	T15 = 30 * time.Second       // of silence, after which a call gives up its subchannel
	T16 = 500 * time.Millisecond // between two Map Group To Bearer
	T17 = 200 * time.Millisecond // between two Unmap Group To Bearer
	c17 = 3
)

// portsPerCall holds speech, its RTCP and floor control, and keeps the next call's speech on an even port.
const portsPerCall = 4

// Route is what a mapping takes from its bearer. If any of it changes, the mapping ends.
type Route struct {
	TMGI    string         `json:"tmgi"`
	Gateway netip.AddrPort `json:"gateway"`
	Source  netip.Addr     `json:"source"`
	General netip.AddrPort `json:"general"`
}

// RouteOf is the zero Route for no bearer.
func RouteOf(b *directory.MulticastBearer) Route {
	if b == nil {
		return Route{}
	}
	return Route{b.TMGI, b.Gateway, b.Source, b.General}
}

// Mapping gives a call one subchannel of one bearer.
type Mapping struct {
	ID      uint32      `json:"id"`
	Route   Route       `json:"route"`
	Slot    int         `json:"slot"` // from 1
	Call    device.Call `json:"call"`
	Session string      `json:"session"`
	GroupID string      `json:"groupID"`
	// Closed is when it ended. It keeps its subchannel from other calls for as long as Unmap may be repeated.
	Closed time.Time `json:"closed,omitzero"`
	Unmaps int       `json:"unmaps,omitzero"`
}

// Open reports whether the call is to be sent there.
func (m Mapping) Open() bool { return m.Closed.IsZero() }

// Audio is the address of the call's speech.
func (m Mapping) Audio() netip.AddrPort { return m.port(0) }

// Floor is the address of its floor messages.
func (m Mapping) Floor() netip.AddrPort { return m.port(2) }

func (m Mapping) port(offset int) netip.AddrPort {
	general := m.Route.General
	return netip.AddrPortFrom(general.Addr(), general.Port()+uint16(m.Slot*portsPerCall+offset))
}

// Fits reports whether these bearers still allow the mapping.
func (m Mapping) Fits(bearers directory.Multicast) bool {
	b := bearers.Bearer(m.Route.TMGI)
	return RouteOf(b) == m.Route && m.Slot <= b.Calls && b.Carries(m.Call.Group())
}

// Table is all the mappings of a system. It is never changed in place.
type Table []Mapping

// Demand is a call that has been talked in lately, and has participants who listen to a bearer.
type Demand struct {
	TMGI             string
	Call             device.Call
	Session, GroupID string
	Level            emergency.Level
	Listeners        int
}

// purpose is what a mapping shares with the demand that it serves.
type purpose struct{ tmgi, session, groupID string }

func worthiestFirst(a, b Demand) int {
	return cmp.Or(cmp.Compare(b.Level, a.Level), cmp.Compare(b.Listeners, a.Listeners), cmp.Compare(a.Call, b.Call))
}

// Situation is what the next table depends on.
type Situation struct {
	Now     time.Time
	Bearers directory.Multicast
	Demands []Demand
	// Frozen forbids new mappings, for a pod that is out of reach may be making others.
	Frozen bool
	// Ended reports whether a mapping's call is over.
	Ended func(Mapping) bool
	NewID func() uint32
}

// Next closes the mappings that are no longer called for, and gives the free subchannels to the worthiest calls.
func (t Table) Next(s Situation) Table {
	next := slices.DeleteFunc(slices.Clone(t), func(m Mapping) bool { return !m.Open() && s.Now.Sub(m.Closed) >= c17*T17 })
	unserved, served := map[purpose]Demand{}, map[uint32]Demand{}
	for _, d := range s.Demands {
		unserved[purpose{d.TMGI, d.Session, d.GroupID}] = d
	}
	for i, m := range next {
		if !m.Open() {
			continue
		}
		p := purpose{m.Route.TMGI, m.Session, m.GroupID}
		if d, wanted := unserved[p]; wanted && m.Fits(s.Bearers) {
			served[m.ID] = d
			delete(unserved, p)
		} else {
			next[i].close(s)
		}
	}
	if s.Frozen {
		return next
	}
	waiting := slices.SortedFunc(maps.Values(unserved), worthiestFirst)
	for i := range s.Bearers {
		next = next.fill(s, &s.Bearers[i], waiting, served)
	}
	return next
}

func (m *Mapping) close(s Situation) {
	if m.Closed, m.Unmaps = s.Now, c17; s.Ended(*m) {
		m.Unmaps = 1
	}
}

// fill serves the calls that wait for one bearer. One that finds it full displaces a call of a lower level.
func (t Table) fill(s Situation, b *directory.MulticastBearer, waiting []Demand, served map[uint32]Demand) Table {
	route, taken, freeing := RouteOf(b), make([]bool, b.Calls+1), 0
	for _, m := range t {
		switch {
		case m.Route != route && (m.Route.TMGI == b.TMGI || m.Route.General.Addr() == b.General.Addr()):
			return t // radios are yet to be told to leave ports that may overlap these
		case m.Route == route && m.Slot <= b.Calls:
			if taken[m.Slot] = true; !m.Open() {
				freeing++
			}
		}
	}
	for _, d := range waiting {
		if d.TMGI != b.TMGI || !b.Carries(d.Call.Group()) {
			continue
		}
		if slot := slices.Index(taken[1:], false) + 1; slot > 0 {
			taken[slot] = true
			t = append(t, Mapping{ID: s.NewID(), Route: route, Slot: slot, Call: d.Call, Session: d.Session, GroupID: d.GroupID})
		} else if freeing > 0 {
			freeing--
		} else if victim := t.leastWorthy(route, served); victim != nil && served[victim.ID].Level < d.Level {
			victim.close(s)
		} else {
			break
		}
	}
	return t
}

func (t Table) leastWorthy(route Route, served map[uint32]Demand) (least *Mapping) {
	for i, m := range t {
		if d, ok := served[m.ID]; ok && m.Open() && m.Route == route && (least == nil || worthiestFirst(d, served[least.ID]) > 0) {
			least = &t[i]
		}
	}
	return least
}
