// Package media is a pod's RTP and floor control sockets. It tells legs apart by address, copies the floor holder's
// voice to the listeners and the other pods, and carries floor messages without judging them.
//
// Locks are taken in this order: socket.reading, history.mu, Relay.mu, one of outbox.mu, gate.mu and copier.mu, then a stream's keys.
// Only the first is held while a Handler runs, and no exported method takes it.
package media

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kernel"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/pause"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Config is what a Relay needs from its pod.
type Config struct {
	Bind                netip.Addr // unset or "::": every address of both families
	FirstPort, LastPort uint16     // 0, 0: any free ports
	// Advertise is the IP in the pod's SDP, and OtherPorts are its UDP ports for SIP and the mesh. No media goes there.
	Advertise  netip.Addr
	OtherPorts []uint16
	// SendVoice hands one frame to the mesh for these other pods. It does not block, allocate or keep its arguments.
	SendVoice func(to []pod.ID, frame []byte)
	Metrics   prometheus.Registerer
	// Paused silences the relay while the pod may be behind its peers. It may be nil.
	Paused *pause.Watch
	// Kernel asks for voice to be copied by eBPF. VoicePathChanged, if set, is called when VoicePath has another answer.
	Kernel           bool
	VoicePathChanged func()
}

// Relay serves all the legs of one pod. Its methods, and those of its legs and sessions, are safe from any goroutine.
type Relay struct {
	bind      netip.Addr
	sendVoice func(to []pod.ID, frame []byte)
	paused    *pause.Watch
	ssrc      uint32 // in floor messages to a leg that asked for no other
	metrics   *metrics
	readers   sync.WaitGroup
	// toGateways is nil until something is sent on a bearer, and subchannels while no call is on one.
	toGateways  atomic.Pointer[socket]
	subchannels atomic.Pointer[map[string][]Subchannel]
	failures    gatewayFailures
	// kernel is nil unless it was asked for, and did not refuse.
	kernel        *kernel.Copier
	kernelRefusal error

	// mu guards where packets go: the fields below, the address books, and the marked fields of Leg and Session.
	// A packet holds it for one look-up, never while it is sent.
	mu       sync.RWMutex
	closed   bool
	ports    []*portSet
	own      *ownSockets
	unopened []uint16 // the audio ports of the sets still to be had; 0 stands for any free port
	sessions map[string]*Session
	learnt   []membership // whose Handler is to be told, once mu is released, of a new floor address
}

var errClosed = errors.New("the media relay is closed")

// NewRelay checks the configuration. Ports open when legs need them.
func NewRelay(c Config) (*Relay, error) {
	unopened, err := audioPorts(c.FirstPort, c.LastPort)
	if err != nil {
		return nil, err
	}
	bind := c.Bind.Unmap()
	probe, err := listen(bind, 0)
	if err != nil {
		return nil, fmt.Errorf("the media address is unusable: %w", err)
	}
	probe.close()
	r := &Relay{
		bind:      bind,
		sendVoice: c.SendVoice,
		paused:    c.Paused,
		ssrc:      rand.Uint32(),
		metrics:   newMetrics(c.Metrics),
		unopened:  unopened,
		own:       newOwnSockets(c),
		sessions:  map[string]*Session{},
	}
	if c.Kernel {
		r.openKernel(c.VoicePathChanged)
	}
	return r, nil
}

// Close frees the ports and waits for their goroutines, so a Handler must not call it.
func (r *Relay) Close() {
	r.mu.Lock()
	r.closed = true
	ports := r.ports
	r.mu.Unlock()
	for _, set := range ports {
		set.close()
	}
	if s := r.toGateways.Load(); s != nil {
		s.close()
	}
	r.readers.Wait()
	if r.kernel != nil {
		r.kernel.Close()
	}
	r.metrics.portSets.Set(0)
}

// change edits the routing for a caller outside the package. That caller may hold a lock that its Handler takes, so
// handlers hear of new floor addresses from another goroutine.
func (r *Relay) change(edit func()) {
	if learnt := r.locked(edit); len(learnt) > 0 {
		go announce(learnt)
	}
}

// locked runs edit under mu, and gives the legs whose floor address it changed.
func (r *Relay) locked(edit func()) (learnt []membership) {
	r.mu.Lock()
	defer r.mu.Unlock()
	edit()
	learnt, r.learnt = r.learnt, nil
	return learnt
}

func announce(learnt []membership) {
	for _, m := range learnt {
		m.session.handler.Learnt(m.id)
	}
}

// stale reports, and counts, that a packet is not to be acted on or sent.
func (r *Relay) stale() bool {
	behind := r.paused.Behind() > 0
	if behind {
		r.metrics.drop(dropPaused)
	}
	return behind
}
