package edge

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Where tokens are required, a password stands only for a radio that has shown one. Else whoever had nothing but the
// password could act through the registration of the user's real radio.

// ridesOnAToken reports whether a request that a password has proved is not from any radio of its user's. An alert
// is let through all the same, and a REGISTER or an OPTIONS is served nothing.
func (e *Edge) ridesOnAToken(req *request, devices []*device.Device) bool {
	alert := req.Method == sip.MESSAGE && req.info.Alert == body.True
	if alert || req.Method == sip.REGISTER || req.Method == sip.OPTIONS || req.inDialog() || !e.directory.System().RequiresToken() {
		return false
	}
	for _, d := range devices {
		if req.comesFrom(d) {
			return false
		}
	}
	return true
}

// mayLogOff reports whether a REGISTER may end a device's registration.
func (e *Edge) mayLogOff(req *request, d *device.Device) bool {
	return !e.directory.System().RequiresToken() || req.asserted || req.token.user != nil || req.comesFrom(d)
}

// comesFrom goes by what a password does not reveal. A REGISTER's answer lists Contacts, and one may serve as a client ID.
func (req *request) comesFrom(d *device.Device) bool {
	b := d.Binding
	return socketOf(b.Flow, b.Origin) == socketOf(req.Flow, originOf(req)) || b.CallID != "" && b.CallID == req.CallID().Value() ||
		namesItself(req, d) && !sameClient(req.info.ClientID, b.Contact)
}
