package call

import (
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kpi"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Calls routes events to the calls that a pod knows. Its methods are safe from any goroutine and never block.
type Calls struct {
	config        Config
	owned         prometheus.Gauge
	floorMessages *prometheus.CounterVec
	overflows     prometheus.Counter
	access        kpi.Levels

	mu      sync.Mutex // also guards each actor's mailbox
	actors  map[string]*actor
	live    []pod.ID // sorted, with this pod; never changed in place
	closed  bool
	running sync.WaitGroup
}

// New returns a pod's Calls, which knows of no peer yet.
func New(config Config) *Calls {
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.Flush == nil {
		config.Flush = func(pod.ID) {}
	}
	metrics := promauto.With(config.Metrics)
	return &Calls{
		config: config, actors: map[string]*actor{}, live: []pod.ID{config.Self},
		access: kpi.Access(config.Metrics, "floor_request"),
		owned:  metrics.NewGauge(prometheus.GaugeOpts{Name: "mcptt_calls", Help: "Calls that this pod owns."}),
		floorMessages: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "mcptt_floor_messages_total",
			Help: "Floor control messages from and to this pod's radios. One to all of a call's radios counts once.",
		}, []string{"type"}),
		overflows: metrics.NewCounter(prometheus.CounterOpts{
			Name: "mcptt_floor_overflows_total", Help: "Events from radios that were dropped because their call was too far behind.",
		}),
	}
}

// Close stops all work and tells nobody: the calls go on at the other pods. No event comes after it returns.
func (c *Calls) Close() {
	c.mu.Lock()
	actors := c.actors
	c.actors, c.closed = nil, true
	c.mu.Unlock()
	c.running.Wait()
	for _, a := range actors {
		a.stop()
	}
}

// Join asks for a place in a call. Exactly one Admitted or Dropped follows unless Leave comes first: within 5 s for a
// Member, and within 35 s for a Caller or during a Setup, or 65 s in a private call.
func (c *Calls) Join(j Join) { c.post(j.Call, func(e *edge) { e.join(j) }) }

// Upgrade is Update with an implicit floor request. An Admitted follows with the result, or Dropped if the leg is out.
func (c *Calls) Upgrade(call string, p Participant) { c.post(call, func(e *edge) { e.upgrade(p) }) }

// Update changes a participant's rights or rank.
func (c *Calls) Update(call string, p Participant) { c.post(call, func(e *edge) { e.update(p) }) }

// Leave takes a leg out or withdraws its Join. Its voice is cut before Leave returns.
func (c *Calls) Leave(call, leg string) {
	c.mu.Lock()
	a := c.actors[call]
	c.mu.Unlock()
	if a != nil {
		a.mute(leg)
		a.requests.forget(leg)
		c.post(call, func(e *edge) { e.leave(leg) })
	}
}

// Release forgets a leg that another pod has adopted. Its media gets voice until the adopter is in the call, and
// what that still receives is passed on until it is closed.
func (c *Calls) Release(call, leg string, adopter pod.ID) {
	c.post(call, func(e *edge) { e.release(leg, adopter) })
}

// Inviting says whether this pod has unanswered invitations. The Join of a radio that answered comes before the false.
func (c *Calls) Inviting(call string, pending bool) {
	c.post(call, func(e *edge) { e.setInviting(pending) })
}

// Reconfigure says that the call's Settings may have changed.
func (c *Calls) Reconfigure(call string) { c.post(call, (*edge).reconfigure) }

// Receive takes a message from another pod. It may call Config's functions before it returns.
func (c *Calls) Receive(from pod.ID, m Message) {
	event := func(e *edge) { e.receive(from, m) }
	if m.Urgent() {
		if a := c.reserve(m.Call); a != nil {
			a.hurry(event)
			return
		}
	}
	if m.Call != "" {
		c.post(m.Call, event)
	} else if m.Kind == kindHello {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.postToAll(event)
	}
}

// reserve gives a call's actor, if it can hurry.
func (c *Calls) reserve(call string) *actor {
	c.mu.Lock()
	defer c.mu.Unlock()
	if a := c.actors[call]; a != nil && a.reserve() {
		return a
	}
	return nil
}

// PeerUp says that a pod can be reached, for the first time or after messages may have been lost.
func (c *Calls) PeerUp(id pod.ID) {
	if c.setLive(id, true, (*edge).peerUp) {
		c.config.Send(id, Message{Kind: kindHello})
		c.config.Flush(id)
	}
}

// PeerDown says that a pod seems lost.
func (c *Calls) PeerDown(id pod.ID) { c.setLive(id, false, (*edge).peerDown) }

func (c *Calls) setLive(id pod.ID, up bool, event func(*edge, pod.ID, []pod.ID)) (applied bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed || id == c.config.Self {
		return false
	}
	live := withPod(c.live, id, up)
	c.live = live
	c.postToAll(func(e *edge) { event(e, id, live) })
	return true
}

// withPod is a sorted copy of pods, with id or without.
func withPod(pods []pod.ID, id pod.ID, in bool) []pod.ID {
	pods = slices.DeleteFunc(slices.Clone(pods), func(other pod.ID) bool { return other == id })
	if in {
		pods = append(pods, id)
		slices.Sort(pods)
	}
	return pods
}

func (c *Calls) post(call string, event func(*edge)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	a := c.actors[call]
	if a == nil {
		a = newActor(c, call)
		c.actors[call] = a
	}
	a.enqueue(event)
}

// postToAll needs c.mu.
func (c *Calls) postToAll(event func(*edge)) {
	for _, a := range c.actors {
		a.enqueue(event)
	}
}
