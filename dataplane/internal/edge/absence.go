package edge

import (
	"maps"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// When a peer goes silent it may be dead, or only cut off from this pod. The store is the witness: a pod that has lost a
// peer keeps writing there, so one that is heard from neither way for absentAfter is taken for dead.
//
// That can still be wrong, when this pod is the one that is cut off. So such an adoption is unconfirmed until the radio
// itself has spoken to the adopter, and an edge that turns out to be alive takes an unconfirmed device back.
const absentAfter = 400 * time.Millisecond

// Leased says which pods hold a lease in the store, and which of them have just written there.
func (e *Edge) Leased(pods map[pod.ID]bool, wrote []pod.ID) {
	e.loop.PostNews(func() {
		for id := range pods {
			if id != e.config.Self && !e.peers[id] && (!e.leased[id] || slices.Contains(wrote, id)) {
				e.unheard[id] = time.Now()
			}
		}
		if e.leased = pods; slices.Contains(wrote, e.config.Self) {
			e.witnessed = time.Now()
		}
	})
}

// watchAbsent runs on every tick.
func (e *Edge) watchAbsent() {
	for id, since := range e.unheard {
		if time.Since(since) >= absentAfter {
			delete(e.unheard, id)
			e.orphans = true
		}
	}
	for id := range e.leased {
		if id != e.config.Self && !e.peers[id] {
			e.config.ShowAlive()
			break
		}
	}
	if e.orphans && !e.adopting && !e.draining && !e.cutOff() {
		e.orphans = false
		maps.DeleteFunc(e.lost, func(id pod.ID, _ bool) bool { return e.unheard[id].IsZero() })
		e.adoptOrphans()
	}
}

// cutOff reports whether this pod hears neither the store nor half of the pods. It adopts nobody then: the others are
// adopting its radios, and each side would take the other's.
func (e *Edge) cutOff() bool {
	heard := len(e.peers) + 1
	return 2*heard < max(len(e.leased), heard+len(e.lost)) && time.Since(e.witnessed) > absentAfter
}

// adoptOrphans takes this pod's share of the devices whose edge is absent: first those in calls and emergencies.
func (e *Edge) adoptOrphans() {
	pods := append(e.staying(), e.config.Self)
	var urgent, others []*device.Device
	for id, d := range e.devices.byID {
		switch {
		case !e.absent(d.Term.Pod) || pod.Pick(string(id), pods) != e.config.Self:
		case inCall(d) || slices.ContainsFunc(d.Affiliations, func(group directory.Key) bool { return len(e.ledger.Within(group)) > 0 }):
			urgent = append(urgent, d)
		default:
			others = append(others, d)
		}
	}
	e.adopting = true
	loop.Each(e.loop, new(loop.Backlog), append(urgent, others...), e.adoptOrphan, func() { e.adopting = false })
}

// adoptOrphan judges anew, for much may have happened since the device was chosen.
func (e *Edge) adoptOrphan(d *device.Device) {
	switch {
	case e.devices.byID[d.ID()] != d, e.draining, e.config.Paused.Behind() > 0, e.cutOff():
		e.orphans = true
	case e.absent(d.Term.Pod):
		d.Unconfirmed = true
		e.takeOver(d)
	}
}

func (e *Edge) absent(edge pod.ID) bool {
	_, inDoubt := e.unheard[edge]
	return edge != e.config.Self && !e.peers[edge] && !inDoubt
}

func inCall(d *device.Device) bool { return len(d.Legs)+len(d.Partners.Calls) > 0 }

// takeOver adopts a device that has not asked for it.
func (e *Edge) takeOver(d *device.Device) *radio {
	r := e.local(d)
	e.reconcile(r)
	e.resume(r, false)
	return r
}

// confirmAdoption notes that a radio has spoken to this pod.
func (e *Edge) confirmAdoption(r *radio) {
	if r.Unconfirmed {
		r.Unconfirmed, r.unanswered = false, nil
		e.save(r)
	}
}

// sendUnconfirmed keeps hold of a request to a radio that may be another pod's still, so that it can be taken back.
func (e *Edge) sendUnconfirmed(r *radio, out signalling.Outgoing, done func(*sip.Response)) *signalling.Transaction {
	tx := e.stack.Send(out, func(res *sip.Response) {
		if !outOfReach(res.StatusCode) {
			e.confirmAdoption(r)
		}
		if done != nil {
			done(res)
		}
	})
	r.unanswered = append(slices.DeleteFunc(r.unanswered, (*signalling.Transaction).Finished), tx)
	return tx
}

// takeBack answers an adoption that its radio never confirmed, with a higher term. This pod's state is the true one.
func (e *Edge) takeBack(r *radio, claim *device.Device) {
	r.Term = claim.Term.Next(e.config.Self)
	e.prevail(r, claim)
	e.save(r)
	e.flush() // at once: after a pause, the other pod must have let go before this one sends voice again
}
