package heap

import (
	"runtime"
	"slices"
	"testing"
	"time"
)

const mib = 1 << 20

func TestASmallHeapGetsItsHeadroom(t *testing.T) {
	for live, want := range map[int64]int{0: 400, 16 * mib: 200, 32 * mib: 100, 500 * mib: 100} {
		if got := percent(live); got != want {
			t.Errorf("with %d MiB live: got %d%%, want %d%%", live/mib, got, want)
		}
	}
}

func TestMemoryIsGivenBackAfterABurstAndOnceMore(t *testing.T) {
	for _, c := range []struct {
		name        string
		live, spare int64
		busyUntil   int
		want        []int
	}{
		{"little to gain", 400 * mib, 40 * mib, 10, nil},
		{"small", 20 * mib, 30 * mib, 10, []int{15, 50}},
		{"large", 400 * mib, 300 * mib, 10, []int{50, 91}},
		{"never calm", 20 * mib, 30 * mib, 200, nil},
	} {
		var tidy tidier
		var got []int
		s := state{live: c.live, spare: c.spare}
		for second := range 200 {
			if second <= c.busyUntil {
				s.collections++
			}
			if tidy.due(s, time.Unix(int64(second), 0)) {
				got, s.spare = append(got, second), 0
				s.collections++
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: given back at %v s, want %v", c.name, got, c.want)
		}
	}
}

func TestTheRuntimeIsRead(t *testing.T) {
	before, kept := read(), make([]byte, 16*mib)
	runtime.GC()
	if got := read(); got.live < 16*mib || got.spare < 0 || got.collections <= before.collections {
		t.Errorf("with 16 MiB kept, %+v follows %+v", got, before)
	}
	runtime.KeepAlive(kept)
}
