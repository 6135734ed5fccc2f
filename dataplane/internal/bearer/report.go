package bearer

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"
)

// logInterval is the least time between two log lines of one kind. The metrics count every case.
const logInterval = 30 * time.Second

// census counts the sessions by their state.
type census struct{ established, pending, refused, deleting int }

func (c *Client) census() census {
	c.mu.Lock()
	defer c.mu.Unlock()
	n := census{deleting: c.ended}
	for _, s := range c.legs {
		switch {
		case s.refused:
			n.refused++
		case s.next() != opNone:
			n.pending++
		case s.resource != "":
			n.established++
		}
	}
	return n
}

// report is the client's metrics and its log.
type report struct {
	log                              *slog.Logger
	requests, notifications, dropped *prometheus.CounterVec
	duration                         prometheus.Histogram
	census                           func() census
	sessions                         *prometheus.Desc

	failures, refusals, losses, drops rate.Sometimes
}

func newReport(registerer prometheus.Registerer, census func() census) *report {
	metrics := promauto.With(registerer)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return metrics.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	r := &report{
		log:           slog.With("part", "bearer"),
		requests:      counter("mcptt_bearer_requests_total", "Requests to the policy function.", "operation", "result"),
		notifications: counter("mcptt_bearer_notifications_total", "What the policy function has reported.", "event"),
		dropped:       counter("mcptt_bearer_dropped_total", "Wishes and deletions that were never sent.", "reason"),
		duration: metrics.NewHistogram(prometheus.HistogramOpts{
			Name: "mcptt_bearer_request_duration_seconds", Help: "How long requests to the policy function took.",
		}),
		census:   census,
		sessions: prometheus.NewDesc("mcptt_bearer_sessions", "App sessions, by state.", []string{"state"}, nil),
	}
	for _, kind := range []*rate.Sometimes{&r.failures, &r.refusals, &r.losses, &r.drops} {
		kind.Interval = logInterval
	}
	if registerer != nil {
		registerer.MustRegister(prometheus.CollectorFunc(r.collect))
	}
	return r
}

func (r *report) collect(metrics chan<- prometheus.Metric) {
	n := r.census()
	for state, count := range map[string]int{"established": n.established, "pending": n.pending, "refused": n.refused, "deleting": n.deleting} {
		metrics <- prometheus.MustNewConstMetric(r.sessions, prometheus.GaugeValue, float64(count), state)
	}
}

func (r *report) request(leg string, q request, a answer, took time.Duration) {
	r.requests.WithLabelValues(string(q.op), string(a.result)).Inc()
	r.duration.Observe(took.Seconds())
	if a.err == nil {
		return
	}
	kind, message := &r.failures, "the policy function is failing; calls go on without it"
	if a.result == refused {
		kind, message = &r.refusals, "the policy function refused a request"
	}
	kind.Do(func() { r.log.Warn(message, "at", q.root.origin, "operation", q.op, "leg", leg, "error", a.err) })
}

func (r *report) event(leg, event string) {
	label := "other"
	switch event {
	case allocationSucceeded:
		label = "allocated"
	case allocationFailed:
		label = "allocation_failed"
		r.losses.Do(func() { r.log.Warn("the network found no resources for a leg", "leg", leg) })
	}
	r.notifications.WithLabelValues(label).Inc()
}

func (r *report) termination(leg, cause string) {
	r.notifications.WithLabelValues("terminated").Inc()
	r.losses.Do(func() {
		r.log.Warn("the network ended a leg's app session", "leg", leg, "cause", fmt.Sprintf("%.64s", cause))
	})
}

func (r *report) drop(reason, leg string) {
	r.dropped.WithLabelValues(reason).Inc()
	r.drops.Do(func() { r.log.Warn("not telling the policy function of a leg", "leg", leg, "reason", reason) })
}
