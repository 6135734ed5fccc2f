package edge

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A user who is suspended whole is Disabled in the directory. This file is for the suspension of single radios.

// isSuspended goes by either of the IDs that a client may have given.
func isSuspended(user *directory.User, d *device.Device) bool {
	return d != nil && (user.Suspends(d.ClientID) || user.Suspends(d.TupleID))
}

// namesSuspended reports whether a request says that it is from a suspended radio.
func (req *request) namesSuspended() bool {
	if req.user == nil || len(req.user.SuspendedClients) == 0 {
		return false
	}
	contact := req.Contact()
	return req.user.Suspends(req.info.ClientID) || contact != nil && req.user.Suspends(instanceOf(contact))
}

// mayBeSuspended reports whether a request that nothing ties to the device d could be from a suspended radio, which
// still has the password and would else pass for d. An alert is believed all the same, as is a MESSAGE through a
// trusted proxy, which has nothing to be tied by.
func (req *request) mayBeSuspended(d *device.Device, asserted bool) bool {
	spared := req.Method == sip.MESSAGE && (asserted || req.info.Alert == body.True)
	return len(req.user.SuspendedClients) > 0 && req.resembles(d) == 0 && !spared
}
