package edge

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// attempt is the call that an INVITE is for.
type attempt struct {
	name device.Call
	// group is where the caller's emergencies are raised; for a private call it is made for the purpose.
	// A broadcast has its own list, and may have none.
	group     *directory.Group
	role      call.Role
	private   call.Private
	broadcast *call.Broadcast
	setup     *call.Setup
	replaces  bool
}

// onInvite starts a call, or joins one.
func (e *Edge) onInvite(req *request) *refusal {
	a, f := readInvite(req)
	if f != nil {
		return f
	}
	if a.offer == nil {
		return refuse(sip.StatusNotAcceptableHere, "the INVITE has no SDP offer")
	}
	_ = e.takeLocation(req) // an unreadable one never loses the call
	to, f := e.attempted(req, a)
	if f != nil {
		return f
	}
	r := req.radio
	outcome, f := e.judgeAttempt(req, to)
	if f == nil && outcome.Drill {
		to, f = e.testCall(req, a, to, outcome)
		outcome = emergency.Outcome{}
	}
	if f != nil {
		return f
	}
	if urgent := outcome.Alert != emergency.NotAsked || outcome.Emergency != emergency.NotAsked || outcome.ImminentPeril != emergency.NotAsked; !urgent {
		if f := e.admitOrdinary(req, to); f != nil {
			return f
		}
		if f := e.vetOrdinary(req, a, to); f != nil {
			return f
		}
		if to.setup, f = e.planSetup(req, a, to); f != nil {
			return f
		}
	}
	to.replaces = r.legs[to.name] != nil && r.legs[to.name].state == established
	for _, l := range r.legList() { // a redial takes the place of the call that still rings
		if l.state == calling && to.private.On && l.Call.Group() == to.name.Group() {
			e.endLeg(l, "the radio has called again")
		}
	}
	e.replaceLeg(r, to.name, func() { e.startLeg(req, a, to, outcome) })
	return nil
}

func (e *Edge) judgeAttempt(req *request, to attempt) (emergency.Outcome, *refusal) {
	if to.broadcast != nil {
		return e.judgeBroadcast(req, to.broadcast)
	}
	return e.judgePress(req, to.group, to.role == call.Caller)
}

// admitOrdinary has the checks that an emergency is spared.
func (e *Edge) admitOrdinary(req *request, to attempt) *refusal {
	_, callee := to.name.Parties()
	switch r := req.radio; {
	case to.name.System():
	case e.needsAffiliation(to) && !r.Affiliated(to.group.Key):
		return notAffiliated
	case e.isChat(to.name) && !e.hasRoomFor(r, to.group.Key):
		return tooManyAffiliations
	case to.broadcast != nil && e.broadcastingTo(to.broadcast.Groups):
		return broadcastGoingOn
	case to.private.On && len(e.devices.byUser[callee]) == 0:
		return refuse(sip.StatusNotFound, "141 the called user has no registered radio")
	case len(r.legs) >= maxLegsPerDevice:
		return tooManyCalls
	case e.elevated(req) && e.bearerLevel(r.User, to.name) == emergency.LevelNormal:
		return notAllowed("an emergency's Resource-Priority on an ordinary call")
	}
	return nil
}

// needsAffiliation is false where joining affiliates, or where the caller does not listen.
func (e *Edge) needsAffiliation(to attempt) bool {
	return to.broadcast == nil && !to.private.On && !e.isChat(to.name)
}

func (e *Edge) elevated(req *request) bool {
	for _, value := range signalling.List(req, "resource-priority") {
		text, ours := strings.CutPrefix(strings.ToLower(value), priorityNamespace)
		if n, err := strconv.Atoi(text); ours && err == nil && n >= int(e.directory.System().Bearers.ImminentPeril.ResourcePriority) {
			return true
		}
	}
	return false
}

// attempted finds the call of an INVITE, and checks that the user may make it.
func (e *Edge) attempted(req *request, a *answer) (attempt, *refusal) {
	if user := req.Recipient.User; strings.HasPrefix(user, sessionUser) && e.directory.FindGroup(req.Recipient.String()) == nil && e.directory.FindUser(req.Recipient.String()) == nil {
		return e.rejoinAttempt(req, e.sessionNamed(user))
	}
	if req.info.Area != nil {
		return e.systemAttempt(req)
	}
	kind := strings.ToLower(req.info.SessionType)
	if kind == body.SessionPrivate || kind == "" && e.directory.FindUser(req.target()) != nil {
		return e.privateAttempt(req, a)
	}
	if kind != "" && kind != body.SessionPrearranged && kind != body.SessionChat {
		return attempt{}, notAllowed("the session type not being served")
	}
	if named, f := namedGroups(req); f != nil {
		return attempt{}, f
	} else if len(named) > 0 {
		return e.temporaryAttempt(req, a, named)
	}
	return e.oneGroupAttempt(req, a, kind)
}

func (e *Edge) rejoinAttempt(req *request, s *session) (attempt, *refusal) {
	switch {
	case s == nil || s.Private.On:
		return attempt{}, noSuchCall
	case s.Broadcast != nil:
		return attempt{}, notAllowed("a broadcast being entered only by invitation")
	}
	return groupAttempt(req, e.directory.Group(directory.Key(s.Call)), call.Member)
}

