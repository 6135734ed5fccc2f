package netns

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestAPairIsJoinedAndApartFromTheRest(t *testing.T) {
	ends := []netip.Prefix{netip.MustParsePrefix("198.51.100.1/24"), netip.MustParsePrefix("198.51.100.2/24")}
	a, b := PairFor(t, ends[0], ends[1])
	var conns [2]*net.UDPConn
	for i, n := range []*Namespace{a, b} {
		err := n.Do(func() (err error) {
			conns[i], err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ends[i].Addr(), 4000)))
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		defer conns[i].Close()
	}
	if _, err := conns[0].WriteTo([]byte("over"), conns[1].LocalAddr()); err != nil {
		t.Fatal(err)
	}
	buf := make([]byte, 16)
	_ = conns[1].SetReadDeadline(time.Now().Add(testkit.Patience))
	if n, from, err := conns[1].ReadFromUDPAddrPort(buf); err != nil || string(buf[:n]) != "over" || from.Addr() != ends[0].Addr() {
		t.Errorf("read %q from %v: %v", buf[:n], from, err)
	}
	if conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: ends[0].Addr().AsSlice()}); err == nil {
		conn.Close()
		t.Error("the namespace's address is the process's too")
	}
	if err := a.Configure("route get 203.0.113.1"); err == nil || !strings.Contains(err.Error(), "unreachable") {
		t.Errorf("asking for a way out gives %v", err)
	}
}
