package media

import (
	"slices"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// historySize is how many packets of voice and floor messages a call keeps: 5 s of speech in single frames.
const historySize = 256

// reception is whether a leg gets its call from a multicast bearer. Relay.mu guards it.
type reception struct {
	since time.Time // when it left unicast; zero while it is to be there
	owed  time.Time // from when it is to be sent the history; zero unless it waits for that
}

// instead reports whether unicast is held back. That lasts until the replay, which nothing newer may overtake.
func (r reception) instead() bool { return !r.since.IsZero() || !r.owed.IsZero() }

// LeaveUnicast stops the leg's copies of what goes on its call's subchannels.
func (l *Leg) LeaveUnicast() {
	l.relay.change(func() {
		if l.bearer.since.IsZero() {
			l.bearer.since = time.Now()
			l.publish()
		}
	})
}

// ReturnToUnicast starts them again, beginning with those that were held back in the last while. It does not wait.
func (l *Leg) ReturnToUnicast(missed time.Duration) {
	l.relay.change(func() {
		since, s := l.bearer.since, l.session
		if l.bearer.since = (time.Time{}); since.IsZero() || s == nil || !l.bearer.owed.IsZero() {
			return
		}
		if l.bearer.owed = time.Now().Add(-missed); since.After(l.bearer.owed) {
			l.bearer.owed = since
		}
		if s.returning = append(s.returning, l); len(s.returning) == 1 {
			go s.replayAll()
		}
	})
}

// history is the latest that a call's listeners on a bearer were not sent. Its lock is held while the others are sent
// it, so a leg that returns gets each packet once, and in order.
type history struct {
	mu      sync.Mutex
	entries [historySize]remembered
	next    int
}

type remembered struct {
	at     time.Time
	except []string
	voice  voice // without a packet for a floor message
	floor  mcpt.Message
}

// add gives the oldest entry for reuse, with its memory.
func (h *history) add() *remembered {
	e := &h.entries[h.next]
	h.next = (h.next + 1) % historySize
	e.at, e.except, e.voice.packet = time.Now(), e.except[:0], e.voice.packet[:0]
	return e
}

func (h *history) addVoice(v voice, talker string) {
	e := h.add()
	e.except, e.voice = append(e.except, talker), voice{append(e.voice.packet, v.packet...), v.octetAligned, v.kind, v.endToEnd}
}

func (h *history) addFloor(m mcpt.Message, except []string) {
	e := h.add()
	e.except, e.floor = append(e.except, except...), m
}

// replayAll serves the returning legs one by one, so that live voice gets its turn between them.
func (s *Session) replayAll() {
	s.history.CompareAndSwap(nil, new(history))
	for more := true; more; {
		more = s.replayNext(s.history.Load())
	}
}

func (s *Session) replayNext(h *history) (more bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var owed time.Time
	var m member
	s.relay.change(func() {
		l := s.returning[0]
		s.returning = s.returning[1:]
		if more = len(s.returning) > 0; l.session != s {
			return
		}
		if m = l.member(); !l.retired {
			owed = l.bearer.owed
		}
		l.bearer.owed = time.Time{}
		l.publish()
	})
	if !owed.IsZero() && !s.relay.stale() {
		s.replay(h, m, owed)
	}
	return more
}

func (s *Session) replay(h *history, m member, since time.Time) {
	s.relay.metrics.replayed.Inc()
	alone := roster{newPortGroup(m.leg.ports, []member{m})}
	talks := func() bool { talkers := s.gate.talkers(); return slices.Contains(talkers[:2], m.id) }
	for i := range historySize {
		switch e := &h.entries[(h.next+i)%historySize]; {
		case e.at.Before(since) || slices.Contains(e.except, m.id):
		case len(e.voice.packet) > 0:
			s.copyVoice(alone, e.voice, audience{})
		case !talks(): // a talker has had its floor messages by unicast, and an old one would make it stop
			s.Send(m.id, e.floor)
		}
	}
}
