package overload

import (
	"testing"
	"time"
)

func TestWhatHasExpiredIsLetGoWithNoFurtherPut(t *testing.T) {
	r, now := NewRecent[int, string](time.Minute, 100), time.Now()
	r.Put(1, "first", 1, now)
	r.Put(2, "second", 1, now.Add(50*time.Second))
	r.Put(3, "third", 1, now.Add(70*time.Second))
	for _, c := range []struct{ seconds, held int }{{109, 3}, {111, 1}, {129, 1}, {131, 0}} {
		if r.Expire(now.Add(time.Duration(c.seconds) * time.Second)); len(r.current)+len(r.before) != c.held {
			t.Errorf("after %d s it holds %v and %v, want %d entries", c.seconds, r.current, r.before, c.held)
		}
	}
}
