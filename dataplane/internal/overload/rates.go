package overload

import "time"

const (
	// Burst is for how long a rate may be saved up.
	Burst = 5 * time.Second
	// maxSenders bounds those that are tracked. One that is forgotten for it has a full burst again.
	maxSenders = 1 << 18
)

// Rates holds many senders to a rate each. A rate.Limiter for each would take five times the memory.
type Rates[K comparable] struct {
	paidUntil *Recent[K, int64]
}

// NewRates returns rates of which none has been used.
func NewRates[K comparable]() Rates[K] { return Rates[K]{NewRecent[K, int64](Burst, maxSenders)} }

// Allow reports whether a sender may have n more. What is refused does not count.
func (r Rates[K]) Allow(sender K, n, perSecond int, now time.Time) bool {
	at := sinceStart(now)
	until, tracked := r.paidUntil.Get(sender, now)
	if !tracked || until < at {
		until = at
	}
	if until += int64(n) * int64(time.Second) / int64(perSecond); until-at > int64(Burst) {
		return false
	}
	r.paidUntil.Put(sender, until, 1, now)
	return true
}

// Expire frees the senders who have their full burst again.
func (r Rates[K]) Expire(now time.Time) { r.paidUntil.Expire(now) }

// Expire frees what the gate need no longer remember.
func (g *Gate[T]) Expire(now time.Time) { g.rates.Expire(now) }
