package interop

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// kamailio starts a trusted proxy in front of the first pod, and gives its address.
func (s *site) kamailio(transport string) (*program, string) {
	s.Helper()
	addr := net.JoinHostPort(trustedProxy, s.freePort(trustedProxy))
	proxy := s.startKamailio(s.testdata("kamailio.cfg"),
		"-l", "udp:"+addr, "-l", "tcp:"+addr, "-A", fmt.Sprintf(`SERVER="sip:%s;transport=%s"`, pods[0].SIP, strings.ToLower(transport)))
	testkit.Eventually(s, "Kamailio listens", func() error {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	return proxy, addr
}

// RFC 3327, and RFC 3261 12.2. The proxy refuses a request of the server's that lacks its Route.
func TestKamailioAsEdgeProxy(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		proxy, addr := s.kamailio(transport)
		behind := s.switchOn(medic, radio.Config{Server: addr, TCP: transport == tcp, LocalIP: netip.MustParseAddr(loopback)})
		other := s.radio(dispatch, 1)
		passed := func(how string) { s.Helper(); proxy.awaitLog(outputLog, how) }

		call := s.call(other)
		s.speak(call, s.answered(behind))
		passed("along the path: INVITE")
		passed("along the route set: ACK from " + psi)

		s.must(call.Upgrade(s.patience(), radio.Upgrade{}))
		s.event(behind, radio.Is(radio.Reinvited).Emergency(true))
		passed("along the route set: INVITE from " + psi)

		s.must(call.HangUp(s.patience()))
		s.event(behind, radio.Is(radio.CallEnded))
		passed("along the route set: BYE from " + psi)

		_, err := other.Cancel(s.patience(), s.group, radio.Cancellation{Emergency: true})
		s.must(err)
		s.event(behind, radio.Is(radio.Notice).Emergency(false))
		passed("along the path: MESSAGE")

		// As the caller, the radio gives the server the route set in the other order.
		_, err = behind.Alert(s.patience(), s.group, nil)
		s.must(err)
		call = s.call(behind)
		heard := s.answered(other)
		s.speak(call, heard)
		s.must(heard.HangUp(s.patience()))
		s.event(behind, radio.Is(radio.CallEnded))

		s.must(behind.SwitchOff(s.patience()))
		if strings.Contains(proxy.read(outputLog), "off the ") {
			s.Error("a request left its route")
		}
	})
}
