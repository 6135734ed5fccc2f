package signalling

import (
	"net"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
)

const (
	// wantedBuffer holds about 100 ms of a flood, which outlasts a wait for the CPU.
	wantedBuffer = 4 << 20
	paceEvery    = time.Millisecond
	// wayForReading is the rest after each batch of normal work, while the reading needs the CPU.
	wayForReading = 4 * time.Millisecond
)

// watchLoad shows what waits, and what the kernel drops before it can be told from an alert.
func (s *Stack) watchLoad(metrics promauto.Factory) {
	for lane, name := range [overload.Lanes]string{"emergencies", "maybe_emergencies", "strangers_emergencies", "registered", "strangers"} {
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

// readingLags looks at the socket for a reader that may not be running, but only soon after it has shed something.
func (s *Stack) readingLags(now time.Time) bool {
	p := &s.shedding.pace
	if time.Duration(now.UnixNano()-p.shed.Load()).Abs() > time.Second {
		return false
	}
	p.check(s.sockets.udp, now)
	return p.behind(now)
}

// pace tells whether the reading of the UDP socket falls behind while work is being shed.
type pace struct{ shed, checked, behindUntil atomic.Int64 }

func (p *pace) check(udp *net.UDPConn, now time.Time) {
	at := now.UnixNano()
	if time.Duration(at-p.checked.Load()).Abs() < paceEvery {
		return
	}
	p.checked.Store(at)
	if buffer := receiveBufferOf(udp); buffer.used > buffer.size/8 {
		p.behindUntil.Store(at + int64(2*paceEvery))
	} else {
		p.behindUntil.Store(0)
	}
}

func (p *pace) behind(now time.Time) bool {
	left := time.Duration(p.behindUntil.Load() - now.UnixNano())
	return 0 < left && left <= 2*paceEvery // whatever is done to the clock
}

// receiveBuffer is zero where the kernel does not tell.
type receiveBuffer struct{ size, used, drops uint32 }
