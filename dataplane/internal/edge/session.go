package edge

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// sessionUser starts the user part of a session identity.
const sessionUser = "call-"

// A call with more than legsAtOnce is set up and released in turns with the pod's other work: alerts, and the radios'
// answers, which are served at the same pace.
const legsAtOnce, legsPerTurn = 128, 16

// session is a call that is going on, whether or not this pod has a leg in it.
type session struct {
	call.Session
	invited   map[*leg]struct{} // this pod's invitations that await an answer
	uninvited []*radio          // those that it begins with, and whose turn is yet to come
	talker    string            // in an emergency call, an MCPTT ID
	preempted bool
	kind      emergency.Kind // the highest that it has been part of, for the record
	// asked are the radios that a broadcast or an emergency has called in, each with its occasion, so that it does so once.
	asked map[*radio]emergency.ID
	// reach is a broadcast's groups, as rights stand now.
	reach []directory.Key
	// reserves wait, in order, for a seat that MaxParticipants gave to another. One was called up until standBy.
	reserves []device.ID
	standBy  time.Time
	// held are call control's events that wait for their turn.
	held []func()
	observation
}

// sessionRef names a session to another pod.
type sessionRef struct {
	Call    device.Call `json:"call"`
	Session string      `json:"session"`
}

func (s *session) inviting() bool { return len(s.invited)+len(s.uninvited) > 0 }

func (s *session) ref() sessionRef { return sessionRef{device.Call(s.Call), s.ID} }

// sessionOf is nil if that session is over.
func (e *Edge) sessionOf(ref sessionRef) *session {
	if s := e.sessions[ref.Call]; s != nil && s.ID == ref.Session {
		return s
	}
	return nil
}

// startPatience is how long a peer's news of a session waits for its start, which comes a longer way, through call control.
const startPatience = 400 * time.Millisecond

// onceStarted drops news whose session does not start in time, or is over.
func (e *Edge) onceStarted(ref sessionRef, patience time.Duration, news func()) {
	const lookEvery = 20 * time.Millisecond
	if e.sessionOf(ref) != nil {
		news()
	} else if patience > 0 {
		e.loop.After(lookEvery, func() { e.onceStarted(ref, patience-lookEvery, news) })
	}
}

func (e *Edge) onDropped(l *leg, why call.Reason) {
	if why != call.Misbehaved { // the call may go on at pods that this one cannot reach
		delete(l.radio.Reached, l.Call)
	}
	if l.answering != nil {
		l.answering.refused = cmp.Or(l.answering.refused, refusalsFor[why])
	}
	e.endLeg(l, why.String())
	e.reconcile(l.radio)
}

func (e *Edge) onStarted(started call.Session, invite bool) {
	name := device.Call(started.Call)
	s := e.sessions[name]
	if s == nil { // else two calls have merged, and the invitations are now to this one
		s = &session{invited: map[*leg]struct{}{}, asked: map[*radio]emergency.ID{}, observation: observation{observers: radios{}}}
		e.sessions[name] = s
	}
	s.Session = started
	if kind := e.kindOfCall(started); kind.Level() > s.kind.Level() || s.kind == "" {
		s.kind = kind
	}
	if s.Broadcast != nil {
		e.broadcasts[name], s.reach = s, e.reachOf(s)
	}
	e.admit() // a caller who waits for this very call is its first answer
	if !invite {
		e.invitationsOut(s)
		return
	}
	occasion := e.occasion(name)
	s.uninvited = slices.Collect(maps.Keys(e.invitees(s)))
	if s.Broadcast != nil || occasion != (emergency.ID{}) {
		for _, r := range s.uninvited {
			s.asked[r] = occasion
		}
	}
	if name.Private() {
		e.ringing[name] = s
	}
	e.inviteNext(s, legsAtOnce)
}

// inviteNext invites so many of those that a call begins with, and leaves the rest to later turns of the loop.
func (e *Edge) inviteNext(s *session, count int) {
	if e.sessions[device.Call(s.Call)] != s || s.preempted {
		s.uninvited = nil
	}
	for ; count > 0 && len(s.uninvited) > 0; count-- {
		r := s.uninvited[0]
		if s.uninvited = s.uninvited[1:]; r.Reached[device.Call(s.Call)] != s.ID { // else it has come, or come from a pod that knew of the call sooner
			e.invite(r, s)
		}
	}
	if len(s.uninvited) > 0 {
		e.loop.Post(func() { e.stack.Together(func() { e.inviteNext(s, legsPerTurn) }) })
	} else if s.uninvited = nil; e.sessions[device.Call(s.Call)] == s {
		e.reportInviting(s)
		e.invitationsOut(s)
	}
}

