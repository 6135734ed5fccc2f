package edge

import (
	"cmp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A temporary-group broadcast crosses as one leg for each of a partner's groups (TS 24.379 10.1.1.5). At each end that
// leg is an envoy's, a visitor made for the one call: at the caller's system it listens for the whole group, and at the
// group's it is the talker of a broadcast there. So neither system learns who the other's members are.

// envoyRingTime is how long a partner has to find a member who answers. A broadcast is soon over.
const envoyRingTime = 5 * time.Second

// whyUnreachedAbroad is whyUnreached for a partner's group.
func (e *Edge) whyUnreachedAbroad(req *request, p *directory.Partner, group directory.Key) *refusal {
	switch {
	case !p.Offers(group):
		return noSuchGroup
	case !req.user.Permissions.Has(directory.BroadcastCall):
		return mayNotInitiate
	case e.linkTo(p).down && !raises(req.info):
		return partnerDown(p)
	}
	return nil
}

// reachAbroad takes the partners' groups out of those that a broadcast names. It gives those that are to be tried, and
// notes in the answer why not the others.
func (e *Edge) reachAbroad(req *request, a *answer, named []string) (ours []string, theirs []directory.Key) {
	for _, id := range named {
		if p, key := e.directory.FindPartner(id); p == nil {
			ours = append(ours, id)
		} else if f := e.whyUnreachedAbroad(req, p, key); f != nil {
			a.failed = append(a.failed, f.failing(key))
		} else {
			theirs, req.radio.asked = append(theirs, key), raisedAbroad{req.info.Emergency, req.info.Alert, req.info.ImminentPeril}
		}
	}
	return ours, theirs
}

// judgePressIn judges a broadcast's press in one of its groups.
func (e *Edge) judgePressIn(req *request, group directory.Key) (emergency.Outcome, *refusal) {
	if group.Foreign() {
		return e.judgeAbroad(req, group, false)
	}
	return e.judgePress(req, e.groupFor(group, req.user), false)
}

// talkerOf is the leg of a broadcast's caller, if that is at this pod.
func (e *Edge) talkerOf(s *session) *leg {
	if caller := e.directory.FindUser(s.Initiator); caller != nil {
		for _, r := range e.radiosOf(caller.Key) {
			if l := r.legs[device.Call(s.Call)]; l != nil && l.Talks {
				return l
			}
		}
	}
	return nil
}

// envoysFor makes, at the caller's pod, the envoys that a broadcast is to invite.
func (e *Edge) envoysFor(s *session) radios {
	envoys, talker := radios{}, e.talkerOf(s)
	if talker == nil || talker.state != calling {
		return envoys
	}
	for _, group := range s.Broadcast.Groups {
		p := e.partnerOf(group)
		if !group.Foreign() || p == nil || e.devices.byID[device.IDOf(group, s.Call)] != nil {
			continue
		}
		r, f := e.newEnvoy(p, group, s.Call)
		if f != nil {
			e.reportUnreached(s, f.failing(group))
			continue
		}
		r.asked, envoys[r] = talker.radio.asked, struct{}{}
	}
	return envoys
}

func (e *Edge) newEnvoy(p *directory.Partner, key directory.Key, unique string) (*radio, *refusal) {
	d, f := e.newVisitor(p, key, unique)
	if f != nil {
		return nil, f
	}
	d.Partners.Envoy = true
	return e.local(d), nil
}

func (e *Edge) envoyMayStay(l *leg) bool {
	p := e.partnerOf(l.radio.User)
	if l.Talks {
		return p.Shares(l.Via) && e.directory.Group(l.Via) != nil
	}
	return p.Offers(l.radio.User)
}

// forEnvoy completes the INVITE to a partner's group. Later requests say nothing, for they could name a member.
func (e *Edge) forEnvoy(r *radio, out *signalling.Outgoing, info body.Info) (after func(*sip.Response)) {
	out.Parts = slices.DeleteFunc(out.Parts, func(part body.Part) bool { return part.Type != body.TypeSDP })
	s := e.sessions[device.Call(r.ClientID)]
	if s == nil || out.Dialog.RemoteTag != "" {
		return func(*sip.Response) {}
	}
	out.Parts = append(out.Parts, body.Info{
		SessionType: body.SessionPrearranged, RequestURI: string(r.User), CallingUserID: info.CallingUserID, Broadcast: true,
		CallingGroupID: "sip:temporary-" + s.ID + "@" + e.directory.System().Domain,
		Emergency:      r.asked.Emergency, Alert: r.asked.Alert, ImminentPeril: r.asked.ImminentPeril,
	}.Part())
	p, l := e.partnerOf(r.User), r.legs[device.Call(s.Call)]
	silence := e.loop.After(envoyRingTime, func() {
		if l.state == invited {
			e.reportUnreached(s, refuse(sip.StatusRequestTimeout, "the partner system "+p.Name+" did not answer in time").failing(r.User))
			e.leave(l)
		}
	})
	return func(res *sip.Response) {
		if silence.Stop(); !res.IsSuccess() && l.state == invited {
			e.reportUnreached(s, failureAt(p, r.User, res))
		}
	}
}

// reportUnreached tells a broadcast's caller of a group: in the answer to the call or, if that has gone, after it.
func (e *Edge) reportUnreached(s *session, failed body.FailedGroup) {
	switch l := e.talkerOf(s); {
	case l == nil:
	case l.state == calling:
		l.answering.failed = append(l.answering.failed, failed)
	default:
		var info body.Info
		info.Failed = &body.Failed{Groups: []body.FailedGroup{failed}}
		before := l.afterAck
		if l.afterAck = func() {
			if before != nil {
				before()
			}
			e.sendInfo(l, info)
		}; l.unacked == nil {
			e.acknowledged(l)
		}
	}
}

// whyUnheard is whyUnreached for a group of ours that a partner names.
func (e *Edge) whyUnheard(req *request, group *directory.Group) *refusal {
	switch {
	case !raises(req.info) && e.broadcastingTo([]directory.Key{group.Key}):
		return broadcastGoingOn
	case !slices.ContainsFunc(reachedBy(group), func(key directory.Key) bool { return e.anybodyIn(key, &radio{}) }):
		return nobodyAffiliated
	}
	return nil
}

// onPartnersBroadcast takes part, as the non-controlling function, in a broadcast that names a group of ours.
func (e *Edge) onPartnersBroadcast(req *request, p *directory.Partner, group *directory.Group) *refusal {
	if f := e.identifyVisitor(req, p); f != nil {
		return f
	}
	if !p.Shares(group.Key) {
		return noSuchGroup
	}
	a, f := e.readFirstInvite(req, &radio{})
	if f != nil {
		return f
	}
	if f := cmp.Or(e.takesNoCall(req, group), e.whyUnheard(req, group)); f != nil {
		return f
	}
	if req.radio, f = e.newEnvoy(p, req.user.Key, signalling.NewToken()); f != nil {
		return f
	}
	req.radio.Partners.Talks, a.offer.Floor.ImplicitRequest = true, false
	to := e.broadcastAttempt([]*directory.Group{group}, false)
	outcome, f := e.judgeBroadcast(req, to.broadcast)
	if f != nil { // its caller may raise nothing in this group, but is still to be heard
		outcome = emergency.Outcome{}
	}
	e.startLeg(req, a, to, outcome)
	a.partly = nil // the partner has its own caller to answer to
	return nil
}
