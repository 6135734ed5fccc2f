package interop

import (
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// TestSIPp plays the other half of testdata/sipp-radio.xml, in which SIPp is the medic.
func TestSIPp(t *testing.T) {
	const ip, log = "127.0.0.4", "scenario.log"
	onEachTransport(t, func(s *site, transport string) {
		other := s.radio(dispatch, 1)
		// SIPp does the signalling. The sockets that its SDP names are the test's.
		media := s.newMediaAt(ip)
		sipp := s.start("sipp", pods[0].SIP, "-sf", s.testdata("sipp-radio.xml"), "-oocsf", s.testdata("sipp-incoming.xml"),
			"-t", map[string]string{udp: "u1", tcp: "t1"}[transport], "-m", "1", "-nostdin", "-default_behaviors", "none",
			"-i", ip, "-bind_local", "-p", s.freePort(ip), "-mi", ip, "-ci", ip,
			"-au", medic, "-ap", password(medic), "-key", "user", s.id(medic), "-key", "group", s.group, "-key", "psi", psi,
			"-key", "audio_port", media.audio.port(), "-key", "floor_port", media.floor.port(),
			"-timeout", "60s", "-timeout_error", "-trace_logs", "-log_file", log, "-trace_err", "-error_file", "errors.log",
			"-trace_msg", "-message_file", "messages.log")

		sipp.awaitLog(log, "affiliated to "+s.group)
		notice := s.event(other, radio.Is(radio.Notice).Alert(true).From(s.id(medic)))
		s.isNear(notice.Location, 48, 2)
		sipp.awaitLog(log, "MESSAGE with alert-ind-rcvd")

		call := s.answered(other)
		media.hear(call)
		sipp.awaitLog(log, "in an emergency call")
		_, err := other.Cancel(s.patience(), s.group, radio.Cancellation{Emergency: true, AlertOf: s.id(medic)}) // SIPp's cue to hang up
		s.must(err)
		s.event(other, radio.Is(radio.CallEnded))

		call = s.call(other)
		sipp.awaitLog(log, "invited by "+s.id(dispatch))
		media.hear(call)
		s.must(call.HangUp(s.patience()))

		s.must(sipp.process.Wait())
		s.awaitUser(medic, "logged off", func(u userStatus) bool { return !u.Registered })
	})
}

// TestFieldScenarios runs other people's SIPp scenarios. They know no digest, so they come as from a trusted proxy, and
// they leave open which answer they expect.
func TestFieldScenarios(t *testing.T) {
	s := newSite(t)
	other, port := s.radio(dispatch, 0), s.freePort(trustedProxy)
	play := func(name string, swaps ...string) *program {
		original, err := os.ReadFile(testkit.Field(s, name))
		s.must(err)
		scenario := filepath.Join(s.TempDir(), "scenario.xml")
		s.must(os.WriteFile(scenario, []byte(strings.NewReplacer(append(swaps, `<pause milliseconds="1000"/>`, "",
			"Max-Forwards: 70", "Max-Forwards: 70\nP-Asserted-Identity: <"+s.id(medic)+">")...).Replace(string(original))), 0o600))
		return s.start("sipp", pods[1].SIP, "-sf", scenario, "-m", "1", "-nostdin", "-default_behaviors", "none", "-s", medic,
			"-i", trustedProxy, "-bind_local", "-p", port, "-mi", trustedProxy, "-ci", trustedProxy,
			"-timeout", "60s", "-timeout_error", "-trace_msg", "-message_file", "messages.log")
	}
	expecting := func(status string, swaps ...string) []string {
		return append(swaps, `response="000"`, `response="`+status+`"`)
	}

	s.must(play("sipp/register.xml", expecting("200", "<sip:mcptt@[remote_ip]:[remote_port]>", "<"+s.id(medic)+">",
		"From: mcptt_c1 <sip:[service]@[local_ip]:[local_port]>", "From: <"+s.id(medic)+">")...).process.Wait())
	s.awaitDevices("urn:uuid:00000000-0000-1000-8000-AABBCCDDEEFF")
	s.takeSettingsAt(netip.MustParseAddrPort(trustedProxy + ":" + port))

	// The caller has only G.711. With AMR-WB it still asks for a private call, but lists a group.
	withAMR := []string{"RTP/AVP 0", "RTP/AVP 0 98\na=rtpmap:98 AMR-WB/16000"}
	s.must(play("sipp/group-call-caller.xml", expecting("488")...).process.Wait())
	s.must(play("sipp/group-call-caller.xml", expecting("404", append(withAMR, "sip:mcptt-group-A@mcptt-server.example.org", s.group)...)...).process.Wait())

	// The member's 200 has no To tag and no floor control. The invitation is repeated until SIPp is there.
	// The caller's ACKs were on new branches: had they not counted, SIPp would take a repeated refusal for its call.
	member := play("sipp/group-call-member.xml", withAMR...)
	call, err := other.CallUser(s.patience(), s.id(medic), radio.CallOptions{})
	s.must(err)
	s.must(member.process.Wait())
	s.must(call.HangUp(s.patience()))

	proxy := s.peerAt(trustedProxy, medic, udp, 1)
	proxy.expect(200, proxy.relayed(proxy.registration()).with("Contact: *", "Expires: 0"))
}

// takeSettingsAt answers the MESSAGE that follows a registration. No scenario does, and the member's would take a repeat for its call.
func (s *site) takeSettingsAt(addr netip.AddrPort) {
	s.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	s.must(err)
	defer conn.Close()
	p := &peer{site: s, user: medic, transport: udp, conn: conn, inbox: newInbox[message]()}
	go readDatagrams(conn, func(data []byte, from netip.AddrPort) { p.receive(parseMessage(string(data)), from) })
	p.await("MESSAGE")
}
