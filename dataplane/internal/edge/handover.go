package edge

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// A hand-over is an adoption that the old edge starts. It lets go first, and sends the device as it then is, under a term
// that names the new edge. So no change is made at both. The call's owner says when voice changes from one to the other.

const (
	handOverEvery = 20 * time.Millisecond
	// handOversAtOnce paces them, so that each re-INVITE is answered quickly.
	handOversAtOnce = 50
	// idleAtOnce more need no re-INVITE. At the other pace alone, 50,000 radios would outlast the default time for a drain.
	idleAtOnce = 150
	// settleFor is how long a drain waits for a re-INVITE to end, which can be made again. A call that is being set up
	// cannot, and is waited for until lastCall before the drain's end.
	settleFor, lastCall = 3 * time.Second, 2 * time.Second
	// lingerFor is how long the old edge keeps a leg's ports, for a radio that has yet to get its re-INVITE.
	lingerFor = 500 * time.Millisecond
	// newFor is how long after its start a pod asks those that it meets for a share of their devices.
	newFor = time.Minute
	// evenEnough is a difference between two pods' devices that is not worth a move.
	evenEnough = 4
)

// phase is where a pod is in its life.
type phase string

const (
	starting phase = "starting" // or catching up after a pause
	arrived  phase = "arrived"  // it serves, and has room
	serving  phase = "serving"
	leaving  phase = "leaving"
)

// tellPhase asks each peer for a share only once: after a pause or a partition there is enough to settle.
func (e *Edge) tellPhase(peer pod.ID) {
	p := serving
	switch {
	case e.draining:
		p = leaving
	case e.started.IsZero(), e.config.Paused.Behind() > 0:
		p = starting
	case time.Since(e.started) < newFor && !e.asked[peer]:
		p, e.asked[peer] = arrived, true
	}
	e.config.Send(peer, Message{Phase: p})
}

func (e *Edge) tellPhaseToAll() {
	for peer := range e.peers {
		e.tellPhase(peer)
	}
}

func (e *Edge) onPhase(from pod.ID, p phase) {
	switch e.phases[from] = p; p {
	case leaving:
		e.orphans = true // it will not adopt its share
	case arrived:
		if !e.sharing.Pending() {
			e.sharing = e.loop.After(0, e.share)
		}
	}
}

// staying are the peers that can take devices.
func (e *Edge) staying() []pod.ID {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(e.phases)), func(id pod.ID) bool {
		return e.phases[id] == starting || e.phases[id] == leaving
	})
}

// Drain hands every device to the peers, and calls done when that is over or there is no peer to take them. Radios are
// served meanwhile, since they cannot know.
func (e *Edge) Drain(limit time.Duration, done func()) {
	e.loop.Post(func() {
		e.draining = true
		e.saveAllReceipts() // the last pod stops at once
		e.tellPhaseToAll()
		start, last := time.Now(), time.Time{}
		var step func()
		step = func() {
			if len(e.radios) > 0 {
				last = time.Now()
			}
			takers := e.staying()
			if len(takers) == 0 || time.Since(last) > lingerFor {
				done()
				return
			}
			given, spent := e.choose(handOversAtOnce, func(r *radio) bool { return !r.busy() }), time.Since(start)
			if len(given) == 0 {
				given = e.choose(handOversAtOnce, func(r *radio) bool { return spent > limit-lastCall || spent > settleFor && !r.settingUp() })
			}
			e.handOver(given, takers)
			e.handOver(e.choose(idleAtOnce, (*radio).idle), takers)
			e.loop.After(handOverEvery, step)
		}
		step()
	})
}

// share gives pods that have arrived this pod's devices beyond the mean, those in no call first. It does so once: where
// radios register afterwards is for them, or their load balancer, to say.
func (e *Edge) share() {
	pods, load := e.staying(), e.devices.load
	total := len(e.radios)
	for _, id := range pods {
		total += load[id]
	}
	mean := total / (len(pods) + 1)
	takers, room := []pod.ID{}, 0
	for _, id := range pods {
		if e.phases[id] == arrived && load[id] < mean && len(e.radios)-load[id] > evenEnough {
			takers, room = append(takers, id), room+mean-load[id]
		}
	}
	// Every other pod gives at the same time.
	count := min(len(e.radios)-mean, (room+len(pods)-1)/max(len(pods), 1), handOversAtOnce)
	given := e.choose(count, (*radio).idle)
	if len(given) == 0 {
		given = e.choose(count, func(r *radio) bool { return !r.busy() && !e.inEmergencyCall(r) })
	}
	if len(given) > 0 {
		e.handOver(given, takers)
		e.sharing = e.loop.After(handOverEvery, e.share)
		return
	}
	for _, id := range pods {
		e.phases[id] = serving
	}
}

func (e *Edge) choose(most int, fit func(*radio) bool) (chosen []*radio) {
	for _, r := range e.radios {
		if len(chosen) >= most {
			break
		}
		if fit(r) {
			chosen = append(chosen, r)
		}
	}
	return chosen
}

func (r *radio) idle() bool { return len(r.legs)+len(r.gateways) == 0 && !r.busy() }

// busy reports whether a transaction of the radio's is under way that another pod could not finish.
func (r *radio) busy() bool {
	return r.cancelling > 0 || r.settingUp() || slices.ContainsFunc(r.legList(), func(l *leg) bool {
		return l.answering != nil || l.unacked != nil || l.offering != nil || l.moving
	}) || r.anySide(func(s *side) bool { return s.answering != nil || s.unacked != nil || s.offering != nil })
}

func (r *radio) settingUp() bool {
	return slices.ContainsFunc(r.legList(), func(l *leg) bool { return l.state != established }) ||
		r.anySide(func(s *side) bool { return s.state != established })
}

func (e *Edge) inEmergencyCall(r *radio) bool {
	return slices.ContainsFunc(r.legList(), func(l *leg) bool { return e.ledger.Level(l.Call.Groups()...) > emergency.LevelNormal }) ||
		slices.ContainsFunc(r.gateways, func(g *gateway) bool {
			level, _ := e.gatewayLevel(g)
			return level > emergency.LevelNormal
		})
}

// handOver gives each radio to the taker that has fewest devices.
func (e *Edge) handOver(radios []*radio, takers []pod.ID) {
	var devices []*device.Device
	for _, r := range radios {
		to := slices.MinFunc(takers, func(a, b pod.ID) int { return cmp.Compare(e.devices.load[a], e.devices.load[b]) })
		r.noteLegs()
		r.Term, r.Offered = r.Term.Next(to), true
		e.yield(r, r.Device)
		e.devices.put(r.Device)
		devices = append(devices, r.Device)
	}
	if len(devices) > 0 {
		e.handedOver = time.Now()
		e.config.Broadcast(Message{Devices: devices})
	}
}
