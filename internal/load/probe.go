package load

import (
	"net/netip"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// SendFloor sends one message from the radio's floor port to any address, and gives the time of that. What comes back
// goes to OnFloor. So a server and a bare echo can be timed in the very same way.
func (c *Call) SendFloor(m mcpt.Message, to netip.AddrPort) time.Time {
	c.Radio.mu.Lock()
	defer c.Radio.mu.Unlock()
	sent := time.Now()
	c.sendFloor(m, to)
	return sent
}
