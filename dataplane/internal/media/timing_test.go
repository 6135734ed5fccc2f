package media

import (
	"testing"
	"time"
)

// BenchmarkTimeRelay is what the histogram adds to each voice packet, however many listeners it has.
func BenchmarkTimeRelay(b *testing.B) {
	m, packet, read := newMetrics(nil), make([]byte, rtpHeaderSize), time.Now()
	b.ReportAllocs()
	for b.Loop() {
		packet[3]++
		timeRelay(m.fromRadio, packet, read)
	}
}
