package edge

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// keepReceiptsFor outlasts a shift. A radio that comes back later is not told of the cancels that it missed.
const keepReceiptsFor = 24 * time.Hour

// departure is the end of a device's registration.
type departure struct {
	ID       device.ID          `json:"id"`
	Term     pod.Term           `json:"term"`
	Receipts emergency.Receipts `json:"receipts,omitempty"`
}

// onDeparture also remembers the device for a while, in case its edge dies before the store has heard of the end.
func (e *Edge) onDeparture(gone departure) {
	if d := e.devices.byID[gone.ID]; d == nil || d.Term.Compare(gone.Term) > 0 {
		return
	}
	e.forget(e.devices.byID[gone.ID])
	e.keepReceipts(gone.ID, gone.Receipts)
	e.departed[gone.ID] = gone.Term
	e.loop.After(maxRegistration, func() {
		if e.departed[gone.ID] == gone.Term {
			delete(e.departed, gone.ID)
		}
	})
}

// keepReceipts is for a radio that leaves while it shows an emergency: when it is back, it must hear of the end.
func (e *Edge) keepReceipts(id device.ID, receipts emergency.Receipts) {
	delete(e.leftShowing, id)
	if len(receipts) == 0 {
		return
	}
	e.leftShowing[id] = &receipts
	e.loop.After(keepReceiptsFor, func() {
		if e.leftShowing[id] == &receipts {
			delete(e.leftShowing, id)
		}
	})
}

// takeReceipts gives a new device what it had been told before it left. It may have been switched off since.
func (e *Edge) takeReceipts(r *radio) {
	if receipts := e.leftShowing[r.ID()]; receipts != nil {
		delete(e.leftShowing, r.ID())
		r.Receipts = *receipts
		r.forgetNotices()
	}
}

// forgetNotices has a radio told again of all that stands.
func (r *radio) forgetNotices() {
	for i := range r.Receipts {
		r.Receipts[i].Forgotten = true
	}
}
