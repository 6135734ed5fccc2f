package load

import (
	"math"
	"math/bits"
	"sync/atomic"
	"time"
)

// Each doubling of a time has 2^precision buckets, so a percentile is at most 1.6% too high.
const precision = 6

// Histogram counts times, from any goroutine, in constant memory. The zero value is empty.
type Histogram struct {
	buckets [(64 - precision) << precision]atomic.Int64
	max     atomic.Int64
}

func bucketOf(d time.Duration) int {
	shift := max(0, bits.Len64(uint64(d))-precision-1)
	return shift<<precision + int(d>>shift)
}

// highestIn is the longest time that a bucket holds.
func highestIn(bucket int) time.Duration {
	shift := max(0, bucket>>precision-1)
	return time.Duration(uint64(bucket-shift<<precision+1)<<shift - 1)
}

// Add counts a time. Less than none, which a stepped clock can give, counts as none.
func (h *Histogram) Add(d time.Duration) {
	d = max(d, 0)
	for seen := h.max.Load(); int64(d) > seen && !h.max.CompareAndSwap(seen, int64(d)); {
		seen = h.max.Load()
	}
	h.buckets[bucketOf(d)].Add(1)
}

// Count is how many times were added.
func (h *Histogram) Count() (n int64) {
	for i := range h.buckets {
		n += h.buckets[i].Load()
	}
	return n
}

// Percentile goes by nearest rank, and is never too low. That of 100 is exact, and that of no times is 0.
func (h *Histogram) Percentile(p float64) time.Duration {
	rank := int64(math.Ceil(p * float64(h.Count()) / 100))
	for i := range h.buckets {
		if rank -= h.buckets[i].Load(); rank <= 0 {
			return min(highestIn(i), time.Duration(h.max.Load()))
		}
	}
	return time.Duration(h.max.Load())
}

// Reset empties it.
func (h *Histogram) Reset() {
	h.max.Store(0)
	for i := range h.buckets {
		h.buckets[i].Store(0)
	}
}
