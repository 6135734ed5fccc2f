// Package kpi defines the histograms of the server's share in the figures of TS 22.179 6.15. Each has a bucket that
// ends at the standard's limit, so the share of samples within it is exact.
//
// Every series exists from the start, as Prometheus does not see the first sample of one that appears with it.
package kpi

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// buckets have the limits of late entry (150 and 350 ms), access (300 ms) and end-to-end access (1 s).
var buckets = []float64{.001, .0025, .005, .01, .025, .05, .1, .15, .3, .35, .5, 1, 2.5, 5, 10, 30}

// Timer is one series of a histogram.
type Timer struct{ series prometheus.Observer }

// Took adds a sample. Less than no time, which two clocks can give, counts as none.
func (t Timer) Took(d time.Duration) { t.series.Observe(max(d, 0).Seconds()) }

// Since adds the time since start.
func (t Timer) Since(start time.Time) { t.Took(time.Since(start)) }

// Levels has a series for each level of call.
type Levels struct{ Normal, ImminentPeril, Emergency Timer }

func histogram(r prometheus.Registerer, options prometheus.HistogramOpts, label string) (series func(value string) Timer) {
	all := promauto.With(r).NewHistogramVec(options, []string{label})
	return func(value string) Timer { return Timer{all.WithLabelValues(value)} }
}

func byLevel(r prometheus.Registerer, options prometheus.HistogramOpts) Levels {
	series := histogram(r, options, "level")
	return Levels{series("normal"), series("imminent_peril"), series("emergency")}
}

// Access is KPI 1, for one way of asking for the floor.
func Access(r prometheus.Registerer, via string) Levels {
	return byLevel(r, prometheus.HistogramOpts{
		Name: "mcptt_access_time_seconds", Buckets: buckets, ConstLabels: prometheus.Labels{"via": via},
		Help: "From a request for the floor in a running call to its grant, at the radio's pod. Requests that were told to queue are left out.",
	})
}

// EndToEndAccess is KPI 2.
func EndToEndAccess(r prometheus.Registerer) Levels {
	return byLevel(r, prometheus.HistogramOpts{
		Name: "mcptt_end_to_end_access_time_seconds", Buckets: buckets,
		Help: "From the INVITE that starts a group call to its 200, with the floor if that was asked for. It includes the first member's answer.",
	})
}

// Relay is one pod's part in KPI 3, for voice from its own radios and from other pods.
func Relay(r prometheus.Registerer) (fromRadio, fromPod Timer) {
	series := histogram(r, prometheus.HistogramOpts{
		Name:    "mcptt_relay_time_seconds",
		Help:    "From reading a voice packet to having sent this pod's last copy of it, for one packet in 16.",
		Buckets: []float64{.00005, .0001, .00025, .0005, .001, .0025, .005, .01, .02, .05, .1, .3},
	}, "from")
	return series("radio"), series("pod")
}

// LateEntry is KPI 4, for radios that ask to join and those that are invited.
func LateEntry(r prometheus.Registerer) (joined, invited Timer) {
	series := histogram(r, prometheus.HistogramOpts{
		Name: "mcptt_late_entry_seconds", Buckets: buckets,
		Help: "From the INVITE by which a radio enters a running group call until it is sent that call's voice.",
	}, "via")
	return series("join"), series("invitation")
}

// AlertDelivery is no figure of the standard's.
func AlertDelivery(r prometheus.Registerer) Timer {
	return Timer{promauto.With(r).NewHistogram(prometheus.HistogramOpts{
		Name: "mcptt_alert_delivery_seconds", Buckets: buckets,
		Help: "From the raising of an alert, at any pod, to its acknowledgement by each of this pod's radios that was on the air for it.",
	})}
}
