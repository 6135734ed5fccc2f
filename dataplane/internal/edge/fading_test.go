package edge

import (
	"maps"
	"strconv"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

func TestWhatIsKeptOfGoneDevicesIsBounded(t *testing.T) {
	f, start := newFading[int](time.Hour), time.Now()
	f.put("old", 1, start)
	f.put("again", 2, start)
	f.put("again", 3, start.Add(time.Minute))
	later := start.Add(time.Hour)
	if _, kept := f.get("old", later); kept {
		t.Error("an entry outlives its time")
	}
	f.put("new", 4, later)
	if got := maps.Collect(f.all(later)); !maps.Equal(got, map[device.ID]int{"again": 3, "new": 4}) || len(f.entries) != 2 {
		t.Errorf("it has %v of %d", got, len(f.entries))
	}
	for n := range maxFading {
		f.put(device.ID(strconv.Itoa(n)), n, later)
	}
	if _, kept := f.get("new", later); kept || len(f.entries) != maxFading {
		t.Errorf("it has %d", len(f.entries))
	}
}
