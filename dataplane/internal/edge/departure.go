package edge

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// keepReceiptsFor outlasts a shift. A radio that comes back later is not told of the cancels that it missed.
const keepReceiptsFor = 24 * time.Hour

// departure is the end of a device's registration.
type departure struct {
	ID device.ID `json:"id"`
	device.Claim
	Receipts emergency.Receipts `json:"receipts,omitempty"`
}

func (e *Edge) onDeparture(gone departure) {
	d := e.devices.byID[gone.ID]
	if d == nil || d.Claim().Compare(gone.Claim) > 0 {
		return
	}
	if e.radios[gone.ID] != nil { // it logged off while this pod was away, and this pod may have written it back
		e.config.Save(gone.ID, nil)
	}
	e.forget(d)
	e.noteDeparture(gone)
}

// noteDeparture remembers a device for as long as an old copy could pass for registered: one in the store, or at a pod that slept.
func (e *Edge) noteDeparture(gone departure) {
	e.keepReceipts(gone.ID, gone.Receipts)
	e.departed.put(gone.ID, gone.Claim, time.Now())
}

// hasDeparted reports whether this is an old copy of a device that has logged off.
func (e *Edge) hasDeparted(id device.ID, claim device.Claim) bool {
	gone, known := e.departed.get(id, time.Now())
	return known && gone.Compare(claim) >= 0
}

// keepReceipts is for a radio that leaves while it shows an emergency: when it is back, it must hear of the end.
func (e *Edge) keepReceipts(id device.ID, receipts emergency.Receipts) {
	if e.leftShowing.remove(id); len(receipts) > 0 {
		e.leftShowing.put(id, receipts, time.Now())
	}
}

// takeReceipts gives a new device what it had been told before it left. It may have been switched off since.
func (e *Edge) takeReceipts(r *radio) {
	if receipts, kept := e.leftShowing.get(r.ID(), time.Now()); kept {
		e.leftShowing.remove(r.ID())
		r.Receipts = receipts
		r.forgetNotices()
	}
}

// forgetNotices has a radio told again of all that stands.
func (r *radio) forgetNotices() {
	for i := range r.Receipts {
		r.Receipts[i].Forgotten = true
	}
}
