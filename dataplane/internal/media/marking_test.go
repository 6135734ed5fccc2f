//go:build linux

package media

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// readClass gives the TOS byte or traffic class of the next datagram.
func readClass(t *testing.T, conn *net.UDPConn) byte {
	t.Helper()
	control := make([]byte, 64)
	_ = conn.SetReadDeadline(time.Now().Add(testkit.Patience))
	_, size, _, _, err := conn.ReadMsgUDPAddrPort(make([]byte, maxDatagram), control)
	if err != nil {
		t.Fatal(err)
	}
	_, data, _, err := unix.ParseOneSocketControlMessage(control[:size])
	if err != nil {
		t.Fatal(err)
	}
	return max(data[0], data[len(data)-1]) // one byte, or an int in either byte order
}

func askForClass(t *testing.T, conn *net.UDPConn) {
	t.Helper()
	level, option := unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS
	if address(conn).Addr().Is4() {
		level, option = unix.IPPROTO_IP, unix.IP_RECVTOS
	}
	raw, err := conn.SyscallConn()
	if err == nil {
		_ = raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, 1) })
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestEachLegOnAPortHasItsOwnDSCP(t *testing.T) {
	for name, c := range map[string]struct{ bind, radios netip.Addr }{
		"IPv4":                   {loopback, loopback},
		"IPv6":                   {netip.IPv6Loopback(), netip.IPv6Loopback()},
		"IPv4 on an IPv6 socket": {netip.IPv6Unspecified(), loopback},
	} {
		t.Run(name, func(t *testing.T) {
			need(t, c.bind)
			r := newRig(t, Config{Bind: c.bind})
			r.ip, r.relay.unopened = c.radios, r.relay.unopened[:1]
			radios := []*radio{r.join("a"), r.join("b"), r.join("c")}
			for _, d := range radios {
				askForClass(t, d.voice)
				askForClass(t, d.ctrl)
			}
			for _, dscps := range [][]uint8{{46, 0, 34}, {0, 63, 46}} {
				for i, d := range radios {
					d.SetDSCP(dscps[i])
				}
				r.play(1)
				r.Broadcast(idle(1))
				for i, d := range radios {
					if voice, floor := readClass(t, d.voice), readClass(t, d.ctrl); voice != dscps[i]<<2 || floor != voice {
						t.Errorf("DSCP %d came as %#x on voice and %#x on floor control", dscps[i], voice, floor)
					}
				}
			}
		})
	}
}
