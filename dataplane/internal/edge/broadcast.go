package edge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A broadcast is a call of its own beside the group's, so that it never keeps a member from making an emergency call.

const (
	// maxNamedGroups is for one temporary-group broadcast. Those that fail are all in its INFO, and the first few in Warnings too.
	maxNamedGroups, maxWarnedGroups = 64, 4
)

var (
	mayNotInitiate   = refuse(sip.StatusForbidden, "119 user is not authorised to initiate the group call")
	broadcastGoingOn = tryAgain(sip.StatusBusyHere, "123 MCPTT session already exists: a broadcast to the group is going on")
	nobodyAffiliated = refuse(sip.StatusTemporarilyUnavailable, "nobody is affiliated to the group")
)

// mayBroadcast gives the refusal for a user who may not broadcast to a group.
func (e *Edge) mayBroadcast(user *directory.User, group *directory.Group) *refusal {
	if group.Owner == user.Key {
		return nil
	}
	for _, key := range reachedBy(group) {
		// Being in a constituent is not enough for an outsider, whose permissions another organisation writes.
		member, is := e.directory.Member(key, user.Key)
		switch {
		case !is || key != group.Key && !sameNamespace(group.Key, user.Key):
		case member.ReceiveOnly || !user.Permissions.Has(directory.BroadcastCall):
			return mayNotInitiate
		default:
			return nil
		}
	}
	return notAMember
}

func sameNamespace(a, b directory.Key) bool {
	first, _ := a.Split()
	second, _ := b.Split()
	return first == second
}

func (e *Edge) mayStillBroadcast(l *leg) bool {
	user := e.directory.User(l.radio.User)
	switch {
	case l.Call.System():
		return e.maySystemCall(user)
	case len(l.Named) == 0:
		return user.Permissions.Has(directory.BroadcastCall)
	}
	return !slices.ContainsFunc(l.Named, func(key directory.Key) bool {
		group := e.directory.Group(key)
		return group == nil || e.mayBroadcast(user, group) != nil
	})
}

// reachedBy gives a group and, if it is a group-broadcast group, its constituents.
func reachedBy(group *directory.Group) []directory.Key {
	if group.Kind != directory.Broadcast || group.IsRegroup() {
		return []directory.Key{group.Key}
	}
	return append([]directory.Key{group.Key}, group.Constituents...)
}

func (e *Edge) broadcastAttempt(groups []*directory.Group, temporary bool) attempt {
	to := attempt{role: call.Caller, broadcast: &call.Broadcast{Temporary: temporary}}
	var first directory.Key
	for _, group := range groups {
		to.group, first, to.named = cmp.Or(to.group, group), cmp.Or(first, group.Key), append(to.named, group.Key)
		to.broadcast.Groups = append(to.broadcast.Groups, reachedBy(group)...)
	}
	to.name, to.broadcast.Groups = device.Broadcast(first, signalling.NewToken()), slices.Compact(slices.Sorted(slices.Values(to.broadcast.Groups)))
	return to
}

// namedGroups lists the groups of a temporary-group broadcast, or none for any other INVITE.
func namedGroups(req *request) ([]string, *refusal) {
	data := req.parts.Find(body.TypeResourceLists)
	if data == nil {
		return nil, nil
	}
	named, err := body.ParseResourceList(data)
	switch {
	case askedLevel(req) > emergency.LevelNormal && (err != nil || !req.info.Broadcast): // no emergency is lost over an extra
	case err != nil:
		return nil, malformed(err)
	case len(named) > maxNamedGroups:
		return nil, notAllowed(fmt.Sprintf("the call naming %d groups; the limit is %d", len(named), maxNamedGroups))
	case req.info.Broadcast:
		return named, nil
	case len(named) > 1:
		return nil, notAllowed("a call to several groups being no broadcast")
	}
	return nil, nil
}

// temporaryAttempt serves those of several groups that it can, and notes in the answer why not the others.
func (e *Edge) temporaryAttempt(req *request, a *answer, named []string) (attempt, *refusal) {
	var served []*directory.Group
	named, abroad := e.reachAbroad(req, a, named)
	for _, id := range named {
		group := e.directory.FindGroup(id)
		if f := e.whyUnreached(req, group); f != nil {
			a.failed = append(a.failed, body.FailedGroup{ID: id, Status: int(f.status), Warning: f.warning})
		} else if !slices.Contains(served, group) {
			served = append(served, group)
		}
	}
	if len(served)+len(abroad) == 0 {
		return attempt{}, refuse(signalling.Status(a.failed[0].Status), a.failed[0].Warning).withFailed(a.failed)
	}
	to := e.broadcastAttempt(served, true)
	to.broadcast.Groups = slices.Compact(slices.Sorted(slices.Values(append(to.broadcast.Groups, abroad...))))
	return to, nil
}

func (e *Edge) whyUnreached(req *request, group *directory.Group) *refusal {
	if group == nil {
		return noSuchGroup
	}
	switch f := cmp.Or(e.takesNoCall(req, group), e.mayBroadcast(req.user, group)); {
	case f != nil || askedLevel(req) > emergency.LevelNormal:
		return f
	case e.broadcastingTo([]directory.Key{group.Key}):
		return broadcastGoingOn
	case !slices.ContainsFunc(reachedBy(group), func(key directory.Key) bool { return e.anybodyIn(key, req.radio) }):
		return nobodyAffiliated
	}
	return nil
}

// broadcastingTo reports whether a broadcast to any of these groups is going on.
func (e *Edge) broadcastingTo(groups []directory.Key) bool {
	for _, s := range e.broadcasts {
		if slices.ContainsFunc(groups, func(group directory.Key) bool { return slices.Contains(s.Broadcast.Groups, group) }) {
			return true
		}
	}
	return false
}

// judgeBroadcast raises an emergency or a peril in each of a broadcast's groups whose policy lets the caller.
func (e *Edge) judgeBroadcast(req *request, b *call.Broadcast) (all emergency.Outcome, first *refusal) {
	if askedLevel(req) == emergency.LevelNormal && req.info.Alert != body.True {
		return all, nil
	}
	raised, granted := emergency.NewLedger(), false
	for _, key := range b.Groups {
		outcome, f := e.judgePressIn(req, key)
		if first = cmp.Or(first, f); f == nil {
			raised.Merge(outcome.Delta)
			all, granted = outcome, true
		}
	}
	if all.Delta = raised.Snapshot(); granted {
		return all, nil
	}
	return all, cmp.Or(first, notAllowed("the broadcast having no group here to raise it in").withInfo(body.Info{Emergency: body.False, Alert: body.False}))
}

// via is the group through which a broadcast is for a radio: the one called, before any other.
func (s *session) via(r *radio) (via directory.Key) {
	if s.Broadcast == nil {
		return ""
	}
	for _, group := range r.Affiliations {
		if _, is := slices.BinarySearch(s.Broadcast.Groups, group); is && (via == "" || group == device.Call(s.Call).Group()) {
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
	for _, group := range s.Broadcast.Groups {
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
		if _, asked := s.asked[r]; !asked && e.inAudience(s, r) {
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
