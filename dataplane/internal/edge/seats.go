package edge

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// A chat group invites nobody, and a group with a limit of participants only so many. An emergency or an imminent peril
// lifts both.

// seatHeldFor is how long an invitation keeps a seat to itself.
const seatHeldFor = 3 * time.Second

func (e *Edge) isChat(name device.Call) bool {
	group := e.directory.Group(directory.Key(name))
	return group != nil && group.Kind == directory.Chat
}

// selective reports whether a group's call does not, as a rule, invite all who are affiliated.
func selective(group *directory.Group) bool {
	return group != nil && (group.Kind == directory.Chat || group.MaxParticipants > 0)
}

// restricted reports whether that is so now.
func (e *Edge) restricted(name device.Call) bool {
	return selective(e.directory.Group(directory.Key(name))) && e.callLevel(name) == emergency.LevelNormal
}

func (e *Edge) invitesLate(s *session) bool {
	name := device.Call(s.Call)
	return !e.restricted(name) || !e.isChat(name) && len(e.devices.byCall[name])+len(s.invited) < e.directory.Group(name.Group()).MaxParticipants
}

// affiliatedDevices are a group's, on all pods.
func (e *Edge) affiliatedDevices(key directory.Key) iter.Seq[*device.Device] {
	return func(yield func(*device.Device) bool) {
		for _, d := range e.visitorsOf(key) {
			if !yield(d) {
				return
			}
		}
		for user := range cmp.Or(e.directory.Group(key), &directory.Group{}).Members {
			for _, d := range e.devices.byUser[user] {
				if d.Affiliated(key) && !yield(d) {
					return
				}
			}
		}
	}
}

// lineUp gives the devices that a call with a limit begins with, and the rest. Every pod comes to the same order.
func (e *Edge) lineUp(group *directory.Group, callerID string) (seated, reserves []*device.Device) {
	var caller directory.Key
	if user := e.directory.FindParty(callerID); user != nil {
		caller = user.Key
	}
	rank := func(d *device.Device) int {
		switch member, _ := group.Member(d.User); {
		case d.User == caller:
			return -1
		case member.Required:
			return 256
		default:
			return int(member.Priority)
		}
	}
	// Everybody's oldest radio comes before anybody's second.
	nth := func(d *device.Device) int {
		return slices.Index(slices.DeleteFunc(slices.Clone(e.devices.byUser[d.User]), func(other *device.Device) bool { return !other.Affiliated(group.Key) }), d)
	}
	type candidate struct {
		*device.Device
		nth, rank int
	}
	var line []candidate
	for d := range e.affiliatedDevices(group.Key) {
		line = append(line, candidate{d, nth(d), rank(d)})
	}
	slices.SortFunc(line, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(min(b.rank, 0), min(a.rank, 0)), cmp.Compare(a.nth, b.nth), cmp.Compare(b.rank, a.rank), cmp.Compare(a.User, b.User))
	})
	for i, c := range line {
		if i < group.MaxParticipants-1 {
			seated = append(seated, c.Device)
		} else if c.User != caller {
			reserves = append(reserves, c.Device)
		}
	}
	return seated, reserves
}

// seat gives this pod's radios that a call with a limit begins with.
func (e *Edge) seat(s *session) radios {
	invitees := radios{}
	seated, reserves := e.lineUp(e.directory.Group(directory.Key(s.Call)), s.Initiator)
	for _, d := range seated {
		if r := e.radios[d.ID()]; r != nil {
			invitees[r] = struct{}{}
		}
	}
	for _, d := range reserves {
		s.reserves = append(s.reserves, d.ID())
	}
	return invitees
}

// holdSeat gives a radio that has just been invited a while before its seat is offered to a reserve too.
func (e *Edge) holdSeat(s *session, l *leg) {
	if len(s.reserves) > 0 {
		l.seat = e.loop.After(seatHeldFor, func() { e.giveUpSeat(l) })
	}
}

func (e *Edge) giveUpSeat(l *leg) {
	s, held := e.sessions[l.Call], l.seat != nil
	if l.seat.Stop(); !held || s == nil || l.state != invited || len(s.reserves) == 0 {
		return
	}
	l.seat, s.standBy = nil, time.Now().Add(lingerFor)
	e.config.Broadcast(Message{Vacant: new(s.ref())})
	e.loop.Post(func() { e.onVacant(s.ref()) })
}

// onVacant calls up the next reserve, if it is this pod's.
func (e *Edge) onVacant(ref sessionRef) {
	s := e.sessionOf(ref)
	if s == nil || len(s.reserves) == 0 {
		return
	}
	r := e.radios[s.reserves[0]]
	if s.reserves = s.reserves[1:]; r != nil && !s.preempted {
		e.invite(r, s)
		e.reportInviting(s)
	}
}

// occasion names what has lifted a call's restriction, or nothing.
func (e *Edge) occasion(name device.Call) emergency.ID {
	if !selective(e.directory.Group(directory.Key(name))) {
		return emergency.ID{}
	}
	for _, group := range e.callGroups(name) {
		if standing := e.ledger.Group(group).Of(emergency.Emergency, emergency.ImminentPeril); len(standing) > 0 {
			return standing[0].ID
		}
	}
	return emergency.ID{}
}

// summon invites a radio to the calls that an emergency or a peril has opened to it, once for each.
func (e *Edge) summon(r *radio) {
	for _, group := range r.Affiliations {
		name := device.Call(group)
		if s := e.sessions[name]; s != nil {
			if occasion := e.occasion(name); occasion != (emergency.ID{}) && occasion != s.asked[r] {
				s.asked[r] = occasion
				e.inviteTo(s, r)
			}
		}
	}
}
