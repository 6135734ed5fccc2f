package overload

import "time"

// Recent remembers entries for a time, within a size: when that is reached, the older half is forgotten early.
// Its two generations let old entries go without a timer or a search.
type Recent[K comparable, V any] struct {
	keep    time.Duration
	maxSize int

	current, before map[K]remembered[V]
	size            int // of current
	rotated         time.Time
	// currentUntil and beforeUntil are when the last entry of each expires.
	currentUntil, beforeUntil int64
}

type remembered[V any] struct {
	value V
	until int64
}

// NewRecent returns an empty memory. The unit of maxSize is that of the sizes given to Put.
func NewRecent[K comparable, V any](keep time.Duration, maxSize int) *Recent[K, V] {
	return &Recent[K, V]{keep: keep, maxSize: maxSize}
}

// Put remembers a value. Its size counts only if its key is new.
func (r *Recent[K, V]) Put(key K, value V, size int, now time.Time) {
	if r.current == nil || r.size+size > r.maxSize/2 || now.Sub(r.rotated) > r.keep {
		r.current, r.before, r.size, r.rotated = map[K]remembered[V]{}, r.current, 0, now
		r.beforeUntil = r.currentUntil
	}
	if _, known := r.current[key]; !known {
		r.size += size
	}
	until := sinceStart(now) + int64(r.keep)
	r.current[key], r.currentUntil = remembered[V]{value, until}, max(r.currentUntil, until)
}

// Expire frees each generation that has run out. Without it the last of a burst would stay until the next.
func (r *Recent[K, V]) Expire(now time.Time) {
	if sinceStart(now) > r.beforeUntil {
		r.before = nil
	}
	if sinceStart(now) > r.currentUntil {
		r.current = nil
	}
}

// Get gives what is remembered for a key.
func (r *Recent[K, V]) Get(key K, now time.Time) (value V, found bool) {
	entry, found := r.current[key]
	if !found {
		entry, found = r.before[key]
	}
	if !found || sinceStart(now) > entry.until {
		return value, false
	}
	return entry.value, true
}

var start = time.Now()

// sinceStart is a third of a Time's size, and is as deaf to changes of the wall clock.
func sinceStart(t time.Time) int64 { return int64(t.Sub(start)) }
