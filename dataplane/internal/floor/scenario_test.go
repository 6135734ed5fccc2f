package floor

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var epoch = time.Unix(1_000_000, 0)

// reportEvery is how often the media relay reports a leg that keeps sending.
const reportEvery = 250 * time.Millisecond

// TestScenarios plays testdata. Run it with -rewrite to regenerate the transcripts, then read their diff.
//
//	settings [no-queueing] [talk=D] [hang=D] [level=L]
//	set NAME... [priority=N] [level=L] [negotiated=false] [queueing=false] [receive-only=true] [hears-overridden=true]   add or change
//	start | greet NAME | tell NAME | leave NAME
//	request NAME [priority=N] [flag=emergency] | release NAME [ack=true] | position NAME
//	media NAME [for=D] | wait D
//	continue grant=N sequence=N | resume NAME priority=N | requeue NAME priority=N position=N
func TestScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		s := &scenario{server: New(Settings{Queueing: true}), now: epoch}
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			s.transcript.Reset()
			s.run(arguments{t, d})
			s.record()
			return s.transcript.String()
		})
	})
}

type scenario struct {
	server     *Server
	now        time.Time
	transcript strings.Builder
}

func (s *scenario) run(a arguments) {
	switch a.Cmd {
	case "settings":
		s.server.Configure(s.now, Settings{
			Queueing: !a.HasArg("no-queueing"), MaxTalkTime: a.duration(a.text("talk", "0")), HangTime: a.duration(a.text("hang", "0")), Level: a.level(),
		})
	case "set":
		for _, name := range a.names() {
			s.server.Set(s.now, Participant{
				Leg: name, MCPTTID: "sip:" + name, SSRC: uint32(name[0]-'a') + 0xa, Priority: uint8(a.number("priority", "100")), Level: a.level(),
				Negotiated: !a.HasArg("negotiated"), Queueing: !a.HasArg("queueing"), ReceiveOnly: a.HasArg("receive-only"),
				HearsOverridden: a.HasArg("hears-overridden"),
			})
		}
	case "start":
		s.server.Start(s.now)
	case "wait":
		s.wait(a.duration(a.names()[0]))
	case "continue":
		s.server.Continue(uint64(a.number("grant", "")), uint16(a.number("sequence", "")))
	default:
		s.runFor(a.names()[0], a)
	}
}

func (s *scenario) runFor(leg string, a arguments) {
	switch a.Cmd {
	case "greet":
		s.server.Greet(s.now, leg)
	case "tell":
		s.server.Tell(s.now, leg)
	case "leave":
		s.server.Leave(s.now, leg)
	case "request":
		m := mcpt.Message{Type: mcpt.Request}
		if a.HasArg("priority") {
			m.Has, m.Priority = mcpt.HasPriority, uint8(a.number("priority", ""))
		}
		if a.HasArg("flag") {
			m.Has, m.Indicator = m.Has|mcpt.HasIndicator, mcpt.Emergency
		}
		s.server.Receive(s.now, leg, m)
	case "release":
		s.server.Receive(s.now, leg, mcpt.Message{Type: mcpt.Release, AckWanted: a.HasArg("ack")})
	case "position":
		s.server.Receive(s.now, leg, mcpt.Message{Type: mcpt.QueuePositionRequest})
	case "media":
		end := s.now.Add(a.duration(a.text("for", "0")))
		for s.server.Media(s.now, leg); s.now.Before(end); s.server.Media(s.now, leg) {
			s.wait(reportEvery)
		}
	case "resume":
		s.server.Resume(s.now, leg, uint8(a.number("priority", "")))
	case "requeue":
		s.server.Requeue(s.now, leg, uint8(a.number("priority", "")), uint8(a.number("position", "")))
	default:
		a.Fatalf(a.t, "unknown command %q", a.Cmd)
	}
}

func (s *scenario) wait(d time.Duration) {
	end := s.now.Add(d)
	for s.record(); Due(s.server.Deadline(), end); s.record() {
		s.now = s.server.Deadline()
		s.server.Tick(s.now)
	}
	s.now = end
}

func (s *scenario) record() {
	for _, effect := range s.server.Effects() {
		fmt.Fprintf(&s.transcript, "%gs ", s.now.Sub(epoch).Seconds())
		switch e := effect.(type) {
		case Send:
			fmt.Fprintf(&s.transcript, "%s: %s\n", e.Leg, e.Message)
		case Broadcast:
			fmt.Fprintf(&s.transcript, "%s: %s\n", strings.TrimSuffix("all but "+e.Except, " but "), e.Message)
		case Grant:
			voice := fmt.Sprintf("voice %d: %q over %q", e.Number, e.Holder.Leg, e.Overridden.Leg)
			fmt.Fprintln(&s.transcript, strings.TrimSuffix(voice, ` over ""`))
		case Expel:
			fmt.Fprintf(&s.transcript, "expel %s\n", e.Leg)
		case Inactive:
			s.transcript.WriteString("inactive\n")
		}
	}
}

type arguments struct {
	t *testing.T
	*datadriven.TestData
}

func (a arguments) names() (names []string) {
	for _, arg := range a.CmdArgs {
		if len(arg.Vals) == 0 {
			names = append(names, arg.Key)
		}
	}
	return names
}

func (a arguments) text(key, otherwise string) string {
	if a.HasArg(key) {
		a.ScanArgs(a.t, key, &otherwise)
	}
	return otherwise
}

func (a arguments) number(key, otherwise string) int {
	n, err := strconv.Atoi(a.text(key, otherwise))
	if err != nil {
		a.Fatalf(a.t, "%s: %v", key, err)
	}
	return n
}

func (a arguments) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	if err != nil {
		a.Fatalf(a.t, "%v", err)
	}
	return d
}

func (a arguments) level() Level {
	return map[string]Level{"peril": ImminentPeril, "emergency": Emergency}[a.text("level", "")]
}
