package edge

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// What a transport proves, and what must stay off a plain one.

var registeredOverTLS = refuse(sip.StatusForbidden, "the radio is registered over TLS, and so is not served in plain")

// fromProxy reports whether a flow is a trusted proxy's.
func (e *Edge) fromProxy(f device.Flow) bool {
	system := e.directory.System()
	return system.Trusts(f.Remote.Addr()) && (system.ProxyTLS == nil || f.CertifiedAs(directory.Proxies))
}

// fromPartner reports whether a flow is a partner's.
func fromPartner(p *directory.Partner, f device.Flow) bool {
	if p.TLS != nil {
		return f.CertifiedAs(p.Name) // which takes one of its sources too
	}
	return p.Trusts(f.Remote.Addr())
}

// disbelieve refuses a request in a partner's name that did not come from it.
func disbelieve(p *directory.Partner) *refusal {
	if p != nil && p.TLS != nil {
		return notAllowed("the request not coming over TLS with that partner's certificate, from a source that is trusted for it")
	}
	return untrusted
}

// downgrades reports whether a flow would take a radio's signalling out of TLS.
func downgrades(from, to device.Flow) bool { return from.Secure() && !to.Secure() }

// leavesTLS reports whether a request is a plain one of a device that is registered over TLS. An alert is let through:
// its answer gives nothing away, and all that follows goes over TLS.
func (req *request) leavesTLS(d *device.Device) bool {
	return d != nil && downgrades(d.Binding.Flow, req.Flow) && (req.Method != sip.MESSAGE || req.info.Alert != body.True)
}

// fits is resembles, but among equals a plain request is taken for that of a device which is registered in plain.
func (req *request) fits(d *device.Device) int {
	if downgrades(d.Binding.Flow, req.Flow) {
		return 2 * req.resembles(d)
	}
	return 2*req.resembles(d) + 1
}

// protect gives the flow to take to a proxy that a route names, when the registered one is not the way. TLS is dialled only
// where there is a certificate to expect, and is never left for a plain hop.
func (e *Edge) protect(hop, registered device.Flow) device.Flow {
	switch {
	case hop.Secure() && e.directory.System().ProxyTLS != nil:
		return e.stack.CertifiedFlowTo(directory.Proxies, hop.Remote)
	case hop.Secure(), registered.Secure():
		return registered
	}
	return hop
}

// vouch keeps strangers from displacing the connection of a request that was believed. Another pod's connection is
// vouched for when a radio's flow moves to it.
func (e *Edge) vouch(req *request) {
	switch f := req.Flow; {
	case f.Transport == device.UDP || f.Pod != e.config.Self:
	case e.fromProxy(f):
		e.stack.VouchProxy(f)
	case req.radio != nil && !req.radio.isVisitor():
		e.stack.Vouch(f, string(req.radio.User))
	case len(e.directory.System().Partners) > 0:
		if p := e.claimedPartner(req); p != nil && fromPartner(p, f) {
			e.stack.Vouch(f, p.Name)
		}
	}
}
