package call

import (
	"crypto/rand"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// backlogLimit is how many events may wait for one call before those from radios, which repeat them, are dropped.
const backlogLimit = 1 << 15

// actor runs one call's events in order, on a goroutine that exists only while there are some. So a call that sends
// to thousands of radios holds up neither another call nor the socket or mesh stream that they share.
// It is its edge's world, and its media session's Handler.
type actor struct {
	Events
	calls *Calls
	edge  *edge
	media atomic.Pointer[media.Session]

	requests stopwatch

	// The call keeps the time that it began with, so that its timers do not jump if the pod's clock is set.
	born, bornShared time.Time
	timer            *time.Timer
	wakesAt          time.Time

	unflushed []pod.ID // those that were sent something since the last flush
	hurried   bool
	notes     []Note

	mailbox []func(*edge) // with busy, guarded by calls.mu
	busy    bool
}

func newActor(c *Calls, call string) *actor {
	a := &actor{Events: c.config.Events, calls: c, born: time.Now(), bornShared: c.config.Now()}
	a.edge = newEdge(a, call, c.config.Self, c.live)
	if c.config.Noted != nil {
		a.edge.noted = a.noted
	}
	return a
}

func (a *actor) now() time.Time { return a.bornShared.Add(time.Since(a.born)) }

// enqueue needs calls.mu.
func (a *actor) enqueue(event func(*edge)) {
	a.mailbox = append(a.mailbox, event)
	if !a.busy {
		a.busy = true
		a.calls.running.Go(a.run)
	}
}

func (a *actor) run() {
	for events := a.take(); len(events) > 0; events = a.take() {
		for _, event := range events {
			a.edge.step(a.now(), event)
		}
		a.finish()
	}
}

// finish follows a run of events.
func (a *actor) finish() {
	a.flush()
	a.tellNotes()
	a.setTimer()
}

func (a *actor) flush() {
	for _, to := range a.unflushed {
		a.calls.config.Flush(to)
	}
	a.unflushed = a.unflushed[:0]
}

// take empties the mailbox. If it was empty the goroutine is done.
func (a *actor) take() []func(*edge) {
	a.calls.mu.Lock()
	defer a.calls.mu.Unlock()
	events := a.mailbox
	if a.mailbox = nil; len(events) == 0 {
		a.rest()
	}
	return events
}

// rest needs calls.mu. It is the end of the actor of a call that is long over.
func (a *actor) rest() {
	if a.busy = false; a.edge.idle() {
		delete(a.calls.actors, a.edge.call)
	}
}

// setTimer lets a timer stand that is too early: a talker puts its deadline off four times a second.
func (a *actor) setTimer() {
	deadline := a.edge.deadline()
	if deadline.Equal(a.wakesAt) || !a.wakesAt.IsZero() && deadline.After(a.wakesAt) {
		return
	}
	a.stopTimer()
	if a.wakesAt = deadline; !deadline.IsZero() {
		a.timer = time.AfterFunc(deadline.Sub(a.now()), func() {
			a.calls.config.Paused.WhenCaughtUp(func() { a.calls.post(a.edge.call, a.wake) })
		})
	}
}

func (a *actor) wake(e *edge) {
	a.wakesAt = time.Time{}
	e.tick()
}

func (a *actor) stopTimer() {
	if a.timer != nil {
		a.timer.Stop()
	}
}

func (a *actor) stop() {
	a.stopTimer()
	a.closeVoice()
	if a.edge.owner != nil {
		a.calls.owned.Dec()
	}
}

// mute is safe from any goroutine.
func (a *actor) mute(leg string) {
	if s := a.media.Load(); s != nil {
		s.Remove(leg)
	}
}

func (a *actor) Floor(leg string, m mcpt.Message) {
	a.count(m)
	a.requests.received(leg, m.Type, time.Now())
	a.fromRadio(Message{Kind: kindFloor, Leg: leg, Floor: m})
}

func (a *actor) Media(leg string, _ uint32) { a.fromRadio(Message{Kind: kindMedia, Leg: leg}) }

func (a *actor) Learnt(leg string) { a.fromRadio(Message{Kind: kindLearnt, Leg: leg}) }

func (a *actor) fromRadio(m Message) {
	var now bool
	a.calls.mu.Lock()
	switch {
	case a.calls.actors[a.edge.call] != a:
	case m.Urgent() && a.reserve():
		now = true
	case len(a.mailbox) >= backlogLimit:
		a.calls.overflows.Inc()
	default:
		queued := m // so that only this way allocates
		a.enqueue(func(e *edge) { e.fromRadio(queued) })
	}
	if a.calls.mu.Unlock(); now {
		a.hurry(func(e *edge) { e.fromRadio(m) })
	}
}

func (a *actor) count(m mcpt.Message) { a.calls.floorMessages.WithLabelValues(m.Type.String()).Inc() }

func (a *actor) send(to pod.ID, m Message) {
	if a.calls.config.Send(to, m); !slices.Contains(a.unflushed, to) {
		a.unflushed = append(a.unflushed, to)
	}
}

func (a *actor) settings() Settings { return a.calls.config.Settings(a.edge.call) }

func (a *actor) summarize(s *Summary) { a.calls.config.Summarize(a.edge.call, s) }

func (a *actor) answered() {
	if answered := a.calls.config.Answered; answered != nil {
		answered(a.edge.call)
	}
}

func (a *actor) onBearers(m mcpt.Message) { a.calls.config.Relay.FloorOnBearers(a.edge.call, m) }

func (*actor) newSessionID() string { return rand.Text() }

func (a *actor) owning(now bool) {
	if now {
		a.calls.owned.Inc()
	} else {
		a.calls.owned.Dec()
		if resigned := a.calls.config.Resigned; resigned != nil {
			resigned(a.edge.call)
		}
	}
	a.calls.config.Log.Debug("call ownership changed", "call", a.edge.call, "term", a.edge.term.N, "owner", now)
}

func (a *actor) voice() voice {
	if a.media.Load() == nil {
		a.media.Store(a.calls.config.Relay.NewSession(a.edge.call, a))
	}
	return countedSession{a.media.Load(), a}
}

func (a *actor) closeVoice() {
	if s := a.media.Swap(nil); s != nil {
		s.Close()
	}
}

type countedSession struct {
	*media.Session
	actor *actor
}

func (s countedSession) Send(id string, m mcpt.Message) {
	s.Session.Send(id, m)
	s.actor.timeAccess(id, m)
	s.actor.count(m)
}

func (s countedSession) Broadcast(m mcpt.Message, except ...string) {
	s.actor.flush() // first, so that the other pods tell their radios while this one does
	s.Session.Broadcast(m, except...)
	s.actor.count(m)
}
