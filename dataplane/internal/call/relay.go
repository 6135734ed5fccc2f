package call

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// An edge carries floor control between its radios and the owner, and notes what the next owner will need of it.

// fromRadio passes on a kindFloor, kindMedia or kindLearnt.
func (e *edge) fromRadio(m Message) {
	switch l := e.legs[m.Leg]; {
	case l == nil: // it was released, and has yet to learn of it
	case !l.Admitted:
		return
	case m.Kind != kindFloor:
	case m.Floor.Type == mcpt.Request:
		l.request, l.requested = m.Floor, e.now
	case m.Floor.Type == mcpt.Release:
		l.Queued, l.requested = queued{}, time.Time{}
		e.stoppedTalking(m.Leg)
	}
	e.toOwner(m)
}

// stoppedTalking keeps a later owner from giving the floor back to a leg, should this one never hear that it stopped.
func (e *edge) stoppedTalking(id string) {
	switch g := e.grant; id {
	case g.Holder.Leg:
		e.grant = floor.Grant{Number: g.Number, Holder: g.Overridden, Priority: g.Overridden.Priority}
	case g.Overridden.Leg:
		e.grant.Overridden = Participant{}
	}
}

// obey carries out what the owner says about legs and the floor.
func (e *edge) obey(m Message) {
	l := e.legs[m.Leg]
	switch m.Kind {
	case kindAdmit:
		if l != nil && l.Ask != 0 && l.Ask == m.Ask && m.Admission != nil {
			e.admit(l, *m.Admission)
		}
	case kindDrop:
		e.drop(m.Leg, m.Reason)
	case kindMoved:
		if l == nil {
			e.voice().Retire(m.Leg)
		}
	case kindPods:
		e.carried = false
		e.setOthers(m.Pods)
	case kindGrant:
		e.grant = m.Grant
		e.voice().SetGrant(media.Grant{
			Term: m.Term, Number: m.Grant.Number, Holder: m.Grant.Holder.Leg, SSRC: m.Grant.Holder.SSRC,
			Overridden: m.Grant.Overridden.Leg, OverriddenSSRC: m.Grant.Overridden.SSRC,
		})
	case kindTalker:
		e.setTalker(m.Talker)
	case kindWitness:
		e.witnessed = m.Grant
	case kindProgress:
		e.learn(m.Progress)
	case kindSend:
		if l != nil && l.Admitted {
			e.note(m.Floor)
			l.note(m.Floor)
			e.voice().Send(m.Leg, m.Floor)
		} else if l == nil && e.released[m.Leg] { // an answer that crossed the hand-over
			e.voice().Send(m.Leg, m.Floor)
		}
	case kindBroadcast:
		e.note(m.Floor)
		e.voice().Broadcast(m.Floor, m.Leg)
	}
}

func (e *edge) setTalker(id string) {
	if id != e.talker {
		e.talker = id
		e.Talking(e.call, id)
	}
}

func (e *edge) note(m mcpt.Message) {
	if m.Has&mcpt.HasSequence != 0 {
		e.sequence = m.Sequence
	}
}

func (l *leg) note(m mcpt.Message) {
	if m.Type == mcpt.Granted || m.Type == mcpt.Deny || m.Type == mcpt.QueuePositionInfo {
		l.requested = time.Time{}
	}
	switch {
	case m.Type == mcpt.QueuePositionInfo && m.QueuePosition != mcpt.NotQueued:
		l.Queued = queued{Position: m.QueuePosition, Priority: m.QueuePriority}
	case m.Type != mcpt.Revoke:
		l.Queued = queued{}
	}
}
