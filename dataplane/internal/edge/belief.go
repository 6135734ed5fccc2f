package edge

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// This file says when a request is believed without a password.

// forgeable reports whether the administrator has said that a request's source proves nothing.
func (e *Edge) forgeable(req *request) bool {
	return req.Flow.Transport == device.UDP && e.directory.System().ChallengeUDP
}

// sparedChallenge reports whether a request outside any dialog may go by its source. Where that can be forged only an
// alert may, which must not cost a second round trip, and it then cancels nothing on the side.
func (e *Edge) sparedChallenge(req *request) bool {
	if !e.forgeable(req) {
		return true
	}
	if req.Method != sip.MESSAGE || req.info.Alert != body.True {
		return false
	}
	req.info.Emergency, req.info.ImminentPeril, req.info.OriginatedBy = body.Absent, body.Absent, ""
	return true
}

// believeRadio checks a request that has the identifiers of one of a radio's dialogs. Those are a secret shared with
// the radio, so the source only has to be one of that radio's.
func (e *Edge) believeRadio(req *request, d *device.Device, dialog *device.Dialog) *refusal {
	claimed, asserted := e.claimedUser(req, "")
	if asserted && claimed != nil && claimed.Key != d.User {
		return noSuchDialog
	}
	if req.leavesTLS(d) {
		return registeredOverTLS
	}
	known := req.Flow.SameSource(d.Binding.Flow) || req.Flow.SameSource(dialog.Flow) || e.trusted(req) && len(dialog.Route) > 0
	// A proxy that has logged a radio in need not name it again in a dialog, and the radio may have no password.
	vouched := asserted || e.trusted(req) && d.Binding.Login == directory.Login{}
	if known && (vouched || !e.forgeable(req)) {
		return nil
	}
	return e.authenticate(req, req.user)
}

// doubtsProbe reports whether an OPTIONS is challenged. One that says that it is a radio's is, where it might move the
// radio's flow; and so is every other at the same host, or the challenge would tell who is registered.
func (e *Edge) doubtsProbe(req *request, d *device.Device) bool {
	if req.Proxied() || e.trusted(req) || !e.directory.MayBeUser(req.From().Address.String()) || e.claimedPartner(req) != nil {
		return false
	}
	return e.forgeable(req) || e.stack.Shared() && (d == nil || !req.Flow.SameSource(d.Binding.Flow))
}
