package login

import (
	"crypto/sha256"
	"encoding/binary"
	"time"
)

// key stands for a text of any length, at every pod. The hash is a strong one, or a guesser could aim at another's key.
type key uint64

func keyOf(fields ...string) key {
	text := make([]byte, 0, 256)
	for _, field := range fields {
		text = append(binary.AppendUvarint(text, uint64(len(field))), field...)
	}
	sum := sha256.Sum256(text)
	return key(binary.BigEndian.Uint64(sum[:]))
}

// evictionSample is among how many entries a full table looks for the one to drop.
const evictionSample = 16

// deadlines is a table of bounded size. When it is full it drops what is nearly over, so a flood of small debts does
// not clear a large one.
type deadlines struct {
	limit int
	due   map[key]deadline
}

// deadline is in Unix nanoseconds.
type deadline struct{ set, due int64 }

func newDeadlines(limit int) deadlines { return deadlines{limit, map[key]deadline{}} }

// left is zero for what is over or unknown, and for what was set in the future of a clock that has since gone far back.
func (d deadlines) left(k key, now time.Time) time.Duration {
	entry := d.due[k]
	if time.Duration(entry.set-now.UnixNano()) > time.Minute {
		return 0
	}
	return max(time.Duration(entry.due-now.UnixNano()), 0)
}

func (d deadlines) set(k key, now time.Time, left time.Duration) {
	if _, known := d.due[k]; !known && len(d.due) >= d.limit {
		d.evict(now)
	}
	d.due[k] = deadline{now.UnixNano(), now.Add(left).UnixNano()}
}

func (d deadlines) evict(now time.Time) {
	var soonest key
	seen := 0
	for k := range d.due { // from a random place
		if seen == 0 || d.left(k, now) < d.left(soonest, now) {
			soonest = k
		}
		if seen++; seen == evictionSample {
			break
		}
	}
	delete(d.due, soonest)
}
