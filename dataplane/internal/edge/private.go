package edge

import (
	"cmp"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// The commencement modes of RFC 5373. Forced is Priv-Answer-Mode: Auto.
const (
	answerAuto   = "Auto"
	answerManual = "Manual"
	answerForced = "Forced"
)

var (
	noPrivateCalls  = refuse(sip.StatusForbidden, "107 user not authorised to make private calls")
	noAutomatic     = refuse(sip.StatusForbidden, "125 user not authorised to make private call with automatic commencement")
	noManual        = refuse(sip.StatusForbidden, "126 user not authorised to make private call with manual commencement")
	noForcedAnswer  = refuse(sip.StatusForbidden, "143 not authorised to force auto answer")
	noCalledParty   = refuse(sip.StatusForbidden, "145 unable to determine called party")
	noSuchCallee    = refuse(sip.StatusNotFound, "141 the called user is unknown")
	perilInPrivate  = notAllowed("a private call having no imminent peril").withInfo(body.Info{ImminentPeril: body.False})
	callingYourself = notAllowed("the called user being the caller")
)

// privateAttempt checks an INVITE for a private call (TS 24.379 11.1).
func (e *Edge) privateAttempt(req *request, a *answer) (attempt, *refusal) {
	callee, f := e.callee(req)
	if f != nil {
		return attempt{}, f
	}
	if req.info.ImminentPeril == body.True {
		return attempt{}, perilInPrivate
	}
	mode, f := commencement(req)
	urgent := req.info.Emergency == body.True || e.ledger.UserInEmergency(req.user.Key)
	// The user whom the administrator has named for emergencies can be called in one whatever the caller's permissions.
	if f != nil && (!urgent || callee.Key != req.user.Emergency.PrivateCallTo) {
		return attempt{}, f
	}
	return attempt{
		name: device.PrivateCall(req.user.Key, callee.Key, signalling.NewToken()), role: call.Caller,
		group:   emergency.Private(req.user, callee, req.user),
		private: call.Private{On: true, Duplex: !a.offer.Floor.Addr.IsValid(), AnswerMode: mode},
	}, nil
}

func (e *Edge) callee(req *request) (*directory.User, *refusal) {
	uri := req.info.RequestURI
	if data := req.parts.Find(body.TypeResourceLists); data != nil {
		entries, err := body.ParseResourceList(data)
		if err != nil {
			return nil, malformed(err)
		}
		if len(entries) > 1 {
			return nil, noCalledParty
		}
		uri = cmp.Or(strings.Join(entries, ""), uri)
	}
	callee := e.directory.FindUser(cmp.Or(uri, req.Recipient.String()))
	if uri == "" && callee == nil && req.info.Emergency == body.True {
		callee = e.directory.User(cmp.Or(req.user.Emergency.PrivateCallTo, req.user.Emergency.User))
	}
	switch {
	case callee == nil && uri == "":
		return nil, noCalledParty
	case callee == nil || callee.Disabled:
		return nil, noSuchCallee
	case callee == req.user:
		return nil, callingYourself
	}
	return callee, nil
}

// commencement gives the mode that a caller asks for, or none with the refusal if they may not.
func commencement(req *request) (string, *refusal) {
	may := req.user.Permissions
	forced, _ := signalling.Cut(signalling.Header(req, "priv-answer-mode"), "")
	asked, _ := signalling.Cut(signalling.Header(req, "answer-mode"), "")
	allow := func(mode string, needs directory.Permissions, f *refusal) (string, *refusal) {
		if may.Has(needs) {
			return mode, nil
		}
		return "", f
	}
	switch {
	case !may.Has(directory.PrivateCall):
		return "", noPrivateCalls
	case forced == "auto":
		return allow(answerForced, directory.ForceAutoAnswer, noForcedAnswer)
	case asked == "auto":
		return allow(answerAuto, directory.AutomaticCommencement, noAutomatic)
	case asked == "manual":
		return allow(answerManual, directory.ManualCommencement, noManual)
	}
	return "", nil
}

// answerMode tells an invited radio how to answer. Unless somebody has said otherwise a private call rings, since
// answering it may open the microphone.
func answerMode(r *radio, private call.Private) sip.Header {
	switch {
	case private.AnswerMode == answerForced:
		return sip.NewHeader("Priv-Answer-Mode", answerAuto)
	case private.On:
		return sip.NewHeader("Answer-Mode", cmp.Or(private.AnswerMode, r.AnswerMode, answerManual))
	}
	return sip.NewHeader("Answer-Mode", cmp.Or(r.AnswerMode, answerAuto))
}

// progress is what a called radio has answered in a private call.
type progress struct {
	Call    device.Call `json:"call"`
	Status  int         `json:"status"`
	Warning string      `json:"warning,omitempty"`
	// MIKEY comes in place of a status, from either radio.
	MIKEY *passedEnvelope `json:"mikey,omitempty"`
}

// reportProgress tells the caller, on whichever pod that is.
func (e *Edge) reportProgress(l *leg, res *sip.Response) {
	if !l.Call.Private() || l.state != invited || res.IsSuccess() {
		return
	}
	p := progress{Call: l.Call, Status: res.StatusCode}
	if _, text, quoted := strings.Cut(signalling.Header(res, "warning"), `"`); quoted {
		p.Warning, _, _ = strings.Cut(text, `"`)
	}
	e.tellProgress(p)
}

func (e *Edge) tellProgress(p progress) {
	e.config.Broadcast(Message{Progress: &p})
	e.onProgress(p)
}

func (e *Edge) onProgress(p progress) {
	if p.MIKEY != nil {
		e.onEnvelope(p.Call, *p.MIKEY)
	}
	caller, _ := p.Call.Parties()
	for _, r := range e.radiosOf(caller) {
		switch l := r.legs[p.Call]; {
		case l == nil || l.state != calling:
		case p.Status == sip.StatusRinging:
			l.answering.request.Respond(sip.StatusRinging, nil)
		case passedBack(p.Status):
			l.answering.refused = refuse(signalling.Status(p.Status), cmp.Or(p.Warning, "the called user did not take the call"))
		}
	}
}

// Answered stops the called user's other radios ringing, for a private call has its two parties.
func (e *Edge) Answered(name string) {
	e.loop.Post(func() {
		delete(e.ringing, device.Call(name))
		if s := e.sessions[device.Call(name)]; s != nil {
			for l := range s.invited {
				e.leave(l)
			}
		}
	})
}

// passedBack reports whether a callee's refusal means the same to the caller. Others, such as a challenge or a
// redirection, would be taken for the server's own.
func passedBack(status int) bool {
	switch status {
	case sip.StatusForbidden, sip.StatusTemporarilyUnavailable, sip.StatusBusyHere, sip.StatusNotAcceptableHere,
		sip.StatusGlobalBusyEverywhere, sip.StatusGlobalDecline:
		return true
	}
	return false
}

// mayStayPrivate reports whether a private call still has its right to go on, as far as this user's leg decides that.
func (e *Edge) mayStayPrivate(l *leg) bool {
	user := e.directory.User(l.radio.User)
	caller, callee := l.Call.Parties()
	return user.Key != caller || user.Permissions.Has(directory.PrivateCall) ||
		callee == user.Emergency.PrivateCallTo && e.ledger.Level(l.Call.Groups()...) == emergency.LevelEmergency
}
