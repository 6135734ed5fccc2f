package call

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// member is where the owner finds a participant.
type member struct {
	user   string    // its MCPTT ID
	edge   pod.ID    // "" if only other pods have named it
	former pod.ID    // the edge before, to which its radio may still be sending
	rivals []pod.ID  // other pods that name the leg too, because somebody has yet to learn of an adoption
	until  time.Time // when it is dropped, if it has no edge, or that has released it or seems lost

	// released says that its edge has handed it over, and sends it voice only until the adopter is in.
	released bool

	ask       uint64 // its last Join or Upgrade, which an edge may repeat
	admission *Admission
}

func (o *owner) heldBy(id pod.ID, leg string) bool {
	m := o.members[leg]
	return m != nil && m.edge == id
}

// enter takes what an edge says of one of its legs. Saying it twice changes nothing.
func (o *owner) enter(now time.Time, from pod.ID, l entry) {
	m := o.members[l.Leg]
	known := m != nil
	switch {
	case !known && !o.hasRoom(l):
		o.tell(from, Message{Kind: kindDrop, Leg: l.Leg, Reason: AnsweredElsewhere})
		return
	case !known && o.fullFor(l):
		o.tell(from, Message{Kind: kindDrop, Leg: l.Leg, Reason: Full})
		return
	case !known:
		m = &member{user: l.MCPTTID}
		o.members[l.Leg] = m
		o.arrives(l)
	case m.edge != from && m.until.IsZero() && (l.Admitted || slices.Contains(m.rivals, from)):
		m.rivals = withPod(m.rivals, from, true)
		return
	}
	if m.edge != from {
		m.rivals, m.ask = withPod(withPod(m.rivals, from, false), m.edge, m.edge != "" && !m.released), 0
		if m.released {
			o.tell(m.edge, Message{Kind: kindMoved, Leg: l.Leg})
		}
	}
	m.released = false
	o.place(now, m, from)
	if o.rumour == l.Leg {
		o.rumour = ""
	}
	o.floor.Set(now, l.Participant)
	switch {
	case l.Ask == 0:
	case l.Ask != m.ask:
		m.ask, m.admission = l.Ask, nil
		o.asking = append(o.asking, l)
		if known && !l.Admitted {
			o.floor.Tell(now, l.Leg)
		}
	case m.admission != nil:
		o.sendAdmission(l.Leg, m)
	}
}

func (o *owner) place(now time.Time, m *member, at pod.ID) {
	if o.unplace(m); m.edge != at && m.edge != "" {
		m.former = m.edge
	}
	m.edge, m.until = at, o.graceFor(now, at)
	if at != "" {
		o.legsAt[at]++
	}
}

func (o *owner) unplace(m *member) {
	if o.legsAt[m.edge]--; o.legsAt[m.edge] <= 0 {
		delete(o.legsAt, m.edge)
	}
}

// graceFor is how long to believe what a pod has said: for good (the zero time) if it is live.
func (o *owner) graceFor(now time.Time, id pod.ID) time.Time {
	if slices.Contains(o.live, id) {
		return time.Time{}
	}
	until := now.Add(adoptionGrace)
	o.sweepAt = floor.Earliest(o.sweepAt, until)
	return until
}

func (o *owner) remove(now time.Time, leg string) {
	if m := o.members[leg]; m != nil {
		o.unplace(m)
		delete(o.members, leg)
		o.countLeg(m.user, -1)
		o.floor.Leave(now, leg)
	}
	if o.rumour == leg {
		o.rumour = ""
	}
}

// withdraw handles a pod's word that a leg has left.
func (o *owner) withdraw(now time.Time, from pod.ID, leg string) {
	switch m := o.members[leg]; {
	case m == nil:
	case m.edge == from:
		o.remove(now, leg)
		o.consult(m.rivals)
	default:
		m.rivals = withPod(m.rivals, from, false)
	}
}

// release keeps a leg that its pod has handed over, with the floor or its place in the queue, for its adopter.
func (o *owner) release(now time.Time, from pod.ID, leg string) {
	if !o.heldBy(from, leg) {
		o.withdraw(now, from, leg)
		o.tell(from, Message{Kind: kindMoved, Leg: leg})
		return
	}
	m := o.members[leg]
	o.consult(m.rivals)
	m.released, m.until, m.rivals, m.ask = true, o.graceFor(now, ""), nil, 0
}

