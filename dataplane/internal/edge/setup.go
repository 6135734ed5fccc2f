package edge

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// planSetup says whom an ordinary call that is about to start waits for, or is nil. It notes in the answer if there
// are more members than room.
func (e *Edge) planSetup(req *request, a *answer, to attempt) (*call.Setup, *refusal) {
	group := to.group
	if to.private.On || to.broadcast != nil || group.Kind != directory.Prearranged || e.sessions[to.name] != nil || e.callLevel(to.name) > emergency.LevelNormal {
		return nil, nil
	}
	acknowledged := group.Setup.Always || req.info.Acknowledged
	if !acknowledged && group.MaxParticipants == 0 {
		return nil, nil
	}
	invited := slices.Collect(e.affiliatedDevices(group.Key))
	if group.MaxParticipants > 0 && len(invited) > group.MaxParticipants {
		invited, _ = e.lineUp(group, req.user.ID)
		a.warnings = append(a.warnings, tooManyParticipants)
	}
	if !acknowledged {
		return nil, nil
	}
	setup := e.setupAmong(invited, group, req.user.Key)
	if setup.Short && setup.Abandon {
		return nil, abandoned
	}
	return setup, nil
}

func (e *Edge) setupAmong(invited []*device.Device, group *directory.Group, caller directory.Key) *call.Setup {
	users := map[directory.Key]bool{}
	for _, d := range invited {
		users[d.User] = true
	}
	delete(users, caller)
	setup := &call.Setup{
		Minimum: min(group.Setup.Minimum, len(users)), Short: group.Setup.Minimum > len(users),
		Timeout: cmp.Or(group.Setup.Timeout, directory.DefaultSetupTimeout), Abandon: group.Setup.Abandon,
	}
	anyRequired := false
	for user, member := range group.Members {
		switch anyRequired = anyRequired || member.Required; {
		case !member.Required || user == caller:
		case users[user]:
			setup.Required = append(setup.Required, e.userID(user))
		default:
			setup.Short = true
		}
	}
	if !anyRequired && group.Setup.Minimum == 0 {
		setup.Minimum = len(users)
	}
	return setup
}

// refused says that a required member has turned down a call whose caller may be waiting for them.
type refused struct {
	sessionRef
	Status int `json:"status"`
}

// reportRefusal spares the caller the rest of the timeout, unless the member has another radio that may yet answer.
func (e *Edge) reportRefusal(l *leg, res *sip.Response) {
	s, group := e.sessions[l.Call], e.directory.Group(directory.Key(l.Call))
	if res.IsSuccess() || l.state != invited || s == nil || s.Setup == nil || group == nil || !s.Setup.Abandon || !group.Members[l.radio.User].Required {
		return
	}
	another := func(d *device.Device) bool { return d != l.radio.Device && d.Affiliated(group.Key) }
	if e.userID(l.radio.User) != s.Initiator && !slices.ContainsFunc(e.devices.byUser[l.radio.User], another) {
		news := refused{s.ref(), res.StatusCode}
		e.config.Broadcast(Message{Refused: &news})
		e.loop.Post(func() { e.onRefused(news) })
	}
}

func (e *Edge) onRefused(news refused) {
	s := e.sessionOf(news.sessionRef)
	if s == nil || e.callLevel(news.Call) > emergency.LevelNormal {
		return
	}
	f := abandoned
	if passedBack(news.Status) {
		f = refuse(signalling.Status(news.Status), abandoned.warning)
	}
	for _, r := range e.radiosOf(cmp.Or(e.directory.FindParty(s.Initiator), &directory.User{}).Key) {
		if l := r.legs[news.Call]; l != nil && l.state == calling && l.setup != nil && l.answering.awaitsOwner {
			e.refuseCall(l, f)
		}
	}
}
