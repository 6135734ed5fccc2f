package edge

import (
	"cmp"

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

// barsRegistration reports whether a REGISTER is a suspended radio's. A refresh need not repeat the client ID, and
// would pass for a new radio if the binding that it refreshes were forgotten.
func (e *Edge) barsRegistration(req *request, clientID string, b device.Binding, known *device.Device) bool {
	user := req.user
	if len(user.SuspendedClients) == 0 {
		return false
	}
	claimed := &device.Device{User: user.Key, ClientID: cmp.Or(clientID, b.Contact), Binding: b}
	if known == nil && req.info.ClientID == "" {
		for _, d := range e.barred.byIdentity[directory.Canonical(b.Identity)] {
			if d.User == user.Key && isSuspended(user, d) && boundAt(d, b.Contact, clientID, b.CallID) {
				claimed.ClientID, claimed.TupleID = d.ClientID, d.TupleID
			}
		}
	}
	if isSuspended(user, claimed) {
		e.bar(claimed) // an IMS core keeps the radio registered whatever the answer
		return true
	}
	return req.namesSuspended() || isSuspended(user, known)
}

// bar has every pod remember a suspended radio's binding for as long as it would have lasted.
func (e *Edge) bar(d *device.Device) {
	if e.barred.put(d, e.clock.Now()) {
		e.config.Broadcast(Message{Barred: d})
	}
}

func (e *Edge) onBarred(m Message) {
	if m.Barred != nil {
		e.barred.put(m.Barred, e.clock.Now())
	}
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
