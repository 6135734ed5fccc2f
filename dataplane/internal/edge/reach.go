package edge

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// A radio behind NAT or on TCP can be reached only through the socket that it sends to. When that is gone it is stranded,
// until something of its own arrives at another.

// returnWithin is how long a radio that cannot be reached keeps its calls. It outlasts the 120 s between the slowest
// keep-alives of RFC 5626, and the time to connect again.
const returnWithin = 3 * time.Minute

// reach is what a radio's edge keeps for the case that its flow changes.
type reach struct {
	inFlight []sent
	// owed are the BYEs that did not get through. Without them the radio would stay in a call that is over.
	owed   []signalling.Outgoing
	lostAt time.Time // of the first request in a row that did not get through
	moves  int
}

type sent struct {
	tx     *signalling.Transaction
	dialog *device.Dialog
}

// send sends a radio a request.
func (e *Edge) send(r *radio, out signalling.Outgoing, done func(*sip.Response)) (tx *signalling.Transaction) {
	out.Flow = e.flowTo(r, out.Dialog)
	aimAtInstance(r.Binding, &out)
	moves, after := r.moves, func(*sip.Response) {}
	if r.isVisitor() {
		after = e.forVisitor(r, &out)
		defer func() { e.lookAfter(e.partnerOf(r.User), tx, out.Dialog) }()
	}
	finish := func(res *sip.Response) {
		r.pruneInFlight()
		switch {
		case !outOfReach(res.StatusCode):
			r.lostAt = time.Time{}
		case r.moves != moves: // it may have gone the old way, which says nothing of the radio
			res = sip.NewResponse(sip.StatusServiceUnavailable, "")
		case r.lostAt.IsZero():
			r.lostAt = time.Now()
		}
		if out.Method == sip.BYE && e.mayReturn(r, res.StatusCode) && len(r.owed) < maxLegsPerDevice {
			r.owed = append(r.owed, out)
		}
		if after(res); done != nil {
			done(res)
		}
	}
	if r.Unconfirmed {
		tx = e.sendUnconfirmed(r, out, finish)
	} else {
		tx = e.stack.Send(out, finish)
	}
	r.pruneInFlight()
	r.inFlight = append(r.inFlight, sent{tx, out.Dialog})
	return tx
}

func (r *radio) pruneInFlight() {
	r.inFlight = slices.DeleteFunc(r.inFlight, func(s sent) bool { return s.tx.Finished() })
}

// mayReturn reports whether a request failed for want of a way to the radio, and one is still to be expected.
func (e *Edge) mayReturn(r *radio, status int) bool {
	noWay := status == sip.StatusServiceUnavailable || status == sip.StatusRequestTimeout && e.stranded(r.Binding)
	return noWay && (r.lostAt.IsZero() || time.Since(r.lostAt) < returnWithin)
}

func (e *Edge) stranded(b device.Binding) bool {
	return !b.Proxied && (e.holderGone(b.Flow) || !e.stack.Usable(b.Flow))
}

func (e *Edge) holderGone(f device.Flow) bool { return f.Pod != e.config.Self && !e.peers[f.Pod] }

// repinned reports whether a radio's own source now arrives at another socket, and only that one may lead back to it.
// Behind a shared address that is so even while the first pod lives.
func (e *Edge) repinned(b device.Binding, from device.Flow) bool {
	return from != b.Flow && from.SameSource(b.Flow) && (e.holderGone(b.Flow) || e.stack.Shared() && !b.Proxied)
}

// follow moves a radio's flow to where an authenticated request of its came from, if the old one is dead, or if its
// NAT has given it another port.
func (e *Edge) follow(req *request) {
	r, b := req.radio, req.radio.Binding
	if req.Flow == b.Flow || req.Flow.Transport != b.Flow.Transport || req.Proxied() != b.Proxied {
		return
	}
	if req.ToTag() == "" && req.resembles(r.Device) == 0 && len(e.devices.byUser[r.User]) > 1 {
		return // it may be from another radio of the user's
	}
	// A balancer that hides sources gives a flow a new one when it pins it to another pod.
	rebound := req.Flow.Transport == device.UDP && !b.Proxied && (namesItself(req, r.Device) || e.stack.Shared() && e.stranded(b))
	if rebound && !req.Flow.SameSource(b.Flow) || !e.stack.Usable(b.Flow) || e.repinned(b, req.Flow) {
		e.moveFlow(r, req.Flow)
	}
}

func (e *Edge) moveFlow(r *radio, to device.Flow) {
	r.Binding.Flow = to
	e.stack.Vouch(to, string(r.User))
	e.save(r)
	e.loop.Post(func() { // after the request, which may be its own way into a call
		if !r.gone {
			e.resume(r, true)
			e.reconcile(r)
		}
	})
}

// redirect sends down a radio's new flow whatever is waiting for the old one.
func (e *Edge) redirect(r *radio) {
	r.moves++
	r.lostAt = time.Time{}
	for _, s := range slices.Clone(r.inFlight) {
		s.tx.Redirect(e.flowTo(r, s.dialog))
	}
	for _, l := range r.legs {
		l.backoff.Stop()
	}
	for _, g := range r.gateways {
		g.near.backoff.Stop()
	}
}

func (e *Edge) sendOwed(r *radio) {
	owed := r.owed
	r.owed = nil
	for _, bye := range owed {
		e.send(r, bye, nil)
	}
}

// sendOwedAfar is for a radio that has come back at another pod, which knows nothing of the calls that ended meanwhile.
func (e *Edge) sendOwedAfar(r *radio) {
	d := e.devices.byID[r.ID()]
	if d == nil || d.Binding.Flow == r.Binding.Flow {
		return
	}
	for _, bye := range r.owed {
		if !slices.ContainsFunc(d.Legs, func(l *device.Leg) bool { return l.ID() == bye.Dialog.LocalTag }) && !slices.Contains(d.Partners.Tags(), bye.Dialog.LocalTag) {
			repath(bye.Dialog, r.Binding.Path, d.Binding.Path)
			bye.Flow = d.Binding.Flow
			e.stack.Send(bye, nil)
		}
	}
}

// followPath moves a radio's dialogs along with its registration.
func (r *radio) followPath(old []string) {
	for _, l := range r.legs {
		repath(&l.Dialog, old, r.Binding.Path)
	}
	for _, g := range r.gateways {
		repath(&g.near.Dialog, old, r.Binding.Path)
	}
	for _, s := range r.Subscriptions {
		repath(&s.Dialog, old, r.Binding.Path)
	}
	for _, bye := range r.owed {
		repath(bye.Dialog, old, r.Binding.Path)
	}
}

// repath changes a route that is exactly the old Path: its proxy names the radio's connection there, and that is gone.
func repath(d *device.Dialog, old, path []string) {
	if len(old) > 0 && slices.Equal(d.Route, old) {
		d.Route = path
	}
}
