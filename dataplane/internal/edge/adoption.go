package edge

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// devicesPerMessage keeps a message of devices from holding up the floor control behind it.
	devicesPerMessage = 64
	// adoptionJump is added to a dialog's CSeq and SDP version, past anything that the last edge sent unreported.
	adoptionJump = 100
)

// Message is what edges tell each other.
type Message struct {
	Devices []*device.Device `json:"devices,omitempty"`
	Gone    *departure       `json:"gone,omitempty"`
	// Spend asks the pod that issued a nonce whether a count is unused, and Spent is its answer.
	Spend    *spending `json:"spend,omitempty"`
	Spent    *spending `json:"spent,omitempty"`
	Progress *progress `json:"progress,omitempty"`
	// Line is all the sender's callers who wait for capacity, and Preempt a call that has lost its own.
	Line    *[]place    `json:"line,omitempty"`
	Preempt device.Call `json:"preempt,omitempty"`
	// Leaving says that the sender is about to stop, and HandOver asks the receiver to adopt devices of it.
	Leaving  bool        `json:"leaving,omitempty"`
	HandOver []device.ID `json:"handOver,omitempty"`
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

func (e *Edge) flush() {
	var devices []*device.Device
	for r := range e.unsaved {
		r.Legs = nil
		for _, l := range r.legs {
			if l.state == established {
				r.Legs = append(r.Legs, l.Leg)
			}
		}
		e.devices.put(r.Device)
		e.config.Save(r.ID(), r.Device)
		devices = append(devices, r.Device)
	}
	clear(e.unsaved)
	for some := range slices.Chunk(devices, devicesPerMessage) {
		e.config.Broadcast(Message{Devices: some})
	}
}

// PeerUp sends a peer this pod's devices.
func (e *Edge) PeerUp(peer pod.ID) {
	e.loop.PostNews(func() {
		e.peers[peer] = true
		delete(e.unheard, peer)
		e.flush()
		all, devices := []device.ID{}, []*device.Device{}
		for id, r := range e.radios {
			all, devices = append(all, id), append(devices, r.Device)
		}
		for some := range slices.Chunk(devices, devicesPerMessage) {
			e.config.Send(peer, Message{Devices: some})
		}
		e.config.Send(peer, Message{All: &all, Line: e.ownLine(), Leaving: e.draining})
	})
}

// PeerDown says that a peer seems lost.
func (e *Edge) PeerDown(peer pod.ID) {
	e.loop.PostNews(func() {
		delete(e.peers, peer)
		delete(e.lines, peer)
		delete(e.leaving, peer)
		e.unheard[peer] = time.Now()
		for id, term := range e.departed {
			if term.Pod == peer && e.devices.byID[id] == nil {
				e.config.Save(id, nil)
			}
		}
	})
}

// Receive takes a peer's message.
func (e *Edge) Receive(from pod.ID, m Message) {
	e.loop.PostNews(func() {
		e.onSpending(from, m)
		e.onCallNews(from, m)
		for _, d := range m.Devices {
			e.learn(d)
		}
		e.onDrainNews(from, m)
		if m.Gone != nil {
			e.onDeparture(*m.Gone)
		}
		if m.All != nil {
			slices.Sort(*m.All)
			for id, d := range e.devices.byID {
				if _, listed := slices.BinarySearch(*m.All, id); !listed && d.Term.Pod == from {
					e.forget(d)
				}
			}
		}
	})
}

// Stored takes changes to the stored devices, where nil is a deletion. With full they are all that the store has.
// The store is behind the mesh, so it counts only for devices whose edge cannot speak for itself.
func (e *Edge) Stored(devices map[device.ID]*device.Device, full bool) {
	e.loop.PostNews(func() {
		for id, d := range devices {
			known, r := e.devices.byID[id], e.radios[id]
			switch {
			case r != nil:
				if d == nil || d.Term.Compare(r.Term) < 0 {
					e.save(r) // its last edge's write came after ours
				}
			case d == nil:
				delete(e.departed, id)
				if known != nil && !e.peers[known.Term.Pod] {
					e.forget(known)
				}
			case d.Term.Pod == e.config.Self:
				if known == nil {
					e.config.Save(id, nil) // our last write came after its next edge's deletion
				}
			case !e.peers[d.Term.Pod] && e.departed[id] != d.Term:
				e.learn(d)
				e.orphans = true
			}
		}
		if full {
			for id, r := range e.radios {
				if devices[id] == nil {
					e.save(r)
				}
			}
		}
	})
}

// learn takes another pod's version of a device, unless a higher term is known.
func (e *Edge) learn(d *device.Device) {
	if known := e.devices.byID[d.ID()]; known != nil && known.Term.Compare(d.Term) > 0 {
		// A radio that has just come here may have reported to its old edge a moment before.
		if r := e.radios[d.ID()]; r != nil && d.Location != nil && (r.Location == nil || d.Location.Time.After(r.Location.Time)) {
			r.Location = d.Location
			e.save(r)
		}
		return
	}
	if r := e.radios[d.ID()]; r != nil && d.Unconfirmed && !r.Unconfirmed {
		e.takeBack(r, d.Term)
		return
	} else if r != nil {
		e.yield(r, d.Legs)
	}
	e.devices.put(d)
	e.notifyWatchers(d.User, "")
}

func (e *Edge) forget(d *device.Device) {
	if r := e.radios[d.ID()]; r != nil {
		e.yield(r, nil)
	}
	e.devices.remove(d.ID())
	e.notifyWatchers(d.User, "")
}

// yield lets go of a device that another pod has adopted. Legs that the adopter does not know of would be left
// without a server, so they end.
func (e *Edge) yield(r *radio, adopted []*device.Leg) {
	const why = "the radio moved to another server"
	for _, l := range r.legList() {
		if !slices.ContainsFunc(adopted, func(theirs *device.Leg) bool { return theirs.ID() == l.ID() }) {
			e.endLeg(l, why)
			continue
		}
		if l.offering != nil {
			l.offering.Abort()
		}
		if l.answering != nil {
			e.refuse(l.answering.request, tryAgain(sip.StatusInternalServerError, why))
		}
		e.calls.Release(string(l.Call), l.ID())
		e.config.Bearers.Forget(l.ID())
		e.removeLeg(l)
	}
	for _, tx := range r.unanswered { // a BYE among them would end a call that the radio still has
		tx.Abort()
	}
	e.unhost(r)
}

// local gives a device's radio, adopting it if need be. The next reconcile moves its media here.
func (e *Edge) local(d *device.Device) *radio {
	if r := e.radios[d.ID()]; r != nil {
		return r
	}
	e.log.Debug("adopting a device", "device", d.ID(), "from", d.Term.Pod)
	r := e.host(d)
	e.watchExpiry(r)
	e.watchSubscriptions(r)
	for _, s := range d.Subscriptions {
		s.Dialog.LocalSeq += adoptionJump
	}
	for _, stored := range d.Legs {
		stored.Dialog.LocalSeq += adoptionJump
		stored.Local.Version += adoptionJump
		if stored.Bearer != "" {
			e.config.Bearers.Adopt(stored.ID(), stored.Bearer)
		}
		e.watchSession(e.addLeg(r, stored, established))
	}
	return r
}
