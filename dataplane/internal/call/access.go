package call

import (
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kpi"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// stopwatch times one call's floor requests at their radios' pod, so the way to the owner and back is included, and
// one clock is enough. Its methods are safe from any goroutine.
type stopwatch struct {
	mu      sync.Mutex
	waiting map[string]asking // by leg
}

// asking is a request that has had no answer: when it came, and when it was last repeated.
type asking struct{ first, last time.Time }

// abandoned reports that the radio has given up, so that what comes now has nothing to do with this request.
func (a asking) abandoned(now time.Time) bool { return now.Sub(a.last) > answerLimit }

// received takes a radio's message.
func (s *stopwatch) received(leg string, m mcpt.Type, now time.Time) {
	if m == mcpt.Release {
		s.forget(leg)
	}
	if m != mcpt.Request {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = map[string]asking{}
	}
	a, repeated := s.waiting[leg]
	if !repeated || a.abandoned(now) {
		a.first = now
	}
	s.waiting[leg] = asking{a.first, now}
}

// sent takes a message to a radio, and gives the access time if it grants a request that was not told to queue.
func (s *stopwatch) sent(leg string, m mcpt.Type, now time.Time) (took time.Duration, granted bool) {
	if m != mcpt.Granted && m != mcpt.Deny && m != mcpt.QueuePositionInfo {
		return 0, false
	}
	a, asked := s.forget(leg)
	return now.Sub(a.first), asked && m == mcpt.Granted && !a.abandoned(now)
}

func (s *stopwatch) forget(leg string) (a asking, asked bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a, asked = s.waiting[leg]
	delete(s.waiting, leg)
	return a, asked
}

// timeAccess is told of each floor message that was sent to one radio.
func (a *actor) timeAccess(leg string, m mcpt.Message) {
	if took, granted := a.requests.sent(leg, m.Type, time.Now()); granted {
		atIndicated(a.calls.access, m.Indicator).Took(took)
	}
}

func atIndicated(levels kpi.Levels, indicator mcpt.Indicator) kpi.Timer {
	switch {
	case indicator&mcpt.Emergency != 0:
		return levels.Emergency
	case indicator&mcpt.ImminentPeril != 0:
		return levels.ImminentPeril
	}
	return levels.Normal
}