// consult has pods report again, because a leg that they named may be theirs after all. Until a pod has answered, it
// counts as inviting and is not asked again.
func (o *owner) consult(pods []pod.ID) {
	for _, id := range pods {
		if !o.consulted[id] && slices.Contains(o.live, id) {
			o.consulted[id], o.inviting[id] = true, time.Time{}
			o.announce(id)
		}
	}
}

// takeReport replaces all that the owner knows of a pod's legs, and sends that pod the state of the floor.
func (o *owner) takeReport(now time.Time, from pod.ID, r report) {
	named := map[string]bool{}
	admitted := false
	for _, l := range r.Legs {
		named[l.Leg], admitted = true, admitted || l.Admitted
	}
	inherit := admitted && !o.reported[from]
	o.reported[from], o.consulted[from] = true, false
	o.inheritProgress(now, r.Progress)
	if inherit {
		o.floor.Continue(r.Grant.Number, r.Sequence)
		// Only the talker's own edge knows for sure what the radio was told.
		if talker := r.Grant.Holder.Leg; talker != o.rumour && (named[o.rumour] || named[talker]) {
			o.remove(now, o.rumour)
		}
	}
	for _, l := range r.Legs {
		o.enter(now, from, l)
	}
	for _, leg := range slices.Sorted(maps.Keys(o.members)) {
		if !named[leg] && !o.members[leg].released {
			o.withdraw(now, from, leg)
		}
	}
	if inherit {
		o.inheritTalker(now, from, r.Grant)
	}
	for _, l := range r.Legs {
		if l.Queued.Position > 0 && o.heldBy(from, l.Leg) {
			o.floor.Requeue(now, l.Leg, l.Queued.Priority, l.Queued.Position)
		}
	}
	o.refresh(now, from, r.Legs)
}

func (o *owner) inheritTalker(now time.Time, from pod.ID, g floor.Grant) {
	talker := g.Holder.Leg
	switch {
	case talker == "":
	case o.heldBy(from, talker):
		o.floor.Resume(now, talker, g.Priority)
	case o.members[talker] == nil && o.floor.Holder() == "" && (!o.private() || o.claim.Progress.seats(talker)):
		// Its own pod has yet to report, or is lost and another may adopt it.
		o.rumour, o.members[talker] = talker, &member{}
		o.place(now, o.members[talker], "")
		o.floor.Set(now, g.Holder)
		o.floor.Resume(now, talker, g.Priority)
	}
	// An override does not outlast its owner, as those who may hear it have perhaps yet to report: the overridden talker
	// is revoked, unless the emergency user has stopped meanwhile.
	if o.heldBy(from, g.Overridden.Leg) {
		o.floor.Resume(now, g.Overridden.Leg, g.Overridden.Priority)
	}
}

// refresh repeats to a pod what its legs should know, as some of it may have been lost.
func (o *owner) refresh(now time.Time, id pod.ID, legs []entry) {
	if len(legs) == 0 {
		return
	}
	told := slices.ContainsFunc(legs, func(l entry) bool {
		m := o.members[l.Leg]
		return l.Admitted || m != nil && m.admission != nil
	})
	o.tellGrant(id)
	o.flush(now)
	o.tellWhereVoiceGoes(id)
	if !told || o.duplex() {
		return
	}
	o.broadcast(o.floor.Status(), id)
	for _, talker := range []string{o.floor.Holder(), o.floor.Overridden()} {
		if o.heldBy(id, talker) {
			o.floor.Tell(now, talker)
		}
	}
}

func (o *owner) peerUp(id pod.ID, live []pod.ID) {
	o.live = live
	o.inviting[id] = time.Time{}
}

func (o *owner) peerDown(now time.Time, id pod.ID, live []pod.ID) {
	o.live = live
	until := o.graceFor(now, id)
	if was, ok := o.inviting[id]; ok {
		o.inviting[id] = floor.Earliest(was, until)
	}
	for _, m := range o.members {
		if m.edge == id {
			m.until = floor.Earliest(m.until, until)
		}
	}
}

// sweep gives up the legs and invitations whose grace is over.
func (o *owner) sweep(now time.Time) {
	o.sweepAt = time.Time{}
	expired := func(until time.Time) bool {
		if floor.Due(until, now) {
			return true
		}
		o.sweepAt = floor.Earliest(o.sweepAt, until)
		return false
	}
	maps.DeleteFunc(o.inviting, func(_ pod.ID, until time.Time) bool { return expired(until) })
	for _, leg := range slices.Sorted(maps.Keys(o.members)) {
		if m := o.members[leg]; expired(m.until) {
			o.withdraw(now, m.edge, leg)
		}
	}
}
