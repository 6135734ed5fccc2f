package edge

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// devicesPerMessage keeps a message of devices from holding up the floor control behind it.
const devicesPerMessage = 64

// Message is what edges tell each other.
type Message struct {
	Devices []*device.Device `json:"devices,omitempty"`
	Gone    *departure       `json:"gone,omitempty"`
	// Holders have changed in nothing but their receipts.
	Holders []holders `json:"holders,omitempty"`
	login.Message
	Progress *progress   `json:"progress,omitempty"`
	Refused  *refused    `json:"refused,omitempty"`
	Vacant   *sessionRef `json:"vacant,omitempty"`
	// Order is a dispatcher's change of a user's affiliations.
	Order *order `json:"order,omitempty"`
	// KeptOrders are earlier ones, for radios that are yet to be adopted.
	KeptOrders []*order `json:"keptOrders,omitempty"`
	// Line is all the sender's callers who wait for capacity, and Preempt a call that has lost its own.
	Line      *[]place     `json:"line,omitempty"`
	Preempt   device.Call  `json:"preempt,omitempty"`
	Multicast *subchannels `json:"multicast,omitempty"`
	// Lobby is a SIP registration whose access token is yet to come.
	Lobby *device.Device `json:"lobby,omitempty"`
	// Barred is the binding of a suspended radio.
	Barred *device.Device `json:"barred,omitempty"`
	// Phase is the sender's.
	Phase phase `json:"phase,omitempty"`
	// All names every device that the sender has, so that the receiver forgets those whose end it missed.
	All *[]device.ID `json:"all,omitempty"`
}

// save notes that a device has changed. Peers and store get it once the work now queued is done.
func (e *Edge) save(r *radio) {
	if r.gone {
		return
	}
	if len(e.unsaved) == 0 {
		e.loop.Post(e.flush)
	}
	e.unsaved[r] = struct{}{}
}

// flushBefore sees to it that the peers are sent a radio that has been saved before anything more goes down a flow. On UDP
// the flow waits for the flush that is due anyway, which then has all the work of this turn, for all its radios.
func (e *Edge) flushBefore(r *radio, flow device.Flow) {
	if _, due := e.unsaved[r]; due && e.stack.Hold(flow) {
		e.devices.put(r.Device)
	} else {
		e.flush()
	}
}

func (e *Edge) flush() {
	defer e.stack.Release()
	var devices []*device.Device
	for r := range e.unsaved {
		r.noteLegs()
		e.devices.put(r.Device)
		e.config.Save(r.ID(), r.Device)
		devices = append(devices, r.Device)
	}
	if clear(e.unsaved); len(devices) > 8*loop.Slice { // a map keeps its size, and costs it at every walk
		e.unsaved = radios{}
	}
	for some := range slices.Chunk(devices, devicesPerMessage) {
		e.config.Broadcast(Message{Devices: some})
	}
}

// noteLegs brings the device's own list up to date. It has the legs that another pod could carry on.
func (r *radio) noteLegs() {
	r.Legs = nil
	for _, l := range r.legs {
		if l.state == established {
			r.Legs = append(r.Legs, l.Leg)
		}
	}
}

// PeerUp sends a peer this pod's devices, and those that it may not know it was offered.
func (e *Edge) PeerUp(peer pod.ID) {
	e.loop.PostNews(func() {
		e.peers[peer] = true
		delete(e.unheard, peer)
		delete(e.lost, peer)
		e.introduce(peer)
	})
}

// PeerDown says that a peer seems lost.
func (e *Edge) PeerDown(peer pod.ID) {
	e.loop.PostNews(func() {
		delete(e.peers, peer)
		delete(e.lines, peer)
		e.introducing[peer].Stop()
		delete(e.introducing, peer)
		if e.phases[peer] == leaving {
			delete(e.leased, peer) // the store may be away, and not say so
		} else {
			e.lost[peer] = true
		}
		delete(e.phases, peer)
		e.unheard[peer] = time.Now()
		for id, gone := range e.departed.all(time.Now()) {
			if gone.Term.Pod == peer && e.devices.byID[id] == nil {
				e.config.Save(id, nil)
			}
		}
	})
}

// Receive takes a peer's message.
func (e *Edge) Receive(from pod.ID, m Message) {
	listed := m.listed()
	e.loop.PostNews(func() {
		e.config.Logins.Receive(from, m.Message)
		e.onCallNews(from, m)
		e.onLobby(m)
		e.onBarred(m)
		if e.learnOrders(m.KeptOrders); m.Order != nil {
			e.obey(*m.Order)
		}
		for _, d := range m.Devices {
			if e.hasDeparted(d.ID(), d.Claim()) {
				gone, _ := e.departed.get(d.ID(), time.Now())
				e.config.Send(from, Message{Gone: &departure{ID: d.ID(), Claim: gone}})
			} else {
				e.learn(d)
			}
		}
		e.learnReceipts(from, m.Holders)
		if m.Gone != nil {
			e.onDeparture(*m.Gone)
		}
		if listed != nil {
			e.forgetUnlisted(from, listed)
		}
		if m.Phase != "" {
			e.onPhase(from, m.Phase)
		}
		e.onMulticastNews(from, m)
	})
}

// Stored takes changes to the stored devices, where nil is a deletion. With full they are all that the store has.
// The store is behind the mesh, so it counts only for devices whose edge cannot speak for itself.
func (e *Edge) Stored(devices map[device.ID]*device.Stored, full bool) {
	for _, d := range devices {
		if full && d != nil {
			_, _ = d.Device() // a pod that starts needs them all, and its loop has other work
		}
	}
	ids, learn := slices.Collect(maps.Keys(devices)), func(id device.ID) { e.learnStored(id, devices[id]) }
	e.loop.PostNews(func() {
		if e.started.IsZero() { // no radio waits yet, and the first must find them all
			for _, id := range ids {
				learn(id)
			}
		} else {
			loop.Each(e.loop, &e.storeNews, ids, learn, func() {})
		}
		if full { // it may have been wiped or restored
			loop.Each(e.loop, &e.storeNews, slices.Collect(maps.Values(e.radios)), e.save, func() {})
		}
	})
}

func (e *Edge) learnStored(id device.ID, stored *device.Stored) {
	known, r := e.devices.byID[id], e.radios[id]
	switch {
	case r != nil && (stored == nil || stored.Compare(r.Claim()) < 0):
		e.save(r) // its last edge's write came after ours
	case stored == nil:
		if known != nil && !e.peers[known.Term.Pod] {
			e.forget(known)
		}
	case e.peers[stored.Term.Pod]:
	case known == nil && (stored.Term.Pod == e.config.Self || e.hasDeparted(id, stored.Claim)):
		e.config.Save(id, nil) // a write came after its deletion
	case stored.Term.Pod != e.config.Self:
		if d, err := stored.Device(); err != nil {
			e.log.Error("skipping a stored device that cannot be read", "device", id, "error", err)
		} else if r == nil || !d.Unconfirmed { // it may have been confirmed since; only the adopter's own word is taken back
			e.learn(d)
			e.orphans = true
		}
	}
}
