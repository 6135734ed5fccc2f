package load

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// patience is how long anything may take beyond its own length. It is five times the longest limit.
	patience = 5 * time.Second
	// minMembers are a talker, a listener and a latecomer.
	minMembers = 3
	maxRate    = 100_000
)

var errTooSlow = errors.New("no outcome in time")

// Model says what users do. A call is made by a member of an idle group, who asks for the floor with it and talks.
// Other members then talk in turn, and the call runs out.
type Model struct {
	Bursts       int           // in a call
	Burst, Pause time.Duration // a burst's length, and the silence after it
	HangTime     time.Duration // the groups'
	LateEntries  float64       // the share of calls that a member enters by affiliating, in the first burst
	Reregister   time.Duration // how often each radio registers again; 0: only when it must
	Alerts       float64       // a second, each in an idle group and cancelled once all its members have it
}

// Check says what is wrong with a model.
func (m Model) Check() error {
	switch {
	case m.Bursts < 1 || m.Bursts > 100:
		return fmt.Errorf("a call must have 1 to 100 bursts, not %d", m.Bursts)
	case m.Burst < 10*FrameTime || m.Burst > 25*time.Second:
		return fmt.Errorf("a burst must last 200ms to 25s, not %s", m.Burst)
	case m.Pause < 0 || m.Pause > m.HangTime/2:
		return fmt.Errorf("a pause must last 0s to %s, half the groups' hang time, not %s", m.HangTime/2, m.Pause)
	case !(m.LateEntries >= 0 && m.LateEntries <= 1):
		return fmt.Errorf("the share of calls with a late entry must be 0 to 1, not %g", m.LateEntries)
	case m.Reregister != 0 && m.Reregister < time.Second:
		return fmt.Errorf("radios may register again once a second at most, not every %s", m.Reregister)
	case !(m.Alerts >= 0 && m.Alerts <= maxRate):
		return fmt.Errorf("there must be 0 to %d alerts a second, not %g", maxRate, m.Alerts)
	}
	return nil
}

// CheckRate says what is wrong with a number of calls a second.
func CheckRate(rate float64) error {
	if !(rate >= 0.001 && rate <= maxRate) {
		return fmt.Errorf("there must be 0.001 to %d calls a second, not %g", maxRate, rate)
	}
	return nil
}

// Length is how long a call keeps its group busy.
func (m Model) Length() time.Duration {
	return time.Duration(m.Bursts)*(m.Burst+m.Pause) - m.Pause + m.HangTime
}

func (m Model) String() string {
	text := fmt.Sprintf("calls of %d bursts of %s, %s apart, %g%% with a late entry", m.Bursts, m.Burst, m.Pause, 100*m.LateEntries)
	if m.Reregister > 0 {
		text += fmt.Sprint("; each radio registers every ", m.Reregister)
	}
	if m.Alerts > 0 {
		text += fmt.Sprintf("; %g alerts a second", m.Alerts)
	}
	return text
}

// Group is a group and its radios, which are affiliated to it alone.
type Group struct {
	ID      string
	Members Radios
}

// Traffic offers a model's traffic to a server, one Offer at a time.
type Traffic struct {
	// Measuring, if set, is called when a step's measuring begins, and what it gives when that ends.
	Measuring func() (end func())

	fleet   *Fleet
	model   Model
	idle    chan Group
	turn    atomic.Int64 // of the radio that registers next
	waiting sync.Map     // by a group's ID, the channel for the arrivals of its alert
}

// NewTraffic takes over the fleet's OnMessage. The radios must be registered, and affiliated to their groups.
func NewTraffic(f *Fleet, groups []Group, model Model) (*Traffic, error) {
	t := &Traffic{fleet: f, model: model, idle: make(chan Group, len(groups))}
	for _, n := range rand.Perm(len(groups)) {
		if len(groups[n].Members) < minMembers {
			return nil, fmt.Errorf("a group needs at least %d members, and %s has %d", minMembers, groups[n].ID, len(groups[n].Members))
		}
		t.idle <- groups[n]
	}
	if len(groups) == 0 {
		return nil, errors.New("there is no group to call")
	}
	f.OnMessage(t.onMessage)
	return t, model.Check()
}

