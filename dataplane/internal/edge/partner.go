package edge

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Whoever has a group, or a called user, controls the call. So a partner's radio is a visitor here (visitor.go), and
// a radio of ours is one there (abroad*.go, gateway*.go). This file keeps the way to each partner.

const (
	probeEvery = 500 * time.Millisecond
	// Silence is counted in probes, so that a pod that was itself held up blames nobody. After staleAfter another address
	// is preferred, after downAfter the partner is down, and after goneAfter its calls end.
	staleAfter, downAfter, goneAfter = 2, 10, 60
	// lastChance is how long a request to a partner that is down may wait for a first answer.
	lastChance = 2 * time.Second
)

// partners is what a pod knows of the other systems.
type partners struct {
	links   map[string]*link // by name
	probing *loop.Timer
	// involved are the visitors, and the radios of ours that have something at a partner.
	involved radios
	sides    map[string]*side // of gateways, by our tag
	relaying map[emergency.ID]*relaying
}

func newPartners() partners {
	return partners{links: map[string]*link{}, involved: radios{}, sides: map[string]*side{}}
}

// link is the way to one partner.
type link struct {
	missed   map[netip.AddrPort]int // probes since the last answer
	answered bool                   // ever
	down     bool
	fault    string // the last answer that showed no partner
	errands  []errand
	visitors int
}

// errand is a request that awaits a partner's answer.
type errand struct {
	tx     *signalling.Transaction
	dialog *device.Dialog
	sent   time.Time
}

func (e *Edge) linkTo(p *directory.Partner) *link {
	if e.partners.links[p.Name] == nil {
		e.partners.links[p.Name] = &link{missed: map[netip.AddrPort]int{}}
	}
	return e.partners.links[p.Name]
}

func (e *Edge) partnerOf(key directory.Key) *directory.Partner {
	return e.directory.System().PartnerOf(key)
}

// configurePartners follows a change of the directory, which names no visitor among those whom it affects.
func (e *Edge) configurePartners(entries map[string]*directory.Entry, concerned radios) {
	for name := range entries {
		if _, user := directory.UserOf(name); !user {
			for r := range e.partners.involved {
				concerned[r] = struct{}{}
			}
			break
		}
	}
	e.stack.SetPeers(e.directory.System().Peers())
	for name := range e.partners.links {
		if !slices.ContainsFunc(e.directory.System().Partners, func(p directory.Partner) bool { return p.Name == name }) {
			delete(e.partners.links, name)
		}
	}
	if !e.partners.probing.Pending() {
		e.partners.probing = e.loop.After(0, e.probePartners)
	}
}

// PartnerFaults says, of each partner that has answered or is down, why it cannot be reached. It is called on the loop.
func (e *Edge) PartnerFaults() map[string]string {
	faults := map[string]string{}
	all := e.directory.System().Partners
	for i := range all {
		switch p, k := &all[i], e.partners.links[all[i].Name]; {
		case k == nil:
		case k.down:
			faults[p.Name] = cmp.Or(e.tlsFault(p, k.best(p)), k.fault, "it does not answer")
		case k.answered:
			faults[p.Name] = ""
		}
	}
	return faults
}

func (e *Edge) tlsFault(p *directory.Partner, addr netip.AddrPort) string {
	if p.TLS == nil && e.stack.TLSOnly() {
		return "its transport is not TLS, and this dataplane refuses any other"
	}
	if flow := e.flowAt(p, addr); flow.Secure() {
		if err := e.stack.Fault(flow); err != nil {
			return err.Error()
		}
	}
	return ""
}

func (e *Edge) probePartners() {
	all := e.directory.System().Partners
	if len(all) == 0 {
		return
	}
	e.partners.probing = e.loop.After(probeEvery, e.probePartners)
	if e.started.IsZero() { // no answer would be read
		return
	}
	e.relayAlerts()
	for i := range all {
		p := &all[i]
		e.reviewLink(p)
		for _, addr := range p.Addresses {
			e.probe(p, addr)
		}
	}
}

func (e *Edge) probe(p *directory.Partner, addr netip.AddrPort) {
	k, dialog := e.linkTo(p), e.partnerDialog(p)
	k.missed[addr]++
	out := signalling.Outgoing{Method: sip.OPTIONS, Dialog: &dialog, Flow: e.flowAt(p, addr), Headers: []sip.Header{e.assertedIdentity()}}
	tx := e.stack.Send(out, func(res *sip.Response) {
		switch status := res.StatusCode; {
		case outOfReach(status), status == sip.StatusLoopDetected, status == sip.StatusTooManyHops:
			k.fault = fmt.Sprintf("%s answers %d", addr, status)
			return
		case status == sip.StatusForbidden && (p.TLS != nil || strings.Contains(signalling.Header(res, "warning"), "TLS")):
			k.fault = fmt.Sprintf("%s answers %d: %.200s", addr, status, signalling.Header(res, "warning"))
			return
		}
		if k.missed[addr], k.fault = 0, ""; k.down || !k.answered {
			e.onPartnerUp(p, k)
		}
	})
	e.loop.After(downAfter*probeEvery, tx.Abort)
}

