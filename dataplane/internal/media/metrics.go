package media

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kpi"
)

type dropReason uint8

const (
	notDropped dropReason = iota
	dropMalformed
	dropOversize
	dropRTCP
	dropKeepAlive
	dropUnexpected
	dropUnknownSource
	dropAmbiguous
	dropNoCall
	dropPayloadType
	dropNotHolder
	dropStaleGrant
	dropRateLimit
	dropBadPayload
	dropNoAddress
	dropHeldOverflow
	dropSendFailed
	dropPaused
	dropUnauthenticated
	dropReplayed
	dropNoKey
	dropOtherEncryption
	dropBehind
)

var dropLabels = [...]string{
	dropMalformed:     "malformed",
	dropOversize:      "oversize",
	dropRTCP:          "rtcp",
	dropKeepAlive:     "keep_alive",
	dropUnexpected:    "unexpected_message",
	dropUnknownSource: "unknown_source",
	dropAmbiguous:     "ambiguous_source",
	dropNoCall:        "no_call",
	dropPayloadType:   "payload_type",
	dropNotHolder:     "not_holder",
	dropStaleGrant:    "stale_grant",
	dropRateLimit:     "rate_limit",
	dropBadPayload:    "bad_payload",
	dropNoAddress:     "no_address",
	dropHeldOverflow:  "held_overflow",
	dropSendFailed:    "send_failed",
	dropBehind:        "behind",
	dropPaused:        "paused",

	dropUnauthenticated: "unauthenticated",
	dropReplayed:        "replayed",
	dropNoKey:           "no_key",
	dropOtherEncryption: "other_encryption",
}

// metrics holds every series ready, so that a packet looks up no label.
type metrics struct {
	voice, floor, mesh traffic
	bearer, replayed   prometheus.Counter
	dropped            [len(dropLabels)]prometheus.Counter
	legs, portSets     prometheus.Gauge
	fromRadio, fromPod kpi.Timer

	userCopies, kernelCopies, kernelMisses prometheus.Counter
}

// part is a counter whose Add counts towards a whole as well.
type part struct {
	prometheus.Counter
	whole prometheus.Counter
}

func (p part) Add(n float64) {
	p.Counter.Add(n)
	p.whole.Add(n)
}

type traffic struct{ received, sent prometheus.Counter }

func newMetrics(registerer prometheus.Registerer) *metrics {
	factory := promauto.With(registerer)
	counter := func(name, label, help string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
	}
	received := counter("mcptt_media_received_total", "kind", "Voice packets, floor messages and mesh frames received.")
	sent := counter("mcptt_media_sent_total", "kind", "Voice packets, floor messages, mesh frames and packets for multicast bearers sent.")
	dropped := counter("mcptt_media_dropped_total", "reason", "Packets, and copies of packets, that were not passed on.")
	kind := func(name string) traffic { return traffic{received.WithLabelValues(name), sent.WithLabelValues(name)} }
	m := &metrics{
		voice: kind("voice"), floor: kind("floor"), mesh: kind("mesh"),
		bearer: sent.WithLabelValues("bearer"),
		replayed: factory.NewCounter(prometheus.CounterOpts{
			Name: "mcptt_media_replays_total", Help: "Legs that came back from a multicast bearer, and were sent what they may have missed.",
		}),
		legs:     factory.NewGauge(prometheus.GaugeOpts{Name: "mcptt_media_legs", Help: "Legs that have ports."}),
		portSets: factory.NewGauge(prometheus.GaugeOpts{Name: "mcptt_media_port_sets", Help: "Open sets of audio, RTCP and floor ports."}),
	}
	copies := counter("mcptt_media_voice_copies_total", "path", "Voice packets sent to listeners, by where the copy was made.")
	m.userCopies, m.kernelCopies = part{copies.WithLabelValues("user"), m.voice.sent}, part{copies.WithLabelValues("kernel"), m.voice.sent}
	m.kernelMisses = factory.NewCounter(prometheus.CounterOpts{
		Name: "mcptt_media_kernel_misses_total", Help: "Packets that the eBPF program was to copy and did not, so that user space did.",
	})
	m.fromRadio, m.fromPod = kpi.Relay(registerer)
	for why, label := range dropLabels {
		if label != "" {
			m.dropped[why] = dropped.WithLabelValues(label)
		}
	}
	return m
}

func (m *metrics) drop(why dropReason) { m.dropped[why].Inc() }

func (m *metrics) copiedInKernel(copies, failed int) {
	m.kernelCopies.Add(float64(max(copies-failed, 0)))
	if failed > 0 {
		m.dropped[dropSendFailed].Add(float64(failed))
	}
}
