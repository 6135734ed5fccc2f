// Package login guards digest logins, of SIP and of XCAP alike: it issues nonces, takes each use of one only once,
// and throttles guessing. The pods share what they see, so none is a way round the others.
package login

import (
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// gatherFor is how long news waits for more, so that a flood of logins is no flood of messages.
const gatherFor = 10 * time.Millisecond

// Config joins a guard to the other pods. None of its functions blocks, and any goroutine calls them.
type Config struct {
	Self pod.ID
	// Secret gives what a pod signs its nonces with, or nil if that pod is down.
	Secret    func(pod.ID) []byte
	Now       func() time.Time
	Send      func(pod.ID, Message)
	Broadcast func(Message)
	Metrics   prometheus.Registerer
}

// Message is what guards tell each other.
type Message struct {
	// Spend asks the pod that issued a nonce whether a count is unused, and Spent is its answer.
	Spend  *spending `json:"spend,omitempty"`
	Spent  *spending `json:"spent,omitempty"`
	Logins *news     `json:"logins,omitempty"`
}

// Guard is one pod's. Its methods may be called from any goroutine, and do not block.
type Guard struct {
	config Config
	logins *prometheus.CounterVec
	warn   rate.Sometimes

	mu       sync.Mutex
	counts   counts
	asking   map[string]func(fresh bool) // those that wait for the issuer of their nonce
	throttle throttle
	unsent   *news
}

// New returns a guard that has seen nothing.
func New(c Config) *Guard {
	return &Guard{
		config: c, asking: map[string]func(bool){}, counts: counts{limit: maxNonces}, throttle: newThrottle(maxRecords),
		warn: rate.Sometimes{Interval: time.Minute},
		logins: promauto.With(c.Metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "mcptt_logins_total", Help: "Answers to a digest challenge, of SIP and XCAP, by outcome.",
		}, []string{"outcome"}),
	}
}

// Receive takes a peer's message.
func (g *Guard) Receive(from pod.ID, m Message) {
	if ask := m.Spend; ask != nil {
		g.config.Send(from, Message{Spent: &spending{Request: ask.Request, Fresh: g.spendOwn(ask.Nonce, ask.Count)}})
	}
	if m.Spent != nil {
		g.answer(m.Spent.Request, m.Spent.Fresh)
	}
	if m.Logins != nil {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.throttle.learn(*m.Logins, g.config.Now())
	}
}

// Judge calls check, which compares the password, unless the attempt is throttled. If that leaves it unproved, wait is
// zero for a plain refusal, and else how long the sender is throttled for. It does not depend on whether the user exists.
func (g *Guard) Judge(a Attempt, check func() bool) (proved bool, wait time.Duration) {
	g.mu.Lock()
	proved, wait, n := g.throttle.judge(a, check, g.config.Now())
	g.tell(n)
	g.mu.Unlock()
	switch {
	case proved:
		g.logins.WithLabelValues("accepted").Inc()
	case wait == 0:
		g.logins.WithLabelValues("refused").Inc()
	default:
		g.logins.WithLabelValues("throttled").Inc()
		// The name is left out: people type passwords there.
		g.warn.Do(func() { slog.Warn("logins are throttled after too many failures", "source", a.Source) })
	}
	return proved, wait
}

// Hears reports whether Judge would check the attempt's password.
func (g *Guard) Hears(a Attempt) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	open, _ := g.throttle.laneFor(a, g.config.Now())
	return open != nil
}

// tell needs mu.
func (g *Guard) tell(n news) {
	if len(n.Charges)+len(n.Homes) == 0 {
		return
	}
	if g.unsent == nil {
		g.unsent = &news{}
		time.AfterFunc(gatherFor, func() {
			g.mu.Lock()
			gathered := g.unsent
			g.unsent = nil
			g.mu.Unlock()
			g.config.Broadcast(Message{Logins: gathered})
		})
	}
	g.unsent.Charges, g.unsent.Homes = append(g.unsent.Charges, n.Charges...), append(g.unsent.Homes, n.Homes...)
}
