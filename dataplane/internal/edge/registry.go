package edge

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// registry is every registered device of the system, so that any pod knows whose a request is.
type registry struct {
	byID   map[device.ID]*device.Device
	byUser map[directory.Key][]*device.Device // oldest first
	byTag  map[string]*device.Device          // by the server's tag in each of their dialogs
	tags   map[*device.Device][]string
}

func newRegistry() registry {
	return registry{
		byID: map[device.ID]*device.Device{}, byUser: map[directory.Key][]*device.Device{},
		byTag: map[string]*device.Device{}, tags: map[*device.Device][]string{},
	}
}

// put adds a device, replaces its last version, or indexes its dialogs anew.
func (g *registry) put(d *device.Device) {
	g.remove(d.ID())
	g.byID[d.ID()] = d
	g.byUser[d.User] = append(g.byUser[d.User], d)
	slices.SortStableFunc(g.byUser[d.User], func(a, b *device.Device) int { return a.Since.Compare(b.Since) })
	for _, s := range d.Subscriptions {
		g.tags[d] = append(g.tags[d], s.Dialog.LocalTag)
	}
	for _, l := range d.Legs {
		g.tags[d] = append(g.tags[d], l.Dialog.LocalTag)
	}
	for _, tag := range g.tags[d] {
		g.byTag[tag] = d
	}
}

func (g *registry) remove(id device.ID) {
	d := g.byID[id]
	if d == nil {
		return
	}
	for _, tag := range g.tags[d] {
		delete(g.byTag, tag)
	}
	delete(g.tags, d)
	delete(g.byID, id)
	// A copy, since callers range over a user's devices while removing them.
	rest := slices.DeleteFunc(slices.Clone(g.byUser[d.User]), func(other *device.Device) bool { return other == d })
	if g.byUser[d.User] = rest; len(rest) == 0 {
		delete(g.byUser, d.User)
	}
}

// best gives the device of a user that scores highest, the newest among equals, or nil if the user has none.
func (g *registry) best(user directory.Key, score func(*device.Device) int) (best *device.Device) {
	for _, d := range g.byUser[user] {
		if best == nil || score(d) >= score(best) {
			best = d
		}
	}
	return best
}