// invitationsOut has those radios told of an emergency that no invitation has told.
func (e *Edge) invitationsOut(s *session) {
	if group := device.Call(s.Call).Group(); e.expected[group] != nil {
		e.stopExpecting(group)
	}
}

// invitees are the radios of this pod that a call begins with.
func (e *Edge) invitees(s *session) radios {
	name, invitees := device.Call(s.Call), radios{}
	switch _, callee := name.Parties(); {
	case name.Private():
		e.addRadiosOf(invitees, callee)
	case s.Broadcast != nil:
		return e.audience(s)
	case !e.restricted(name):
		return e.affiliated[name.Group()]
	case !e.isChat(name):
		return e.seat(s)
	}
	return invitees
}

// reportInviting holds a new call open for radios that have just been handed over: neither pod may have had them as it began.
// It does so too while another pod is about to invite a reserve.
func (e *Edge) reportInviting(s *session) {
	inTransit := max(lingerFor-time.Since(e.handedOver), time.Until(s.standBy))
	if s.inviting() || inTransit <= 0 {
		e.calls.Inviting(s.Call, s.inviting())
		return
	}
	e.loop.After(inTransit, func() {
		if e.sessions[device.Call(s.Call)] == s {
			e.calls.Inviting(s.Call, s.inviting())
		}
	})
}

func (e *Edge) onEnded(over call.Session) {
	name := device.Call(over.Call)
	s := e.sessions[name]
	if s == nil || s.ID != over.ID {
		return
	}
	delete(e.sessions, name)
	delete(e.ringing, name)
	delete(e.broadcasts, name)
	s.reporting.Stop()
	for l := range s.invited {
		e.leave(l)
	}
	e.admit()
}

// inviteLate is late entry: a radio that affiliates during a call is invited to it.
func (e *Edge) inviteLate(r *radio, group directory.Key) {
	e.inviteTo(e.sessions[device.Call(group)], r)
}

// ringLate invites a radio to the private calls that began while it was being handed over.
func (e *Edge) ringLate(r *radio) {
	for name, s := range e.ringing {
		if _, callee := name.Parties(); callee == r.User {
			e.inviteTo(s, r)
		}
	}
}

func (e *Edge) inviteTo(s *session, r *radio) {
	if s == nil || s.preempted || !e.invitesLate(s) {
		return
	}
	before := len(s.invited)
	if e.invite(r, s); len(s.invited) > before {
		invitedLate(r, s)
	}
	if before == 0 && len(s.invited) > 0 {
		e.calls.Inviting(s.Call, true)
	}
}

// reached notes that a radio knows of its leg's call.
func (e *Edge) reached(l *leg) {
	if l.Call.Private() || l.Call.Broadcast() { // their names would pile up
		return
	}
	if l.radio.Reached == nil {
		l.radio.Reached = map[device.Call]string{}
	}
	if _, known := l.radio.Reached[l.Call]; !known { // and so would those of groups that are gone
		maps.DeleteFunc(l.radio.Reached, func(name device.Call, _ string) bool {
			return e.sessions[name] == nil && e.directory.Group(name.Group()) == nil && !name.Group().Foreign()
		})
	}
	l.radio.Reached[l.Call] = l.Session
	e.save(l.radio)
}

// invitationOver notes that an invitation no longer holds the call open.
func (e *Edge) invitationOver(l *leg) {
	s := e.sessions[l.Call]
	if s == nil {
		return
	}
	if _, pending := s.invited[l]; pending {
		if delete(s.invited, l); time.Now().Before(s.standBy) {
			e.reportInviting(s)
		} else if !s.inviting() {
			e.calls.Inviting(s.Call, false)
		}
	}
}

// sessionNamed finds the call whose identity is a Request-URI's user part.
func (e *Edge) sessionNamed(user string) *session {
	for _, s := range e.sessions {
		if user == sessionUser+s.ID {
			return s
		}
	}
	return nil
}

// onCallNews takes what another edge has to say of calls.
func (e *Edge) onCallNews(from pod.ID, m Message) {
	if m.Progress != nil {
		e.onProgress(*m.Progress)
	}
	if m.Refused != nil {
		e.onceStarted(m.Refused.sessionRef, startPatience, func() { e.onRefused(*m.Refused) })
	}
	if m.Vacant != nil {
		e.onceStarted(*m.Vacant, startPatience, func() { e.onVacant(*m.Vacant) })
	}
	if m.Preempt != "" {
		e.onPreempt(m.Preempt)
	}
	if m.Line != nil {
		e.lines[from] = *m.Line
		e.admit()
	}
}