// step is one Offer. What begins while it is measuring counts, however late it ends.
type step struct {
	*Traffic
	measuring, over atomic.Bool
	running         sync.WaitGroup

	access, endToEnd, lastHears, lateEntry, lateShare, alert, registration Histogram
	calls, blocked, owed, lost                                             atomic.Int64

	mu       sync.Mutex
	failures map[string]int64
}

// Offer starts so many calls a second, at random times and whatever the server does. It measures for a time, after the
// length of one call in which the load builds up, and returns when the calls have ended.
func (t *Traffic) Offer(ctx context.Context, rate float64, lasting time.Duration) Report {
	s := &step{Traffic: t, failures: map[string]int64{}}
	arriving, stop := context.WithCancel(ctx)
	s.arrive(arriving, rate, func() { s.inIdleGroup(func(g Group) { s.converse(ctx, g) }) })
	s.arrive(arriving, t.model.Alerts, func() { s.inIdleGroup(func(g Group) { s.raiseAlert(ctx, g) }) })
	if every := t.model.Reregister; every > 0 {
		s.arrive(arriving, float64(len(t.fleet.Radios))/every.Seconds(), func() { s.reregister(ctx) })
	}
	sleep(ctx, t.model.Length())
	report := s.measure(ctx, lasting)
	stop()
	s.over.Store(true)
	s.running.Wait()
	s.complete(&report, rate)
	return report
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// arrive starts something at the times of a Poisson process. If it falls behind it catches up, and counts that as lag.
func (s *step) arrive(ctx context.Context, rate float64, start func()) {
	if rate == 0 {
		return
	}
	s.running.Go(func() {
		for due := time.Now(); ; {
			due = due.Add(time.Duration(min(rand.ExpFloat64()/rate, 1e6) * float64(time.Second)))
			if sleep(ctx, time.Until(due)); ctx.Err() != nil {
				return
			}
			s.fleet.Lag.Add(time.Since(due))
			s.running.Go(start)
		}
	})
}

func (s *step) inIdleGroup(use func(Group)) {
	select {
	case g := <-s.idle:
		use(g)
		s.idle <- g
	default:
		if s.measuring.Load() {
			s.blocked.Add(1)
		}
	}
}

// timed runs something that gives its own time, within patience, and reports whether it worked.
func (s *step) timed(ctx context.Context, what string, times *Histogram, do func(context.Context) (time.Duration, error)) bool {
	counted := s.measuring.Load()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	took, err := do(ctx)
	if err == nil && counted && times != nil {
		times.Add(took)
	}
	return s.check(what, err)
}

// check counts a failure, whenever in the step it comes.
func (s *step) check(what string, err error) bool {
	switch {
	case err == nil:
		return true
	case errors.Is(err, context.Canceled):
		return false
	case errors.Is(err, context.DeadlineExceeded):
		err = errTooSlow
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	text := what + ": " + err.Error()
	if s.failures[text] == 0 && len(s.failures) >= maxKinds {
		text = what + ": and others"
	}
	s.failures[text]++
	return false
}

func (s *step) reregister(ctx context.Context) {
	r := s.fleet.Radios[s.turn.Add(1)%int64(len(s.fleet.Radios))]
	s.timed(ctx, "registering again", &s.registration, func(ctx context.Context) (time.Duration, error) {
		start := time.Now()
		err := r.Register(ctx)
		return time.Since(start), err
	})
}

// Search shapes a search for capacity.
type Search struct {
	From    float64       // calls a second
	Lasting time.Duration // of each step's measuring
	Halving int           // steps between the last load that held and the first that did not
}

// rise is each step's load over that of the one before.
const rise = 1.5

// FindCapacity offers rising loads until one does not hold, and then narrows the gap. It gives the highest load that
// held, which is 0 if the first did not.
func (t *Traffic) FindCapacity(ctx context.Context, search Search, each func(Report)) float64 {
	return search.run(func(rate float64) bool {
		report := t.Offer(ctx, rate, search.Lasting)
		if ctx.Err() != nil {
			return false
		}
		each(report)
		return report.Held()
	})
}

func (s Search) run(holds func(rate float64) bool) (capacity float64) {
	beyond := s.From
	for beyond <= maxRate && holds(beyond) {
		capacity, beyond = beyond, beyond*rise
	}
	for n := 0; n < s.Halving && capacity > 0; n++ {
		if middle := math.Sqrt(capacity * beyond); holds(middle) {
			capacity = middle
		} else {
			beyond = middle
		}
	}
	return capacity
}
