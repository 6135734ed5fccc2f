package mesh

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// traffic counts one kind of what goes to other pods, once for each pod.
type traffic struct{ messages, bytes prometheus.Counter }

func newTraffic(registerer prometheus.Registerer) (control, voice traffic) {
	counter := func(name, help string) *prometheus.CounterVec {
		return promauto.With(registerer).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"kind"})
	}
	messages := counter("mcptt_mesh_sent_total", "Control messages, heartbeats aside, and voice datagrams for other pods.")
	bytes := counter("mcptt_mesh_sent_bytes_total", "Their bytes, without the headers of the stream or of UDP.")
	kind := func(name string) traffic { return traffic{messages.WithLabelValues(name), bytes.WithLabelValues(name)} }
	return kind("control"), kind("voice")
}

func (t traffic) count(data []byte) {
	if len(data) > 0 {
		t.messages.Inc()
		t.bytes.Add(float64(len(data)))
	}
}
