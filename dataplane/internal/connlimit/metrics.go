package connlimit

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Measured makes a gate whose metrics carry a server's name. Ended counts what the server ends itself.
func Measured(server string, limits Limits, metrics prometheus.Registerer) (g *Gate, ended func(Reason)) {
	factory, labels := promauto.With(metrics), prometheus.Labels{"server": server}
	counter := factory.NewCounterVec(prometheus.CounterOpts{
		Name: "mcptt_connections_ended_total", Help: "Connections that the server refused or cut off, by reason.", ConstLabels: labels,
	}, []string{"reason"})
	for _, reason := range []Reason{Refused, Displaced, HandshakeFailed} {
		counter.WithLabelValues(string(reason))
	}
	ended = func(why Reason) { counter.WithLabelValues(string(why)).Inc() }
	g = New(limits, ended)
	gauge := func(name, help string, of func(Usage) int) {
		factory.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels}, func() float64 { return float64(of(g.Usage())) })
	}
	gauge("mcptt_connections", "Open connections that were accepted.", func(u Usage) int { return u.Connections })
	gauge("mcptt_connections_limit", "The most connections that are accepted.", func(u Usage) int { return u.MaxConnections })
	gauge("mcptt_connections_unauthenticated", "Open connections that have carried no authenticated request.", func(u Usage) int { return u.Strangers })
	gauge("mcptt_tls_handshakes", "TLS handshakes that are under way.", func(u Usage) int { return u.Handshakes })
	if limits.Bytes > 0 {
		gauge("mcptt_connections_waiting_bytes", "Unsent and half-read data in all connections.", func(u Usage) int { return u.Bytes })
	}
	return g, ended
}
