package edge

import (
	"cmp"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// withinLimit leaves out the groups that would take a user beyond N2, which counts a group once for all their radios.
// A radio keeps all the groups in which its user has raised something, then those whose calls it is in, then its others,
// and gets new ones in the order asked.
func (e *Edge) withinLimit(r *radio, wanted []directory.Key) (granted []directory.Key) {
	user := e.directory.User(r.User)
	if user == nil || user.MaxAffiliations == 0 {
		return wanted
	}
	own, all := map[directory.Key]bool{}, map[directory.Key]bool{}
	for _, d := range e.devices.byUser[r.User] {
		for _, group := range d.Affiliations {
			if d != r.Device && e.counts(d, group) {
				all[group] = true
			}
		}
	}
	for _, group := range slices.SortedStableFunc(slices.Values(wanted), func(a, b directory.Key) int { return cmp.Compare(e.hold(r, b), e.hold(r, a)) }) {
		// What a radio has is judged by itself alone, or two on different pods could each give up a group for the other.
		room := len(own) < user.MaxAffiliations && (r.Affiliated(group) || all[group] || len(all) < user.MaxAffiliations)
		switch {
		case !e.counts(r.Device, group):
			granted = append(granted, group)
		case room || e.hold(r, group) == heldByEmergency:
			granted, own[group], all[group] = append(granted, group), true, true
		}
	}
	return granted
}

func (e *Edge) counts(d *device.Device, group directory.Key) bool {
	return !slices.Contains(d.BeyondLimit, group) && !e.directory.Group(group).IsRegroup()
}

// hold is how firmly a radio has a group.
type hold uint8

const (
	notHeld hold = iota
	heldByAffiliation
	heldByCall
	heldByEmergency
)

func (e *Edge) hold(r *radio, group directory.Key) hold {
	switch {
	case !r.Affiliated(group):
		return notHeld
	case len(e.ledger.User(r.User).In(group)) > 0:
		return heldByEmergency
	case r.legs[device.Call(group)] != nil:
		return heldByCall
	}
	return heldByAffiliation
}

func (e *Edge) hasRoomFor(r *radio, group directory.Key) bool {
	return slices.Contains(e.withinLimit(r, append(slices.Clone(r.Affiliations), group)), group)
}

// countAgain ends the exemption of the groups in which nothing stands any more.
func (e *Edge) countAgain(r *radio) {
	r.BeyondLimit = slices.DeleteFunc(r.BeyondLimit, func(group directory.Key) bool { return len(e.ledger.Group(group)) == 0 })
}
