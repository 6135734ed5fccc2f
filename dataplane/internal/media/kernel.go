package media

import (
	"log/slog"
	"slices"
	"sync"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kernel"
)

// openKernel leaves the copying to user space if the kernel will not do it.
func (r *Relay) openKernel(changed func()) {
	r.kernel, r.kernelRefusal = kernel.Open(r.bind, func() {
		r.logVoicePath()
		if changed != nil {
			changed()
		}
	})
	r.logVoicePath()
}

func (r *Relay) logVoicePath() {
	if inKernel, whyNot := r.VoicePath(); inKernel {
		slog.Info("voice is copied in the kernel")
	} else {
		slog.Warn("voice is copied in user space, though the kernel was asked for", "reason", whyNot)
	}
}

// VoicePath reports whether the kernel makes the copies that it can. If it was asked to and does not, whyNot says why.
func (r *Relay) VoicePath() (inKernel bool, whyNot string) {
	switch {
	case r.kernelRefusal != nil:
		return false, r.kernelRefusal.Error()
	case r.kernel == nil:
		return false, ""
	}
	fault := r.kernel.Fault()
	return fault == "", fault
}

// kernelPlan sorts one packet's listeners into runs that the kernel can serve. Its memory is kept from packet to packet.
type kernelPlan struct {
	runs     []run
	position map[likeness]int
	served   []bool       // by a member's place in the whole roster
	hops     []kernel.Hop // of a group, until they are settled

	// The datagram that is being sent.
	batch  *batch
	socket *socket
	send   func() // bound once because each binding allocates

	rest    roster
	members []member // of rest
}

// likeness is what listeners have in common whose packets differ only in address and ports. The class is part of it
// because it also chooses the device's queue.
type likeness struct {
	hop                kernel.Hop
	class, payloadType uint8
}

type run struct {
	likeness
	targets   []kernel.Target
	listeners []listener
}

type listener struct {
	ports *portSet
	place int
}

var kernelPlans = sync.Pool{New: func() any {
	p := &kernelPlan{position: map[likeness]int{}}
	p.send = func() { p.batch.send(p.socket) }
	return p
}}

func newKernelPlan() *kernelPlan { return kernelPlans.Get().(*kernelPlan) }

func (p *kernelPlan) release() { kernelPlans.Put(p) }

// copy serves the listeners that it can through an empty batch, and gives the other members, until release.
func (p *kernelPlan) copy(r *Relay, b *batch, members roster, v voice, to audience) roster {
	if len(v.packet) < kernel.MinPayload {
		return members
	}
	p.sort(r.kernel, members, v, to)
	p.batch = b
	for i := range p.runs {
		run := &p.runs[i]
		for first := 0; first+1 < len(run.targets); first += kernel.MaxTargets {
			p.serve(r, run, first, min(first+kernel.MaxTargets, len(run.targets)), v)
		}
	}
	return p.unserved(members)
}

// takesAsItIs reports whether a listener's copy has the packet's own payload.
func (m *member) takesAsItIs(v voice) bool {
	return m.keys == nil && m.format.endToEnd == v.endToEnd && (v.endToEnd || m.format.octetAligned == v.octetAligned)
}

func (p *kernelPlan) sort(copier *kernel.Copier, members roster, v voice, to audience) {
	p.runs, p.served = p.runs[:0], p.served[:0]
	clear(p.position)
	var current *run
	for _, group := range members {
		for i, hop := range p.hopsOf(copier, group) {
			m := &group.members[i]
			p.served = append(p.served, false)
			if hop == (kernel.Hop{}) || !to.includes(m, v) || !m.takesAsItIs(v) {
				continue
			}
			if like := (likeness{hop, m.class, m.format.payloadType}); current == nil || current.likeness != like {
				current = p.runOf(like)
			}
			current.targets = append(current.targets, kernel.Target{To: m.audio, From: group.ports.audio.port})
			current.listeners = append(current.listeners, listener{group.ports, len(p.served) - 1})
		}
	}
}

// groupHops has the hop of each of a group's members, which saves a look-up for every copy.
type groupHops struct {
	version uint64
	hops    []kernel.Hop
}

func (p *kernelPlan) hopsOf(copier *kernel.Copier, group portGroup) []kernel.Hop {
	version := copier.Version()
	if known := group.hops.Load(); known != nil && known.version == version {
		return known.hops
	}
	p.hops = p.hops[:0]
	all := true
	for i := range group.members {
		hop, settled := kernel.Hop{}, true
		if m := &group.members[i]; m.audio.IsValid() && m.keys == nil {
			hop, settled = copier.Hop(m.audio.Addr())
		}
		p.hops, all = append(p.hops, hop), all && settled
	}
	if all {
		group.hops.Store(&groupHops{version, slices.Clone(p.hops)})
	}
	return p.hops
}

func (p *kernelPlan) runOf(like likeness) *run {
	i, ok := p.position[like]
	if !ok {
		i, p.position[like] = len(p.runs), len(p.runs)
		p.runs = slices.Grow(p.runs, 1)[:i+1]
		p.runs[i] = run{like, p.runs[i].targets[:0], p.runs[i].listeners[:0]}
	}
	return &p.runs[i]
}

// serve sends the first of a part of a run its packet, and has the kernel copy that to the others.
func (p *kernelPlan) serve(r *Relay, run *run, first, end int, v voice) {
	targets, listeners := run.targets[first:end], run.listeners[first:end]
	packet := p.batch.add(targets[0].To, run.class, v.packet)
	if !v.endToEnd {
		packet[1] = packet[1]&rtpMarker | run.payloadType&^rtpMarker
	}
	ports := listeners[0].ports
	p.socket = ports.audio
	if failed, taken := r.kernel.Copy(kernel.Job{Socket: ports.audioID, Hop: run.hop, Payload: packet, Targets: targets}, p.send); taken {
		r.metrics.copiedInKernel(len(targets)-1, failed)
	} else {
		r.metrics.kernelMisses.Inc()
		listeners = listeners[:1]
	}
	for _, l := range listeners {
		p.served[l.place] = true
	}
}

func (p *kernelPlan) unserved(members roster) roster {
	served := p.served
	p.rest, p.members = p.rest[:0], p.members[:0]
	for _, group := range members {
		start := len(p.members)
		for i := range group.members {
			if !served[i] {
				p.members = append(p.members, group.members[i])
			}
		}
		served = served[len(group.members):]
		p.rest = append(p.rest, portGroup{ports: group.ports, members: p.members[start:]})
	}
	return p.rest
}
