package emergency

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Each file in testdata is a scenario: commands, each followed by the transcript that it must give.
//
//	group [hold] [sends-alert] [alert-timer=D] [emergency-timer=D]   with a line "USER RIGHT..." for each member
//	raise by=USER [alert] [emergency] [at=PLACE] [pod=P]
//	cancel by=USER [alert[=USER]] [emergency] [talker=USER] [pod=P]
//	wait for=D
//	sync                     pods are apart until they are synced
//	tell radio=R [lost]      what pod a sends a radio, which acknowledges unless it is lost
func TestScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		s := &scenario{now: start, pods: map[string]*station{}, radios: map[string]Receipts{}}
		datadriven.RunTest(t, path, s.run)
	})
}

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

type station struct {
	*Ledger
	ids Issuer
}

type scenario struct {
	now    time.Time
	group  *directory.Group
	pods   map[string]*station
	radios map[string]Receipts
}

func arg(d *datadriven.TestData, key, absent string) string {
	for _, a := range d.CmdArgs {
		if a.Key == key && len(a.Vals) > 0 {
			return a.Vals[0]
		}
	}
	return absent
}

func duration(d *datadriven.TestData, key string) time.Duration {
	value, err := time.ParseDuration(arg(d, key, "0s"))
	if err != nil {
		panic(err)
	}
	return value
}

func user(name string) *directory.User { return &directory.User{Key: directory.Key(name), ID: name} }

func (s *scenario) pod(name string) *station {
	if s.pods[name] == nil {
		s.pods[name] = &station{NewLedger(), Issuer{Pod: pod.ID(name)}}
	}
	return s.pods[name]
}

func (s *scenario) run(t *testing.T, d *datadriven.TestData) string {
	p, by := s.pod(arg(d, "pod", "a")), user(arg(d, "by", ""))
	var outcome Outcome
	s.now = s.now.Add(time.Second)
	switch d.Cmd {
	case "group":
		s.setGroup(d)
		return ""
	case "tell":
		return s.tell(p, arg(d, "radio", ""), d.HasArg("lost"))
	case "raise":
		press := Press{Group: s.group, User: by, Alert: d.HasArg("alert"), Emergency: d.HasArg("emergency"), Now: s.now}
		if d.HasArg("at") {
			press.Location = &Location{Time: s.now}
			d.ScanArgs(t, "at", &press.Location.AccuracyMeters)
		}
		outcome = p.Raise(press, &p.ids)
	case "cancel":
		c := Cancel{Group: s.group, By: by, Emergency: d.HasArg("emergency"), Talker: directory.Key(arg(d, "talker", "")), Now: s.now}
		if d.HasArg("alert") {
			c.Alert = directory.Key(arg(d, "alert", by.ID))
		}
		outcome = p.Cancel(c)
	case "wait":
		s.now = s.now.Add(duration(d, "for"))
		outcome.Delta = p.Expire(s.now)
	case "sync":
		for _, from := range s.pods {
			for _, to := range s.pods {
				to.Merge(from.Snapshot())
			}
		}
	default:
		t.Fatalf("unknown command %q", d.Cmd)
	}
	p.Merge(outcome.Delta)
	return verdicts(outcome) + s.state(p)
}

func (s *scenario) setGroup(d *datadriven.TestData) {
	s.group = &directory.Group{Key: "g", Members: directory.Members{}, Policy: directory.Policy{
		Alert: directory.Procedure{AutoCancelAfter: duration(d, "alert-timer")},
		EmergencyCall: directory.Procedure{
			AutoCancelAfter: duration(d, "emergency-timer"), SendsAlert: d.HasArg("sends-alert"), HoldWhileOthersInEmergency: d.HasArg("hold"),
		},
	}}
	rights := map[string]directory.Rights{
		"alert": directory.RaiseAlert, "emergency": directory.RaiseEmergency,
		"cancel-alert": directory.CancelAlert, "cancel-emergency": directory.CancelEmergency,
	}
	for line := range strings.Lines(d.Input) {
		var member directory.Member
		words := strings.Fields(line)
		for _, word := range words[1:] {
			member.Rights |= rights[word]
		}
		s.group.Members[directory.Key(words[0])] = member
	}
}

func verdicts(o Outcome) (text string) {
	names := map[Verdict]string{Granted: "granted", Refused: "refused", Held: "held"}
	if o.Alert != NotAsked {
		text += "> alert " + names[o.Alert] + "\n"
	}
	if o.Emergency != NotAsked {
		text += "> emergency " + names[o.Emergency] + "\n"
	}
	return text
}

func (s *scenario) state(p *station) string {
	var lines []string
	list := func(title string, kinds ...Kind) {
		var entries []string
		for _, r := range p.Group("g").Of(kinds...).PerUser() {
			entry := string(r.User)
			if r.Location != nil && len(kinds) == 1 {
				entry += fmt.Sprintf(" at %d", r.Location.AccuracyMeters)
			}
			entries = append(entries, entry)
		}
		if len(entries) > 0 {
			lines = append(lines, title+": "+strings.Join(entries, ", "))
		}
	}
	list("group in emergency", GroupEmergency)
	list("alerts", Alert)
	list("users in emergency", Alert, UserEmergency)
	if len(lines) == 0 {
		lines = []string{"all normal"}
	}
	if c, ok := p.LastCancellation("g"); ok {
		lines = append(lines, "last cancelled by "+c.By)
	}
	return strings.Join(lines, "\n")
}

func (s *scenario) tell(p *station, radio string, lost bool) string {
	told := s.radios[radio]
	due := p.Due(told, []directory.Key{"g"})
	var lines []string
	for _, n := range p.Notices(due) {
		var parts []string
		for _, r := range n.Raises {
			parts = append(parts, fmt.Sprintf("%s of %s", r.Kind, r.User))
			receipt := r.Receipt()
			receipt.Acknowledged = !lost
			told = append(told.Without(r.Subject()), receipt)
		}
		for _, r := range n.Cancels {
			parts = append(parts, fmt.Sprintf("%s of %s cancelled by %s", r.Kind, r.User, p.CancelledBy(r)))
			if !lost {
				told = told.Without(r.Subject)
			}
		}
		lines = append(lines, "notice: "+strings.Join(parts, " + "))
	}
	s.radios[radio] = slices.DeleteFunc(told, func(r Receipt) bool { return slices.Contains(due.Moot, r) })
	if len(lines) == 0 {
		return "nothing"
	}
	return strings.Join(lines, "\n")
}
