package edge

import (
	"net/netip"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/multicast"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// registry is every registered device of the system, so that any pod knows whose a request is.
type registry struct {
	byID     map[device.ID]*device.Device
	byUser   map[directory.Key][]*device.Device          // oldest first
	byTag    map[string]*device.Device                   // by the server's tag in each of their dialogs
	bySource map[netip.AddrPort][]*device.Device         // those that registered on UDP with no proxy
	byCall   map[device.Call]map[*device.Device]struct{} // those with an established leg in it
	visitors map[*device.Device]struct{}                 // those that stand for partners' radios
	load     map[pod.ID]int                              // how many each edge has
	indexed  map[device.ID]keys
	audience *multicast.Audience
	// byIdentity has those that an access token authorised, whose SIP identity may be no user's.
	byIdentity map[string][]*device.Device
	// changed is called for each call that a device enters or leaves.
	changed func(device.Call)
	// registered is called for each flow that gains or loses a device.
	registered func(f device.Flow, more int)
}

// keys are what a device is indexed by. The device itself changes before it is put again.
type keys struct {
	tags     []string
	calls    []device.Call
	source   netip.AddrPort
	flow     device.Flow
	edge     pod.ID
	identity string
}

func newRegistry(changed func(device.Call), registered func(device.Flow, int)) registry {
	return registry{
		changed: changed, registered: registered, visitors: map[*device.Device]struct{}{}, byCall: map[device.Call]map[*device.Device]struct{}{},
		byID: map[device.ID]*device.Device{}, byUser: map[directory.Key][]*device.Device{}, byTag: map[string]*device.Device{},
		bySource: map[netip.AddrPort][]*device.Device{}, load: map[pod.ID]int{}, indexed: map[device.ID]keys{},
		audience: multicast.NewAudience(), byIdentity: map[string][]*device.Device{},
	}
}

// put adds a device, replaces its last version, or indexes it anew.
func (g *registry) put(d *device.Device) {
	id, k := d.ID(), keys{edge: d.Term.Pod, flow: d.Binding.Flow, tags: d.Partners.Tags()}
	g.registered(k.flow, 1) // first, or it would be a stranger's for a moment
	was := g.unindex(id)
	if g.byID[id] = d; d.User.Foreign() {
		g.visitors[d] = struct{}{}
	}
	g.byUser[d.User] = append(g.byUser[d.User], d)
	slices.SortStableFunc(g.byUser[d.User], func(a, b *device.Device) int { return a.Since.Compare(b.Since) })
	for _, s := range d.Subscriptions {
		k.tags = append(k.tags, s.Dialog.LocalTag)
	}
	for _, l := range d.Legs {
		k.tags, k.calls = append(k.tags, l.Dialog.LocalTag), append(k.calls, l.Call)
		if g.byCall[l.Call] == nil {
			g.byCall[l.Call] = map[*device.Device]struct{}{}
		}
		g.byCall[l.Call][d] = struct{}{}
	}
	for _, tag := range k.tags {
		g.byTag[tag] = d
	}
	if b := d.Binding; b.Flow.Transport == device.UDP && !b.Proxied {
		k.source, g.bySource[b.Flow.Remote] = b.Flow.Remote, append(g.bySource[b.Flow.Remote], d)
	}
	if d.Binding.Token != nil {
		k.identity = directory.Canonical(d.Binding.Identity)
		g.byIdentity[k.identity] = append(g.byIdentity[k.identity], d)
	}
	g.load[k.edge]++
	g.indexed[id] = k
	g.audience.Add(id, d)
	for _, name := range slices.Concat(was, k.calls) {
		if slices.Contains(was, name) != slices.Contains(k.calls, name) {
			g.changed(name)
		}
	}
}

func (g *registry) remove(id device.ID) {
	for _, name := range g.unindex(id) {
		g.changed(name)
	}
}

// unindex gives the calls that the device was in.
func (g *registry) unindex(id device.ID) []device.Call {
	d, k := g.byID[id], g.indexed[id]
	if d == nil {
		return nil
	}
	for _, name := range k.calls {
		if delete(g.byCall[name], d); len(g.byCall[name]) == 0 {
			delete(g.byCall, name)
		}
	}
	for _, tag := range k.tags {
		delete(g.byTag, tag)
	}
	if g.load[k.edge]--; g.load[k.edge] == 0 {
		delete(g.load, k.edge)
	}
	g.registered(k.flow, -1)
	unlist(g.byUser, d.User, d)
	unlist(g.bySource, k.source, d)
	unlist(g.byIdentity, k.identity, d)
	g.audience.Remove(id)
	delete(g.visitors, d)
	delete(g.indexed, id)
	delete(g.byID, id)
	return k.calls
}

// unlist makes a copy, since callers range over a list while removing from it.
func unlist[K, V comparable](lists map[K][]V, key K, item V) {
	rest := slices.DeleteFunc(slices.Clone(lists[key]), func(other V) bool { return other == item })
	if lists[key] = rest; len(rest) == 0 {
		delete(lists, key)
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
