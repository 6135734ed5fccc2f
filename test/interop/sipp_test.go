package interop

import (
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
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

		s.must(sipp.cmd.Wait())
		s.awaitUser(medic, "logged off", func(u userStatus) bool { return !u.Registered })
	})
}
