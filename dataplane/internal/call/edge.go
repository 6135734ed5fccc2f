package call

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// world is everything outside one call's state machines on one pod.
type world interface {
	Events
	send(to pod.ID, m Message)
	settings() Settings
	summarize(*Summary)
	newSessionID() string
	// owning says that this pod has become the call's owner, or is it no longer.
	owning(bool)
	// answered says that a private call has its two.
	answered()
	// onBearers sends the owner's Floor Taken or Floor Idle on the call's multicast subchannels, if it has any.
	onBearers(mcpt.Message)
	// voice is the call's media session, made on first use after closeVoice.
	voice() voice
	closeVoice()
}

// voice is the part of media.Session that an edge drives.
type voice interface {
	Add(id string, leg *media.Leg)
	Remove(id string)
	Retire(id string)
	SetRights(id string, rights media.Rights)
	SetGrant(media.Grant)
	SetPods(others []pod.ID)
	Send(id string, m mcpt.Message)
	Broadcast(m mcpt.Message, except ...string)
}

// edge is one pod's state for one call. This file has its legs; terms.go has whom it follows.
type edge struct {
	world
	notes
	call string
	self pod.ID
	live []pod.ID // sorted, with self; never changed in place
	now  time.Time

	session   *Session // nil while no call is known
	term      pod.Term // of session, or else of the last one
	owner     *owner   // non-nil while the term is this pod's
	claimAt   time.Time
	carried   bool // it brought legs to this term, and the owner has not yet shown that it has them
	contested bool // a claim was passed over, and may outlast this session
	ended     ended
	progress  progress

	legs map[string]*leg
	// released are the latest legs to be handed over, whose media may still be open, and releasedAt when that was.
	released   map[string]bool
	releasedAt time.Time
	inviting   bool
	grant      floor.Grant
	witnessed  floor.Grant // of a call that has legs only at its owner
	others     []pod.ID    // where voice goes
	talker     string      // as last given to Talking
	sequence   uint16
	asks       uint64
	retryAt    time.Time

	loopback []Message // between this pod's edge and owner
}

type leg struct {
	entry
	media   *media.Leg
	adopted bool
	asked   time.Time
	// request is a Floor Request that has had no answer, and requested when it came.
	request   mcpt.Message
	requested time.Time
}

func newEdge(w world, call string, self pod.ID, live []pod.ID) *edge {
	return &edge{world: w, call: call, self: self, live: live, legs: map[string]*leg{}}
}

// step runs one event, and all that follows from it on this pod.
func (e *edge) step(now time.Time, event func(*edge)) {
	e.now = now
	event(e)
	for e.collect(); len(e.loopback) > 0; e.collect() {
		m := e.loopback[0]
		e.loopback = e.loopback[1:]
		e.receive(e.self, m)
	}
}

func (e *edge) post(to pod.ID, m Message) {
	m.Call = e.call
	if to == e.self {
		e.loopback = append(e.loopback, m)
	} else {
		e.send(to, m)
	}
}

// toOwner needs no care for a message that is lost or has nowhere to go: the next report says the same.
func (e *edge) toOwner(m Message) {
	if e.session != nil {
		m.Term = e.term
		e.post(e.term.Pod, m)
	}
}

func (e *edge) join(j Join) {
	e.forget(j.Participant.Leg)
	l := &leg{media: j.Media, adopted: j.Adopted, entry: entry{
		Participant: j.Participant, Role: j.Role, Implicit: j.ImplicitRequest, Aligned: j.OctetAligned,
		Private: j.Private, Broadcast: j.Broadcast, Setup: j.Setup, EndToEnd: j.EndToEnd, Seated: j.Adopted || j.Replaces,
	}}
	e.legs[l.Leg] = l
	e.ask(l)
}

func (e *edge) upgrade(p Participant) {
	l := e.legs[p.Leg]
	if l == nil {
		e.Dropped(p.Leg, NoCall)
		return
	}
	l.Participant, l.Implicit = p, true
	e.applyRights(l)
	e.ask(l)
}

func (e *edge) ask(l *leg) {
	e.asks++
	l.Ask, l.asked = e.asks, e.now
	e.retryAt = floor.Earliest(e.retryAt, e.now.Add(retryEvery))
	e.sendJoin(l)
}

func (e *edge) sendJoin(l *leg) {
	m := Message{Kind: kindJoin, Entry: l.entry}
	switch {
	case e.session != nil:
		e.toOwner(m)
	case e.tooLate(l.entry):
		e.drop(l.Leg, NoCall)
	case l.Role == Caller && e.now.Sub(l.asked) >= claimWait:
		e.post(e.self, m)
	default:
		e.post(pod.Pick(e.call, e.live), m)
	}
}

