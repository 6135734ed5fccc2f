package signalling

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
)

// wantedBuffer holds about 100 ms of a flood, which outlasts a wait for the CPU.
const wantedBuffer = 4 << 20

// watchLoad shows what waits, and what the kernel drops before it can be told from an alert.
func (s *Stack) watchLoad(metrics promauto.Factory) {
	for lane, name := range [overload.Lanes]string{"emergencies", "maybe_emergencies", "registered", "strangers"} {
		metrics.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "mcptt_sip_waiting", Help: "SIP messages that wait to be served.", ConstLabels: prometheus.Labels{"lane": name},
		}, func() float64 {
			s.intake.mu.Lock()
			defer s.intake.mu.Unlock()
			return float64(s.intake.gate.Waiting(overload.Lane(lane)))
		})
	}
	metrics.NewCounterFunc(prometheus.CounterOpts{
		Name: "mcptt_sip_socket_drops_total", Help: "SIP datagrams that the kernel dropped, as the socket's buffer was full.",
	}, func() float64 { return float64(receiveBufferOf(s.sockets.udp).drops) })
	if size := receiveBufferOf(s.sockets.udp).size; 0 < size && size < wantedBuffer {
		s.log.Warn("under overload the kernel may drop alerts on UDP: raise net.core.rmem_max on the node", "buffer", size, "wanted", wantedBuffer)
	}
}

// receiveBuffer is zero where the kernel does not tell.
type receiveBuffer struct{ size, drops uint32 }
