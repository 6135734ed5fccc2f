package edge

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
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
	switch verdict, _ := route.Broadcast(e.directory, user, group); verdict {
	case route.ByOwner, route.ByPermission:
		return nil
	case route.Outsider:
		return notAMember
	default:
		return mayNotInitiate
	}
}

func reachedBy(group *directory.Group) []directory.Key { return route.ReachedBy(group) }

// ownPartOf gives the constituent of a group-broadcast group in which a radio's emergency is served, for the radio
// may have selected the group that it was called by. Any other group, or nil, stands for itself.
func (e *Edge) ownPartOf(group *directory.Group, r *radio) *directory.Group {
	if group == nil || group.Has(r.User) {
		return group
	}
	for _, key := range slices.Concat(r.Affiliations, e.directory.GroupsOf(r.User)) {
		if slices.Contains(reachedBy(group), key) {
			return e.directory.Group(key)
		}
	}
	return group
}

func (e *Edge) broadcastAttempt(groups []*directory.Group, temporary bool) attempt {
	to := attempt{role: call.Caller, broadcast: &call.Broadcast{Temporary: temporary}}
	var first directory.Key
	for _, group := range groups {
		to.group, first, to.broadcast.Named = cmp.Or(to.group, group), cmp.Or(first, group.Key), append(to.broadcast.Named, group.Key)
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
	case e.broadcastingTo(reachedBy(group)):
		return broadcastGoingOn
	case !slices.ContainsFunc(reachedBy(group), func(key directory.Key) bool { return e.anybodyIn(key, req.radio) }):
		return nobodyAffiliated
	}
	return nil
}

// broadcastingTo reports whether a broadcast to any of these groups is going on.
func (e *Edge) broadcastingTo(groups []directory.Key) bool {
	for _, s := range e.broadcasts {
		if slices.ContainsFunc(groups, s.reaches) {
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
		b.Level = call.Level(askedLevel(req))
		return all, nil
	}
	return all, cmp.Or(first, notAllowed("the broadcast having no group here to raise it in").withInfo(body.Info{Emergency: body.False, Alert: body.False}))
}