func (e *Edge) oneGroupAttempt(req *request, a *answer, kind string) (attempt, *refusal) {
	group := e.directory.FindGroup(req.target())
	if targets := req.user.Emergency; req.info.RequestURI == "" { // the button leads where the administrator has said
		fixed := map[emergency.Level]directory.Key{emergency.LevelEmergency: targets.Group, emergency.LevelImminentPeril: targets.ImminentPerilGroup}
		group = cmp.Or(group, e.directory.Group(fixed[askedLevel(req)]))
	}
	if f := e.takesNoCall(req, group); f != nil {
		return attempt{}, f
	}
	if serving := e.servingFor(req.user, group); serving != group {
		a.redirect(group, serving)
		group, kind = serving, ""
	}
	urgent := askedLevel(req) > emergency.LevelNormal
	if group != nil && (req.info.Broadcast || group.Kind == directory.Broadcast && !urgent) {
		// An emergency is not lost for want of the right to broadcast: it has a call in which all may talk.
		twoWay := urgent || !req.info.Broadcast && e.callLevel(device.Call(group.Key)) > emergency.LevelNormal
		if f := e.mayBroadcast(req.user, group); f == nil {
			return e.broadcastAttempt([]*directory.Group{group}, false), nil
		} else if !twoWay {
			return attempt{}, f
		}
	}
	if own := e.ownPartOf(group, req.radio); urgent && own != group {
		group = e.servingFor(req.user, own)
		a.parts = body.Parts{body.Info{CallingGroupID: group.ID}.Part()}
	}
	to, f := groupAttempt(req, group, call.Caller)
	switch {
	case f != nil || urgent: // nor over its session type
	case kind == body.SessionChat && group.Kind != directory.Chat:
		f = notAChatGroup
	case kind == body.SessionPrearranged && group.Kind == directory.Chat:
		f = aChatGroup
	}
	return to, f
}

func groupAttempt(req *request, group *directory.Group, role call.Role) (attempt, *refusal) {
	switch {
	case group == nil:
		return attempt{}, noSuchGroup
	case !group.Has(req.user.Key):
		return attempt{}, notAMember
	}
	return attempt{name: device.Call(group.Key), group: group, role: role}, nil
}

// askedLevel is the level that a request raises its call to. False indicators ask for nothing.
func askedLevel(req *request) emergency.Level {
	switch {
	case req.info.Emergency == body.True:
		return emergency.LevelEmergency
	case req.info.ImminentPeril == body.True:
		return emergency.LevelImminentPeril
	}
	return emergency.LevelNormal
}

// judgePress judges what an INVITE or a re-INVITE raises, if anything.
func (e *Edge) judgePress(req *request, group *directory.Group, starting bool) (emergency.Outcome, *refusal) {
	if req.info.Emergency == body.True && req.info.ImminentPeril == body.True {
		return emergency.Outcome{}, invalidIndicators
	}
	press := e.press(req, group)
	press.Level, press.Starting = askedLevel(req), starting
	switch outcome := e.ledger.Raise(press, &e.issuer); {
	case !outcome.Refused():
		return outcome, nil
	case outcome.ImminentPeril == emergency.Refused:
		return outcome, e.whyNot(group, req.user.Emergency.ImminentPerilGroup).withInfo(body.Info{ImminentPeril: body.False})
	}
	return emergency.Outcome{}, e.whyNot(group, req.user.Emergency.Group).withInfo(body.Info{Emergency: body.False, Alert: body.False})
}

// whyNot names the cause of a refused press, given the group to which the administrator has fixed such presses.
func (e *Edge) whyNot(group *directory.Group, target directory.Key) *refusal {
	_, private := emergency.Recipient(group.Key)
	if fixed := e.directory.Group(target); fixed != nil && fixed != group && !private {
		return notAllowed("the user's fixed target being " + fixed.ID)
	}
	return notAuthorised
}

func (e *Edge) startLeg(req *request, a *answer, to attempt, outcome emergency.Outcome) {
	r := req.radio
	l := e.addLeg(r, newLeg(to.name, req.Dialog(r.Binding.Contact)), calling)
	l.answering, a.awaitsOwner = a, true
	req.OnCancel = func() { e.leave(l) }
	req.Respond(sip.StatusTrying, nil)
	// An emergency stands even if no call comes of it: nobody answering is no reason to forget it.
	if to.broadcast == nil {
		a.affiliates = !r.Affiliated(to.group.Key)
		e.affiliateAlso(r, to.group.Key)
	} else if l.Talks = true; to.group != nil {
		l.Via = to.group.Key
	}
	l.private, l.broadcast, l.setup, l.replaces = to.private, to.broadcast, to.setup, to.replaces
	reconcileOthers := e.applyInCall(req, l, outcome)
	defer reconcileOthers()
	if f := e.vetCaller(req, a, l); f != nil {
		e.refuseCall(l, f)
		return
	}
	if err := e.openMedia(l); err != nil {
		e.refuseCall(l, tryAgain(sip.StatusServiceUnavailable, err.Error()))
		return
	}
	l.SSRC = cmp.Or(a.offer.Audio.SSRC, l.SSRC)
	e.setRemote(l, *a.offer)
	if to.role == call.Member {
		e.join(l, call.Member, a.offer.Floor.ImplicitRequest && askedLevel(req) > emergency.LevelNormal)
	} else {
		e.awaitRoom(l)
	}
}

// refuseCall ends a leg whose INVITE is still to be answered.
func (e *Edge) refuseCall(l *leg, f *refusal) {
	if a := l.answering; a != nil {
		if a.level != nil && *a.level > emergency.LevelNormal { // there is no call, but what it raised stands
			var stands body.Info
			signalLevel(&stands, emergency.LevelNormal, *a.level)
			f = f.withInfo(stands)
		}
		f = f.withFailed(a.failed)
		e.refuse(a.request, f)
		e.noteNoCall(l, f)
		if r := l.radio; a.affiliates && f.status == callIsFull.status { // a chat group that had no room for it
			defer e.affiliate(r, slices.DeleteFunc(slices.Clone(r.Affiliations), func(group directory.Key) bool { return group == l.Group() }), "")
		}
	}
	e.leave(l)
}
