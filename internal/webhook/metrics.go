package webhook

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// The outcomes of a try to send an event.
const sent, failed, lost = "sent", "failed", "lost"

var (
	backlogGauge = prometheus.NewGaugeVec(prometheus.GaugeOpts{
		Name: "mcptt_webhook_backlog", Help: "Events that a webhook's receiver has yet to take.",
	}, []string{"webhook"})
	delayGauge = prometheus.NewGaugeVec(prometheus.GaugeOpts{
		Name: "mcptt_webhook_delay_seconds", Help: "The age of the oldest event that a webhook's receiver has yet to take, or 0.",
	}, []string{"webhook"})
	attempts = prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "mcptt_webhook_attempts_total", Help: "Tries to send an event, by outcome: sent, failed, or lost since it has left the record.",
	}, []string{"webhook", "outcome"})
)

// Metrics are those of all webhooks.
var Metrics prometheus.Collector = collectors{backlogGauge, delayGauge, attempts}

type collectors []prometheus.Collector

func (all collectors) Describe(out chan<- *prometheus.Desc) {
	for _, c := range all {
		c.Describe(out)
	}
}

func (all collectors) Collect(out chan<- prometheus.Metric) {
	for _, c := range all {
		c.Collect(out)
	}
}

// Forget takes a webhook that is gone out of the metrics.
func Forget(name string) {
	backlogGauge.DeleteLabelValues(name)
	delayGauge.DeleteLabelValues(name)
	attempts.DeletePartialMatch(prometheus.Labels{"webhook": name})
}

func measure(name string, state State) {
	for _, outcome := range []string{sent, failed, lost} {
		attempts.WithLabelValues(name, outcome) // a rate needs the 0 before the first
	}
	if !state.Known && state.Backlog == 0 {
		return // a 0 would resolve an alert that still holds
	}
	var delay time.Duration
	if state.Backlog > 0 {
		delay = max(time.Since(state.Oldest), 0)
	}
	backlogGauge.WithLabelValues(name).Set(float64(state.Backlog))
	delayGauge.WithLabelValues(name).Set(delay.Seconds())
}
