package signalling

import (
	"net"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestNormalWorkGivesWayOnlyToAReaderThatShedsAndLags(t *testing.T) {
	udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer udp.Close()
	s := &Stack{sockets: &sockets{udp: udp}, shedding: &shedding{}}
	lags := func(shedAgo time.Duration) bool {
		now := time.Now()
		s.shedding.pace.shed.Store(now.Add(-shedAgo).UnixNano())
		s.shedding.pace.checked.Store(0)
		return s.readingLags(now)
	}
	if lags(0) {
		t.Error("with an empty socket")
	}
	for start := time.Now(); !lags(0); {
		if _, err := udp.WriteTo(make([]byte, 1000), udp.LocalAddr()); err != nil || time.Since(start) > testkit.Patience {
			t.Fatalf("it never lags: %v, %+v", err, receiveBufferOf(udp))
		}
	}
	if buffer := receiveBufferOf(udp); buffer.drops > 0 || buffer.used > buffer.size/4 {
		t.Errorf("it lags only with %+v", buffer)
	}
	if lags(time.Minute) {
		t.Error("with nothing shed for a minute")
	}
}
