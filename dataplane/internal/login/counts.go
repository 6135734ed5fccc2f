package login

import "time"

const (
	// maxNonces is how many nonces one generation holds.
	maxNonces = 1 << 18
	// reordering is how far below a nonce's highest count another may still arrive.
	reordering = 64
)

// counts are those that were used with each nonce, in two generations, so that old ones are dropped without a search.
type counts struct {
	limit            int
	used, usedBefore map[key]window
	rotated          time.Time
	// forgotten is the time up to which a nonce that has no record may have had one.
	forgotten time.Time
}

// window has a bit for the highest count, and one for each of those below it.
type window struct {
	highest int
	seen    uint64
}

// spend reports whether a count is unused. Beyond its limit it makes nonces stale early, and never takes one twice.
func (c *counts) spend(nonce key, issued time.Time, count int, now time.Time) bool {
	switch {
	case now.Sub(c.rotated) > 2*NonceLifetime: // what is dropped has expired
		c.used, c.usedBefore, c.rotated = map[key]window{}, c.used, now
	case len(c.used) >= c.limit:
		if len(c.usedBefore) > 0 {
			c.forgotten = c.rotated
		}
		c.used, c.usedBefore, c.rotated = map[key]window{}, c.used, now
	}
	if now.Before(c.forgotten) { // the clock was set back, which must not refuse everybody until it has caught up
		c.forgotten = now
	}
	w, known := c.used[nonce]
	if !known {
		w, known = c.usedBefore[nonce]
	}
	switch behind := w.highest - count; {
	case !known && !issued.After(c.forgotten):
		return false
	case behind < 0:
		w = window{highest: count, seen: w.seen<<-behind | 1}
	case behind >= reordering || w.seen>>behind&1 == 1:
		return false
	default:
		w.seen |= 1 << behind
	}
	c.used[nonce] = w
	return true
}
