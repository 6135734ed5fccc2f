package media

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kpi"
)

// timeEvery is how many voice packets there are to one that is timed. It divides 256.
const timeEvery = 16

// timeRelay is called once a packet's last copy is out, so that no listener waits for it. It chooses by the low byte of
// the sequence number, which needs no state that the sockets would share.
func timeRelay(timer kpi.Timer, packet []byte, read time.Time) {
	if len(packet) >= rtpHeaderSize && packet[3]%timeEvery == 0 {
		timer.Since(read)
	}
}
