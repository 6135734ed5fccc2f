package call

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// ended is the last session that a pod saw end.
type ended struct {
	id    string
	term  pod.Term
	until time.Time
}

// once reports whether a caller's call has a name that is never used again.
func (l entry) once() bool { return l.Private.On || l.Broadcast != nil }

// tooLate reports that a leg would start such a call after it has been and gone.
func (e *edge) tooLate(l entry) bool { return l.once() && l.Role == Caller && e.ended.id != "" }

func (e *edge) receive(from pod.ID, m Message) {
	switch m.Kind {
	case kindHello:
		e.resync(from)
	case kindStarted:
		if m.Claim != nil {
			e.claimed(m.Term, *m.Claim)
		}
	case kindYielded, kindEnded, kindAdmit, kindDrop, kindMoved, kindPods, kindGrant, kindTalker, kindWitness, kindProgress, kindSend, kindBroadcast:
		e.fromOwner(m)
	default:
		e.fromEdge(from, m)
	}
}

func (e *edge) fromOwner(m Message) {
	switch {
	case e.session == nil:
		switch l := e.legs[m.Leg]; {
		case m.Kind != kindDrop || m.Term != pod.Term{} || l == nil:
		case l.adopted && e.now.Sub(l.asked) < 2*claimWait: // it is asked for again
		case l.Role == Member || l.once():
			e.drop(m.Leg, m.Reason)
		}
	case m.Term != e.term:
	case m.Kind == kindYielded:
		e.awaitClaim()
	case m.Kind == kindEnded && e.carried && !m.Final: // the owner gave up without knowing of these legs
		e.takeOver()
	case m.Kind == kindEnded:
		e.end(m.Reason)
	default:
		e.obey(m)
	}
}

// fromEdge gives a message to this pod's owner, or else puts its sender right.
func (e *edge) fromEdge(from pod.ID, m Message) {
	known := m.Term != pod.Term{}
	switch {
	case e.owner != nil && m.Term == e.term:
		if m.Entry.Implicit { // the call's level may have risen with this very request
			e.reconfigure()
		}
		e.owner.receive(e.now, from, m)
	case m.Kind != kindJoin && m.Kind != kindReport:
	case e.owner != nil:
		e.owner.announce(from)
	case known && (e.session == nil || m.Term == e.ended.term):
		e.post(from, Message{Kind: kindEnded, Term: m.Term, Reason: Released})
	case known:
		e.post(from, Message{Kind: kindYielded, Term: m.Term})
	case e.session != nil, m.Kind != kindJoin: // the owner's announcement is on its way to that edge
	case m.Entry.Role == Caller && !e.tooLate(m.Entry):
		e.start(m.Entry)
		e.owner.receive(e.now, from, m)
	default:
		e.post(from, Message{Kind: kindDrop, Leg: m.Entry.Leg, Reason: NoCall})
	}
}

func (e *edge) start(caller entry) {
	c := claim{After: e.ended.term, Session: Session{
		Call: e.call, ID: e.newSessionID(), Since: e.now.UTC(), Initiator: caller.MCPTTID, OctetAligned: caller.Aligned, Private: caller.Private,
		Broadcast: caller.Broadcast, Setup: caller.Setup, EndToEnd: caller.EndToEnd,
	}}
	if caller.once() {
		c.Progress.Caller = caller.Leg
	}
	e.record(c.Session, Note{Caller: caller.Leg})
	e.own(c)
}

// claimed handles an owner's announcement.
func (e *edge) claimed(term pod.Term, c claim) {
	if e.session != nil && c.After == e.term && c.Session.ID != e.session.ID && e.owner == nil {
		e.end(Released) // the new call has overtaken the news of the old one's end
	}
	switch {
	case term.Pod == e.self && (e.owner == nil || term != e.term): // its own, from before it resigned
	case e.session == nil || term.Pod == e.term.Pod || term.Compare(e.term) > 0:
		e.follow(term, c)
		e.report()
	case e.owner != nil:
		e.contested = true
		e.owner.announce(term.Pod)
	default:
		e.contested = true
	}
}

