package dataplane

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/clock"
)

// skewVariable makes the machine's clock seem wrong, for tests: Linux has no way to do that for one process.
const skewVariable = "MCPTT_TEST_CLOCK_SKEW"

func newClock(metrics prometheus.Registerer) (*clock.Clock, error) {
	skew, err := time.ParseDuration(cmp.Or(os.Getenv(skewVariable), "0"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", skewVariable, err)
	}
	c := clock.New(func() time.Time { return time.Now().Add(skew) })
	promauto.With(metrics).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "mcptt_clock_skew_seconds", Help: "How far this machine's clock is ahead of the time that the pods go by.",
	}, func() float64 { return c.Skew().Seconds() })
	return c, nil
}

func (d *Dataplane) tellTime(ctx context.Context) {
	for sleep(ctx, clock.TellEvery) {
		d.mesh.Broadcast(envelope{Time: new(d.clock.Read())})
	}
}

// learnTime waits for the peers' readings, which are the first thing that they send.
func (d *Dataplane) learnTime(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, clock.TellEvery)
	defer cancel()
	for !d.clock.Heard(d.mesh.Peers()) && sleep(ctx, time.Millisecond) {
		continue
	}
	d.clock.Settle()
}

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
