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
	indexed  map[*device.Device]keys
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
	remote netip.AddrPort
	edge   pod.ID
	udp    bool
	direct bool      // it is in bySource
	rare   *rareKeys // nil for most
}

type rareKeys struct {
	tags     []string
	calls    []device.Call
	identity string
}

func keysOf(d *device.Device) keys {
	b, rare := &d.Binding, rareKeys{tags: d.Partners.Tags()}
	k := keys{remote: b.Flow.Remote, edge: d.Term.Pod, udp: b.Flow.Transport == device.UDP}
	k.direct = k.udp && !b.Proxied
	for _, s := range d.Subscriptions {
		rare.tags = append(rare.tags, s.Dialog.LocalTag)
	}
	for _, l := range d.Legs {
		rare.tags, rare.calls = append(rare.tags, l.Dialog.LocalTag), append(rare.calls, l.Call)
	}
	if b.Token != nil {
		rare.identity = directory.Canonical(b.Identity)
	}
	if len(rare.tags) > 0 || rare.identity != "" {
		k.rare = new(rare)
	}
	return k
}

func (k keys) others() rareKeys {
	if k.rare == nil {
		return rareKeys{}
	}
	return *k.rare
}

func (k keys) equal(other keys) bool {
	ours, theirs := k.others(), other.others()
	k.rare, other.rare = nil, nil
	return k == other && ours.identity == theirs.identity && slices.Equal(ours.tags, theirs.tags) && slices.Equal(ours.calls, theirs.calls)
}

// source is as much of the flow as tells senders apart.
func (k keys) source() device.Flow {
	if k.udp {
		return device.Flow{Transport: device.UDP, Remote: k.remote}
	}
	return device.Flow{Remote: k.remote}
}

func newRegistry(changed func(device.Call), registered func(device.Flow, int)) registry {
	return registry{
		changed: changed, registered: registered, visitors: map[*device.Device]struct{}{}, byCall: map[device.Call]map[*device.Device]struct{}{},
		byID: map[device.ID]*device.Device{}, byUser: map[directory.Key][]*device.Device{}, byTag: map[string]*device.Device{},
		bySource: map[netip.AddrPort][]*device.Device{}, load: map[pod.ID]int{}, indexed: map[*device.Device]keys{},
		audience: multicast.NewAudience(), byIdentity: map[string][]*device.Device{},
	}
}

// put adds a device, replaces its last version, or indexes it anew.
func (g *registry) put(d *device.Device) {
	id, k := d.ID(), keysOf(d)
	if old, known := g.indexed[d]; known && k.equal(old) {
		g.audience.Remove(id)
		g.audience.Add(id, d)
		return
	}
	g.registered(k.source(), 1) // first, or it would be a stranger's for a moment
	was, rare := g.unindex(id), k.others()
	if g.byID[id] = d; d.User.Foreign() {
		g.visitors[d] = struct{}{}
	}
	g.byUser[d.User] = append(g.byUser[d.User], d)
	slices.SortStableFunc(g.byUser[d.User], func(a, b *device.Device) int { return a.Since.Compare(b.Since) })
	for _, name := range rare.calls {
		if g.byCall[name] == nil {
			g.byCall[name] = map[*device.Device]struct{}{}
		}
		g.byCall[name][d] = struct{}{}
	}
	for _, tag := range rare.tags {
		g.byTag[tag] = d
	}
	if k.direct {
		g.bySource[k.remote] = append(g.bySource[k.remote], d)
	}
	if rare.identity != "" {
		g.byIdentity[rare.identity] = append(g.byIdentity[rare.identity], d)
	}
	g.load[k.edge]++
	g.indexed[d] = k
	g.audience.Add(id, d)
	for _, name := range slices.Concat(was, rare.calls) {
		if slices.Contains(was, name) != slices.Contains(rare.calls, name) {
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
	d := g.byID[id]
	if d == nil {
		return nil
	}
	k := g.indexed[d]
	rare := k.others()
	for _, name := range rare.calls {
		if delete(g.byCall[name], d); len(g.byCall[name]) == 0 {
			delete(g.byCall, name)
		}
	}
	for _, tag := range rare.tags {
		delete(g.byTag, tag)
	}
	if g.load[k.edge]--; g.load[k.edge] == 0 {
		delete(g.load, k.edge)
	}
	g.registered(k.source(), -1)
	unlist(g.byUser, d.User, d)
	if k.direct {
		unlist(g.bySource, k.remote, d)
	}
	unlist(g.byIdentity, rare.identity, d)
	g.audience.Remove(id)
	delete(g.visitors, d)
	delete(g.indexed, d)
	delete(g.byID, id)
	return rare.calls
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
