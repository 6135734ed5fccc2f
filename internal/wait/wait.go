// Package wait has the pause of every loop that a context ends.
package wait

import (
	"context"
	"time"
)

// For waits for d, and reports false if ctx ends first.
func For(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

var epoch = time.Now()

// UntilBeat is the time to the next multiple of period on a clock that the whole process shares. Periodic work that
// goes by it shares its wake-ups, each of which costs more than the work.
func UntilBeat(period time.Duration) time.Duration {
	return period - (time.Since(epoch)%period+period)%period // a test's clock may be before the epoch
}

// Beat is For until the next beat.
func Beat(ctx context.Context, period time.Duration) bool { return For(ctx, UntilBeat(period)) }
