package edge

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// adoptionJump is added to a dialog's CSeq and versions, past anything that the last edge sent unreported.
const adoptionJump = 100

// toldInDoubt takes the place of the hash of a list that the last edge may have followed with another, so it is told again.
const toldInDoubt = 1

// learn takes another pod's version of a device, unless a higher term is known.
func (e *Edge) learn(d *device.Device) {
	known, r := e.devices.byID[d.ID()], e.radios[d.ID()]
	switch {
	case r != nil && r.Claim().Compare(d.Claim()) >= 0:
		e.prevail(r, d)
		return
	case r != nil && d.Unconfirmed && !r.Unconfirmed && d.Since.Equal(r.Since):
		e.takeBack(r, d)
		return
	case r != nil:
		e.yield(r, d)
	case known != nil && known.Claim().Compare(d.Claim()) > 0:
		return
	}
	e.devices.put(d)
	if d.Term.Pod == e.config.Self {
		e.ringLate(e.takeOver(d))
	}
	e.notifyWatchers(d.User, "")
}

// prevail keeps a radio that another pod has served meanwhile, or a moment before it came here.
func (e *Edge) prevail(r *radio, lost *device.Device) {
	before, flow := r.Affiliations, r.Binding.Flow
	changed := r.Absorb(lost)
	changed = e.prevailAbroad(r, lost) || changed
	if r.Binding.Flow != flow {
		e.moveFlow(r, r.Binding.Flow)
	}
	if changed {
		e.watchExpiry(r)
		wanted := r.Affiliations
		r.Affiliations = before
		e.affiliateAs(affiliating{repeated: true}, r, slices.Clone(wanted))
	}
	for _, theirs := range lost.Legs {
		// The radio's media goes to whichever pod sent the last re-INVITE.
		if l := e.legs[theirs.ID()]; l != nil && l.state == established && l.media != nil && theirs.Dialog.LocalSeq >= l.Dialog.LocalSeq && !lost.Offered {
			l.Dialog.LocalSeq, l.Local.Version = theirs.Dialog.LocalSeq+adoptionJump, theirs.Local.Version+adoptionJump
			l.mustOffer, changed = true, true
			renewKeys(l.media)
			e.join(l, call.Member, false) // the call's owner may have been told that the leg is the other pod's
		}
	}
	if changed {
		e.save(r)
		e.loop.Post(func() { e.reconcile(r) })
	}
}

func (e *Edge) forget(d *device.Device) {
	if r := e.radios[d.ID()]; r != nil {
		e.yield(r, &device.Device{})
	}
	e.devices.remove(d.ID())
	e.notifyWatchers(d.User, "")
}

// yield lets go of a device that is another pod's now. Legs that the adopter does not know of would be left without
// a server, so they end.
func (e *Edge) yield(r *radio, adopted *device.Device) {
	const why = "the radio moved to another server"
	for _, l := range r.legList() {
		if !slices.ContainsFunc(adopted.Legs, func(theirs *device.Leg) bool { return theirs.ID() == l.ID() }) {
			e.endLeg(l, why)
			continue
		}
		if l.offering != nil {
			l.offering.Abort()
		}
		if l.answering != nil {
			e.refuse(l.answering.request, tryAgain(sip.StatusInternalServerError, why))
		}
		e.calls.Release(string(l.Call), l.ID(), adopted.Term.Pod)
		if l.media != nil {
			if !adopted.Offered { // the adopter is sending already
				l.media.Retire()
			}
			e.loop.After(lingerFor, l.media.Close)
			l.media = nil
		}
		e.config.Bearers.Forget(l.ID())
		e.removeLeg(l)
	}
	e.yieldGateways(r, adopted, why)
	for _, tx := range r.unanswered { // a BYE among them would end a call that the radio still has
		tx.Abort()
	}
	e.unhost(r)
}

// local gives a device's radio, adopting it if need be. The next reconcile moves its media here.
func (e *Edge) local(d *device.Device) *radio {
	if r := e.radios[d.ID()]; r != nil {
		return r
	}
	e.log.Debug("adopting a device", "device", d.ID(), "from", d.Term.Pod)
	d.Offered = false
	r := e.host(d)
	e.watchExpiry(r)
	e.watchSubscriptions(r)
	for _, s := range d.Subscriptions {
		s.Dialog.LocalSeq += adoptionJump
		if s.Subject != "" {
			s.Told, s.Version = toldInDoubt, s.Version+adoptionJump
		}
	}
	for _, stored := range d.Legs {
		stored.Dialog.LocalSeq += adoptionJump
		stored.Local.Version += adoptionJump
		if stored.Acknowledged {
			stored.MissingTold = toldInDoubt
		}
		if stored.Bearer != "" {
			e.config.Bearers.Adopt(stored.ID(), stored.Bearer)
		}
		e.watchSession(e.addLeg(r, stored, established))
	}
	e.adoptPartners(r)
	return r
}
