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
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// skewVariable gives a pod a machine of its own whose clock is off by a duration, for tests: Linux has no way to do that.
const skewVariable = "MCPTT_TEST_CLOCK_SKEW"

func newClock(name string, metrics prometheus.Registerer) (*clock.Clock, error) {
	skew, err := time.ParseDuration(cmp.Or(os.Getenv(skewVariable), "0"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", skewVariable, err)
	}
	host, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // containers share it; elsewhere than on Linux there is one machine
	if os.Getenv(skewVariable) != "" {
		host = []byte(name)
	}
	c := clock.New(string(host), func() time.Time { return time.Now().Add(skew) })
	promauto.With(metrics).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "mcptt_clock_skew_seconds", Help: "How far this machine's clock is ahead of the time that the pods go by.",
	}, func() float64 { return c.Skew().Seconds() })
	return c, nil
}

func (d *Dataplane) tellTime(ctx context.Context) {
	for wait.Beat(ctx, clock.TellEvery) {
		d.mesh.Broadcast(envelope{Time: new(d.clock.Read())})
	}
}

// learnTime waits for the peers' readings, which are the first thing that they send.
func (d *Dataplane) learnTime(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, clock.TellEvery)
	defer cancel()
	for !d.clock.Heard(d.mesh.Peers()) && wait.For(ctx, time.Millisecond) {
		continue
	}
	d.clock.Settle()
}
