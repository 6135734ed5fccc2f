package edge

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// adoptPartners carries on what a device has with partners. The next reconcile moves its calls' media here, and
// publishes its affiliations again.
func (e *Edge) adoptPartners(r *radio) {
	for _, a := range slices.Concat(r.Partners.Affiliations, r.Partners.Watches) {
		a.Subscription.LocalSeq += adoptionJump
	}
	for _, watch := range r.Partners.Watches {
		watch.State = "" // the last NOTIFY may not have arrived
	}
	for _, stored := range r.Partners.Calls {
		for _, s := range e.addGateway(r, stored, established, established).sides() {
			s.Dialog.LocalSeq += adoptionJump
			s.Local.Version += adoptionJump
			e.watchSide(s)
		}
		if stored.Radio.Bearer != "" {
			e.config.Bearers.Adopt(stored.Radio.ID(), stored.Radio.Bearer)
		}
	}
}

func copyOf(g *gateway, d *device.Device) *device.PartnerCall {
	if i := slices.IndexFunc(d.Partners.Calls, func(c *device.PartnerCall) bool { return c.Radio.ID() == g.near.ID() }); i >= 0 {
		return d.Partners.Calls[i]
	}
	return nil
}

// yieldGateways lets go of the calls that an adopter knows of, and ends the others.
func (e *Edge) yieldGateways(r *radio, adopted *device.Device, why string) {
	for _, g := range slices.Clone(r.gateways) {
		if copyOf(g, adopted) == nil {
			e.endGateway(g, why)
			continue
		}
		for _, s := range g.sides() {
			if s.offering != nil {
				s.offering.Abort()
			}
			if s.answering != nil {
				e.refuse(s.answering.request, tryAgain(sip.StatusInternalServerError, why))
			}
		}
		if g.bridge != nil {
			e.loop.After(lingerFor, g.bridge.Close)
		}
		e.config.Bearers.Forget(g.near.ID())
		e.removeGateway(g)
	}
}

// prevailAbroad is prevail for what a radio has with partners. It reports whether there was anything to take.
func (e *Edge) prevailAbroad(r *radio, lost *device.Device) (changed bool) {
	if lost.Partners.Changed.After(r.Partners.Changed) {
		for _, x := range r.publishing {
			x.stop()
		}
		r.Partners.Affiliations, r.Partners.Changed, e.partners.involved[r] = lost.Partners.Affiliations, lost.Partners.Changed, struct{}{}
		changed = true
	}
	for _, g := range r.gateways {
		theirs := copyOf(g, lost)
		if theirs == nil || lost.Offered {
			continue
		}
		for s, other := range map[*side]*device.Leg{g.near: &theirs.Radio, g.far: &theirs.Partner} {
			if other.Dialog.LocalSeq >= s.Dialog.LocalSeq { // media goes to whichever pod sent the last re-INVITE
				s.Dialog.LocalSeq, s.Local.Version = other.Dialog.LocalSeq+adoptionJump, other.Local.Version+adoptionJump
				if s.mustOffer, changed = true, true; g.bridge != nil {
					renewKeys(s.media())
				}
			}
		}
	}
	return changed
}

// leavePartners ends what a radio that is going has with partners.
func (e *Edge) leavePartners(r *radio, why string) {
	for _, g := range slices.Clone(r.gateways) {
		e.endGateway(g, why)
	}
	for _, a := range r.Partners.Affiliations {
		e.withdraw(r, a)
	}
}

// restartAbroad is startOver for what a radio has at partners.
func (e *Edge) restartAbroad(r *radio, newAddress bool) {
	for _, g := range slices.Clone(r.gateways) {
		if g.near.mustOffer = true; newAddress || g.near.state == invited {
			e.endGateway(g, "the radio has restarted")
		}
	}
	for _, a := range r.Partners.Affiliations {
		if !slices.ContainsFunc(r.gateways, func(g *gateway) bool { return g.With == a.Group }) {
			e.reaffiliate(r, a)
		}
	}
}

func (r *radio) anySide(is func(*side) bool) bool {
	return slices.ContainsFunc(r.gateways, func(g *gateway) bool { return is(g.near) || is(g.far) })
}
