package edge

import (
	"cmp"
	"maps"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/geo"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// telling is what makes an emergency cost as much as the radios that it concerns, whatever else there is.
type telling struct {
	// informed has, for each group, the radios that must be looked at when something ends in it.
	informed map[directory.Key]radios
	places   geo.Grid[*radio]
	backlog  backlog

	// The latest notice, which the next radio is mostly sent too.
	info     body.Info
	location *emergency.Location
	circular *body.Circular

	// What all MESSAGEs of a system have.
	system  *directory.System
	psi     string
	headers []sip.Header
}

// track makes a radio found by the changes that concern it beyond its groups. It follows whatever it was told.
func (e *Edge) track(r *radio) {
	t := &e.telling
	if r.Location != nil {
		t.places.Put(r, r.Location.Point())
	}
	for _, receipt := range r.Receipts {
		group := cmp.Or(receipt.Origin, receipt.Group)
		if e.ledger.Ended(receipt.Record) { // its end has been told, unless that waits for another's
			if group = receipt.Group; !e.ledger.Stands(group) {
				continue
			}
		}
		if t.informed == nil {
			t.informed = map[directory.Key]radios{}
		}
		if t.informed[group] == nil {
			t.informed[group] = radios{}
		}
		t.informed[group][r] = struct{}{}
	}
}

func (t *telling) untrack(r *radio) {
	t.places.Remove(r)
	for _, receipt := range r.Receipts {
		delete(t.informed[receipt.Group], r)
		delete(t.informed[receipt.Origin], r)
	}
}

// takeInformed moves a group's radios to a set that is about to be reconciled, and so tracked again.
func (t *telling) takeInformed(set radios, group directory.Key) {
	maps.Copy(set, t.informed[group])
	delete(t.informed, group)
}

// circularOf gives a notice's body for any recipient.
func (t *telling) circularOf(info body.Info, location *emergency.Location) *body.Circular {
	if info.RequestURI = ""; t.circular == nil || info != t.info || location != t.location {
		t.info, t.location, t.circular = info, location, body.NewCircular(info, locationParts(location))
	}
	return t.circular
}