func (e *edge) follow(term pod.Term, c claim) {
	was := e.session
	if term != e.term {
		if e.owner != nil {
			e.noteMerged(c.Session)
			e.owner.tellAll(Message{Kind: kindYielded})
			e.collect()
			e.resign()
		}
		e.contested = e.contested || was != nil
		e.setTalker("")
		for _, id := range slices.Sorted(maps.Keys(e.released)) { // the new owner will not know to say so
			if e.legs[id] == nil && was != nil {
				e.voice().Retire(id)
			}
		}
		e.carried = slices.ContainsFunc(e.sortedLegs(), func(l *leg) bool { return l.Admitted })
	}
	e.session, e.term, e.claimAt, e.witnessed = &c.Session, term, time.Time{}, floor.Grant{}
	if !slices.Contains(e.live, term.Pod) {
		e.awaitClaim() // no PeerDown would come for it
	}
	switch {
	case was == nil && c.Session.Private.On: // it rings once
		e.inviting = e.ended.id == "" && !c.Progress.answered()
		e.Started(c.Session, e.inviting)
	case was == nil:
		// What remains elsewhere of a call that ended here is worth ringing the radios for only if people are in it.
		e.inviting = c.Session.ID != e.ended.id || c.Lively
		e.Started(c.Session, e.inviting)
	case was.ID != c.Session.ID:
		e.Started(c.Session, false)
	}
	e.learn(c.Progress)
}

// own makes this pod the owner, under the next term.
func (e *edge) own(c claim) {
	e.follow(e.term.Next(e.self), c)
	e.owner = newOwner(e.now, e.term, c, e.live, e.settings())
	e.owner.floor.Observe(e.noteFloor)
	e.owning(true)
}

func (e *edge) takeOver() {
	witnessed := e.witnessed
	e.own(claim{Session: *e.session, Progress: e.progress})
	e.owner.awaitAdoptions(e.now)
	e.owner.inheritWitnessed(e.now, witnessed)
}

func (e *edge) resign() {
	e.owner = nil
	e.owning(false)
}

// awaitClaim gives the pod that should take over time to do so. It may not share this pod's suspicion.
func (e *edge) awaitClaim() { e.claimAt = floor.Earliest(e.claimAt, e.now.Add(claimWait)) }

// collect sends what the owner has to say.
func (e *edge) collect() {
	o := e.owner
	if o == nil {
		return
	}
	for _, out := range o.outbox {
		e.post(out.to, out.Message)
	}
	for _, m := range o.announced {
		e.onBearers(m)
	}
	o.outbox, o.announced = nil, nil
	if o.over {
		e.record(o.claim.Session, Note{Ended: o.reason.String()})
		e.summarize(nil)
		e.resign()
	} else if n := len(o.members); n != o.summarized && n > 0 {
		o.summarized = n
		e.summarize(&Summary{Session: o.claim.Session, Participants: n})
	}
}

func (e *edge) end(why Reason) {
	session := *e.session
	e.ended = ended{id: session.ID, term: e.term, until: e.now.Add(rememberEnded)}
	e.progress = progress{}
	if session.Private.On {
		e.ended.until = e.now.Add(rememberPrivate)
	}
	e.session, e.claimAt, e.inviting, e.carried, e.grant = nil, time.Time{}, false, false, floor.Grant{}
	for _, l := range e.sortedLegs() {
		switch {
		case l.Admitted:
			e.drop(l.Leg, why)
		case l.Role == Member:
			e.drop(l.Leg, NoCall)
		case l.once():
			e.drop(l.Leg, NobodyAnswered)
		}
	}
	e.closeVoice()
	e.others, e.released, e.releasedAt = nil, nil, time.Time{}
	e.setTalker("")
	e.Ended(session)
	if e.contested {
		e.contested = false
		for _, id := range e.live {
			e.post(id, Message{Kind: kindHello})
		}
	}
	e.retry()
}

func (e *edge) reconfigure() {
	if e.owner != nil {
		e.owner.configure(e.now, e.settings())
	}
}

// resync sends a pod all that it may have missed.
func (e *edge) resync(id pod.ID) {
	switch {
	case e.owner != nil:
		e.owner.announce(id)
	case e.term.Pod == id:
		e.report()
	}
}

func (e *edge) peerUp(id pod.ID, live []pod.ID) {
	e.live = live
	if e.owner != nil {
		e.owner.peerUp(id, live)
	} else if e.term.Pod == id {
		e.claimAt = time.Time{}
	}
	e.resync(id)
}

func (e *edge) peerDown(id pod.ID, live []pod.ID) {
	e.live = live
	switch {
	case e.owner != nil:
		e.owner.peerDown(e.now, id, live)
	case e.session == nil:
		e.retry()
	case slices.Contains(live, e.term.Pod):
	case pod.Pick(e.call, live) == e.self:
		e.takeOver()
	default:
		e.awaitClaim()
	}
}