// reviewLink acts on what the probes so far have shown.
func (e *Edge) reviewLink(p *directory.Partner) {
	k := e.linkTo(p)
	silence := k.missed[k.best(p)]
	if silence >= downAfter && !k.down {
		k.down = true
		e.log.Warn("a partner does not answer", "partner", p.Name, "addresses", p.Addresses)
		e.config.ShowAlive()
		e.eachInvolved(e.reconcile)
	}
	if silence == goneAfter {
		e.eachInvolved(func(r *radio) { e.endCallsWith(r, p) })
	}
	k.errands = slices.DeleteFunc(k.errands, func(x errand) bool { return x.tx.Finished() })
	for _, x := range slices.Clone(k.errands) {
		if k.down && time.Since(x.sent) > lastChance {
			x.tx.GiveUp()
		} else if k.missed[x.tx.Flow().Remote] >= staleAfter {
			x.tx.Redirect(e.flowToPartner(p, x.dialog))
		}
	}
}

func (e *Edge) onPartnerUp(p *directory.Partner, k *link) {
	returned := k.down
	k.down, k.answered = false, true
	e.config.ShowAlive()
	if !returned {
		return
	}
	e.log.Info("a partner answers again", "partner", p.Name)
	e.eachInvolved(func(r *radio) {
		if r.isVisitor() {
			e.resume(r, false)
		}
		e.doubt(r, p)
		e.reconcile(r)
	})
}

func (e *Edge) eachInvolved(do func(*radio)) {
	for r := range e.partners.involved {
		do(r)
	}
}

// endCallsWith ends what a radio has going on with a partner that is gone.
func (e *Edge) endCallsWith(r *radio, p *directory.Partner) {
	why := partnerDown(p).warning
	for _, g := range slices.Clone(r.gateways) {
		if e.partnerOf(g.With) == p {
			e.endGateway(g, why)
		}
	}
	if r.isVisitor() && e.partnerOf(r.User) == p {
		for _, l := range r.legList() {
			delete(r.Reached, l.Call) // so that it is invited again if the partner comes back
			e.endLeg(l, why)
		}
	}
}

// partnerDown is not a 503, which a proxy in front would take for this pod's own failure.
func partnerDown(p *directory.Partner) *refusal {
	return refuse(sip.StatusTemporarilyUnavailable, "the partner system "+p.Name+" does not answer")
}

// answers reports whether the latest probes were answered.
func (k *link) answers(p *directory.Partner) bool {
	return k.answered && !k.down && k.missed[k.best(p)] < staleAfter
}

// best is the first address that answers, or else the one that did so last.
func (k *link) best(p *directory.Partner) netip.AddrPort {
	silence := func(addr netip.AddrPort) int { return max(k.missed[addr], staleAfter-1) }
	return slices.MinFunc(p.Addresses, func(a, b netip.AddrPort) int { return cmp.Compare(silence(a), silence(b)) })
}

func (e *Edge) flowAt(p *directory.Partner, addr netip.AddrPort) device.Flow {
	switch {
	case p.TLS != nil, e.stack.TLSOnly(): // which leads nowhere for a partner that is plain
		return e.stack.CertifiedFlowTo(p.Name, addr)
	case p.TCP:
		return e.stack.FlowTo(device.TCP, addr)
	}
	return e.stack.FlowTo(device.UDP, addr)
}

// flowToPartner leads to one of the configured addresses, whatever a message has said. A dialog stays with its own while
// that answers. With no partner, as after its removal, a last word goes the way that the dialog came.
func (e *Edge) flowToPartner(p *directory.Partner, d *device.Dialog) device.Flow {
	if p == nil {
		return d.Flow
	}
	k := e.linkTo(p)
	if own := d.Flow.Remote; d.RemoteTag != "" && slices.Contains(p.Addresses, own) && k.missed[own] < staleAfter {
		return e.flowAt(p, own)
	}
	return e.flowAt(p, k.best(p))
}

func (e *Edge) partnerDialog(p *directory.Partner) device.Dialog {
	return signalling.NewDialog(e.psi(), device.Binding{Identity: p.PSI, Contact: p.PSI})
}

// sendToPartner sends a request, and has the probes look after it.
func (e *Edge) sendToPartner(p *directory.Partner, out signalling.Outgoing, done func(*sip.Response)) *signalling.Transaction {
	out.Flow = e.flowToPartner(p, out.Dialog)
	tx := e.stack.Send(out, done)
	e.lookAfter(p, tx, out.Dialog)
	return tx
}

func (e *Edge) messagePartner(p *directory.Partner, parts body.Parts, hops *uint32, done func(*sip.Response)) *signalling.Transaction {
	dialog := e.partnerDialog(p)
	return e.sendToPartner(p, signalling.Outgoing{Method: sip.MESSAGE, Dialog: &dialog, MaxForwards: hops, Headers: e.serviceHeaders(), Parts: parts}, done)
}

func (e *Edge) lookAfter(p *directory.Partner, tx *signalling.Transaction, d *device.Dialog) {
	if d.Flow = tx.Flow(); p != nil {
		k := e.linkTo(p)
		k.errands = append(k.errands, errand{tx, d, time.Now()})
	}
}

// contactFor is where a partner sends its requests in a dialog.
func (e *Edge) contactFor(p *directory.Partner, d *device.Dialog) string {
	return "<" + e.stack.Contact("mcptt", e.flowToPartner(p, d), d, true) + ">"
}