// retry asks again for every answer that is outstanding, or gives up on it.
func (e *edge) retry() {
	e.retryAt = time.Time{}
	for _, l := range e.sortedLegs() {
		limit := answerLimit
		if !l.Admitted && (l.Role == Caller || e.session != nil && e.session.Setup != nil) {
			limit += l.Private.setupLimit()
		}
		switch {
		case l.Ask == 0:
		case e.now.Sub(l.asked) < limit:
			e.retryAt = e.now.Add(retryEvery)
			e.sendJoin(l)
		case l.Admitted: // an upgrade whose request went unanswered must not cost the radio its call
			e.admit(l, Admission{Session: *e.session})
		default:
			e.drop(l.Leg, Unreachable)
		}
	}
}

func (e *edge) update(p Participant) {
	if l := e.legs[p.Leg]; l != nil {
		l.Participant = p
		e.applyRights(l)
		e.toOwner(Message{Kind: kindUpdate, Entry: l.entry})
	}
}

// applyRights does not wait for the owner: a right to hear that is taken away ends at once.
func (e *edge) applyRights(l *leg) {
	if l.Admitted {
		e.voice().SetRights(l.Leg, media.Rights{
			ReceiveOnly: l.ReceiveOnly, HearsOverridden: l.HearsOverridden, Duplex: e.session.Private.Duplex, SSRC: l.SSRC,
		})
	}
}

func (e *edge) leave(id string) {
	if e.forget(id) {
		e.stoppedTalking(id)
		e.toOwner(Message{Kind: kindLeave, Leg: id})
	}
}

// release leaves a leg in the media session, as its radio talks on to this pod until the adopter's re-INVITE has come.
// If it was the last here the owner will not say where voice goes now, and listeners may have moved with it.
func (e *edge) release(id string, adopter pod.ID) {
	l := e.legs[id]
	if l == nil {
		return
	}
	if delete(e.legs, id); l.Admitted && adopter != "" {
		if e.now.Sub(e.releasedAt) > adoptionGrace {
			e.released = map[string]bool{}
		}
		e.released[id], e.releasedAt = true, e.now
		e.setOthers(withPod(e.others, adopter, true))
	}
	e.toOwner(Message{Kind: kindRelease, Leg: id})
}

func (e *edge) setOthers(pods []pod.ID) {
	e.others = withPod(pods, e.self, false)
	e.voice().SetPods(e.others)
}

func (e *edge) forget(id string) (found bool) {
	l := e.legs[id]
	if l != nil && l.Admitted {
		e.voice().Remove(id)
	}
	delete(e.legs, id)
	return l != nil
}

func (e *edge) drop(id string, why Reason) {
	if e.legs[id] != nil {
		e.leave(id) // a report or a retry on its way may put the leg back
		e.Dropped(id, why)
	}
}

func (e *edge) admit(l *leg, a Admission) {
	if !l.Admitted {
		e.voice().Add(l.Leg, l.media)
	}
	l.Admitted, l.Ask, l.Implicit, l.Setup, l.EndToEnd = true, 0, false, nil, nil
	e.applyRights(l)
	if e.session.Private.On && !e.progress.answered() && l.Leg != e.progress.Caller { // the owner's word of it was lost
		e.learn(progress{Caller: e.progress.Caller, Callee: l.Leg})
	}
	e.Admitted(l.Leg, a)
}

func (e *edge) setInviting(pending bool) {
	e.inviting = pending && e.session != nil
	e.toOwner(Message{Kind: kindInviting, Inviting: pending})
}

func (e *edge) report() {
	r := &report{Grant: e.grant, Sequence: e.sequence, Progress: e.progress}
	for _, l := range e.sortedLegs() {
		r.Legs = append(r.Legs, l.entry)
	}
	e.toOwner(Message{Kind: kindReport, Report: r, Inviting: e.inviting})
	for _, l := range e.sortedLegs() {
		if e.now.Sub(l.requested) < requestLasts {
			e.toOwner(Message{Kind: kindFloor, Leg: l.Leg, Floor: l.request})
		}
	}
}

func (e *edge) sortedLegs() []*leg {
	legs := make([]*leg, 0, len(e.legs))
	for _, id := range slices.Sorted(maps.Keys(e.legs)) {
		legs = append(legs, e.legs[id])
	}
	return legs
}

// deadline is when tick must next be called, or the zero time.
func (e *edge) deadline() time.Time {
	deadline := floor.Earliest(e.retryAt, e.claimAt, e.ended.until)
	if e.owner != nil {
		return floor.Earliest(deadline, e.owner.deadline())
	}
	return deadline
}

func (e *edge) tick() {
	if floor.Due(e.ended.until, e.now) {
		e.ended = ended{}
	}
	if floor.Due(e.claimAt, e.now) {
		e.takeOver()
	}
	if floor.Due(e.retryAt, e.now) {
		e.retry()
	}
	if e.owner != nil {
		e.owner.tick(e.now)
	}
}

// idle reports that there is nothing left to remember.
func (e *edge) idle() bool { return e.session == nil && len(e.legs) == 0 && e.ended == ended{} }
