package edge

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// onKeepAlive notes which pod a registered source now arrives at. It proves nobody's identity, so it never changes
// where a radio is: only which socket leads there.
func (e *Edge) onKeepAlive(from device.Flow) {
	for _, d := range e.devices.bySource[from.Remote] {
		switch {
		case !e.repinned(d.Binding, from):
		case e.peers[d.Term.Pod]:
			e.stack.ForwardKeepAlive(from, d.Term.Pod)
		case e.cutOff() && e.radios[d.ID()] == nil: // the radio is better off where it is, and has asked for nothing
		default:
			r := e.local(d)
			e.confirmAdoption(r)
			e.moveFlow(r, from)
		}
	}
}

// onOptions answers a probe, which may be a radio's keep-alive too.
func (e *Edge) onOptions(req *request) *refusal {
	if e.draining { // so that a proxy turns to other pods before this one is gone
		return tryAgain(sip.StatusServiceUnavailable, "this server is about to stop")
	}
	if e.isOurOwn(req) {
		return cameBack
	}
	if f := e.doubtProbe(req); f != nil {
		return f
	}
	if !req.Proxied() && req.Flow.Transport == device.UDP {
		e.onKeepAlive(req.Flow)
	}
	req.user = e.userAt(req, req.From().Address.String(), false)
	if d := e.deviceOf(req.user, req); e.doubtsProbe(req, d) {
		back := e.seeksWayBack(req, d)
		if back && e.forward(req, d) {
			return nil
		}
		if f := e.authenticate(req, req.user); f != nil {
			return f
		}
		if back {
			if req.radio = e.local(d); e.admitted(req.radio) {
				e.follow(req)
			}
		}
	}
	req.Respond(sip.StatusOK, nil, sip.NewHeader("Allow", signalling.Allow), acceptedTypes, sip.NewHeader("Supported", "timer, path"))
	return nil
}

// seeksWayBack reports whether a request comes from a new source while its device is stranded.
func (e *Edge) seeksWayBack(req *request, d *device.Device) bool {
	return e.stack.Shared() && d != nil && !req.Flow.SameSource(d.Binding.Flow) && req.Flow.Transport == d.Binding.Flow.Transport && e.stranded(d.Binding)
}
