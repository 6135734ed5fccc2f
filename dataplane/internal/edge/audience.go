package edge

import (
	"maps"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// reachOf gives those of a broadcast's groups that its caller still has the right to, in order.
func (e *Edge) reachOf(s *session) []directory.Key {
	caller, allowed := e.directory.FindParty(s.Initiator), map[directory.Key]bool{}
	for _, key := range s.Broadcast.Named {
		// A partner's caller has their right from the sharing of the group, which their own leg sees to.
		if group := e.directory.Group(key); group != nil && caller != nil && (caller.Key.Foreign() || e.mayBroadcast(caller, group) == nil) {
			for _, reached := range reachedBy(group) {
				allowed[reached] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(s.Broadcast.Groups), func(group directory.Key) bool {
		return !allowed[group] && (!group.Foreign() || caller == nil || !caller.Permissions.Has(directory.BroadcastCall))
	})
}

func (s *session) reaches(group directory.Key) bool {
	_, is := slices.BinarySearch(s.reach, group)
	return is
}

// configureBroadcasts follows a change to the directory, and adds the radios that this concerns.
func (e *Edge) configureBroadcasts(concerned radios) {
	for name, s := range e.broadcasts {
		before := s.reach
		if s.reach = e.reachOf(s); slices.Equal(before, s.reach) {
			continue
		}
		for _, l := range e.legs {
			if l.Call == name {
				concerned[l.radio] = struct{}{}
			}
		}
	}
}

// mayStayInBroadcast moves a listener who has lost one of its groups to another, if it has one.
func (e *Edge) mayStayInBroadcast(l *leg) bool {
	s, user := e.broadcasts[l.Call], e.directory.User(l.radio.User)
	switch {
	case l.Call.System():
		return !l.Talks || e.maySystemCall(user)
	case s == nil: // it is yet to start, or this pod to hear of it
		return true
	case l.Talks:
		return len(s.reach) > 0
	case !s.reaches(l.Via) || !l.radio.Affiliated(l.Via):
		l.Via = s.via(l.radio)
		e.save(l.radio)
	}
	_, member := e.directory.Member(l.Via, user.Key)
	return member
}

// levelOfBroadcast is what its caller raised.
func (e *Edge) levelOfBroadcast(name device.Call) emergency.Level {
	if s := e.broadcasts[name]; s != nil {
		return emergency.Level(s.Broadcast.Level)
	}
	return emergency.LevelNormal
}

// via is the group through which a broadcast is for a radio: the one called, before any other.
func (s *session) via(r *radio) (via directory.Key) {
	if s.Broadcast == nil {
		return ""
	}
	for _, group := range r.Affiliations {
		if s.reaches(group) && (via == "" || group == device.Call(s.Call).Group()) {
			via = group
		}
	}
	return via
}

func (e *Edge) inAudience(s *session, r *radio) bool {
	if area := s.Broadcast.Area; area != nil {
		return e.within(*area, r.Device)
	}
	return s.via(r) != ""
}

// audience is this pod's radios that a broadcast is for.
func (e *Edge) audience(s *session) radios {
	audience := e.envoysFor(s)
	for _, group := range s.reach {
		maps.Copy(audience, e.affiliated[group])
	}
	if s.Broadcast.Area != nil {
		for _, r := range e.radios {
			if e.inAudience(s, r) {
				audience[r] = struct{}{}
			}
		}
	}
	return audience
}

// enterBroadcasts is late entry, for a radio that has affiliated or come into the area.
func (e *Edge) enterBroadcasts(r *radio) {
	for _, s := range e.broadcasts {
		if _, asked := s.asked[r]; !e.inAudience(s, r) {
			delete(s.asked, r)
		} else if !asked {
			s.asked[r] = emergency.ID{}
			e.inviteTo(s, r)
		}
	}
}

// markBroadcast completes the info of an INVITE in a broadcast. It names a group-broadcast group, unless it also
// speaks of an emergency, which is the constituent's.
func (e *Edge) markBroadcast(info *body.Info, l *leg) {
	s := e.broadcasts[l.Call]
	if info.Broadcast = l.Call.Broadcast(); s == nil {
		return
	}
	info.Area = s.Broadcast.Area
	if called := l.Call.Group(); called != l.Via && l.Via != "" && !s.Broadcast.Temporary && max(info.Emergency, info.ImminentPeril) == body.Absent {
		info.CallingGroupID, info.AssociatedGroupID = e.groupID(called), info.CallingGroupID
	}
}
