package emergency

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Each file in testdata is a scenario: commands, each followed by the transcript that it must give. A second passes
// with each. What is raised and cancelled goes to the group g, or by in=GROUP to another like it, or by to=USER to a user.
//
//	group [hold] [sends-alert] [alert-timer=D] [emergency-timer=D] [peril-timer=D] [also=USER] [escalate=USER] [radius=M]
//	    with a line "USER WORD..." for each user: rights, outsider, fixed=GROUP, accepts=NAMESPACE
//	raise by=USER [alert] [emergency] [peril] [starting] [at=LONGITUDE] [down] [unverified] [redirected] [radius=M] [pod=P]
//	cancel by=USER [alert[=USER]] [emergency] [peril] [talker=USER] [pod=P]
//	revoke entry=N [ago=D]   an EmergencyCancellation of pod a's Nth record
//	move by=USER at=LONGITUDE
//	wait for=D
//	sync                     pods are apart until they are synced
//	tell radio=R [lost] [unaffiliated] [at=LONGITUDE] [ago=D]   what pod a sends, which is acknowledged unless lost
func TestScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		s := &scenario{now: start, dir: directory.New(), pods: map[string]*station{}, radios: map[string]Receipts{}}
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
	dir    *directory.Directory
	pods   map[string]*station
	radios map[string]Receipts
}

type command struct{ *datadriven.TestData }

func (c command) text(key, absent string) string {
	for _, a := range c.CmdArgs {
		if a.Key == key && len(a.Vals) > 0 {
			return a.Vals[0]
		}
	}
	return absent
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (c command) duration(key string) time.Duration {
	return must(time.ParseDuration(c.text(key, "0s")))
}

func (c command) number(key string) int { return must(strconv.Atoi(c.text(key, "0"))) }

func (c command) users(key string) []directory.Key {
	if !c.HasArg(key) {
		return nil
	}
	return []directory.Key{keyOf(c.text(key, ""))}
}

// place is on the equator, where 0.001 degrees are 111 m.
func (c command) place(now time.Time) *Location {
	if !c.HasArg("at") {
		return nil
	}
	return &Location{Longitude: must(strconv.ParseFloat(c.text("at", ""), 64)), Time: now.Add(-c.duration("ago"))}
}

// keyOf puts a plain name in the namespace ems.
func keyOf(name string) directory.Key {
	if name == "" || strings.Contains(name, "/") {
		return directory.Key(name)
	}
	return directory.KeyOf("ems", name)
}

func short(text string) string { return strings.ReplaceAll(text, "ems/", "") }

func (s *scenario) user(name string) *directory.User {
	if u := s.dir.User(keyOf(name)); u != nil {
		return u
	}
	return &directory.User{Key: keyOf(name), ID: name}
}

func (s *scenario) pod(name string) *station {
	if s.pods[name] == nil {
		s.pods[name] = &station{NewLedger(), Issuer{Pod: pod.ID(name)}}
	}
	return s.pods[name]
}

func (s *scenario) run(t *testing.T, d *datadriven.TestData) string {
	c := command{d}
	p, by := s.pod(c.text("pod", "a")), s.user(c.text("by", ""))
	group := s.dir.Group(directory.Key(c.text("in", "g")))
	if c.HasArg("to") {
		group = Private(s.user(c.text("from", by.ID)), s.user(c.text("to", "")), by)
	}
	var outcome Outcome
	s.now = s.now.Add(time.Second)
	switch d.Cmd {
	case "group":
		s.declare(c)
		return ""
	case "tell":
		return s.tell(p, c)
	case "raise":
		outcome = p.Raise(s.press(c, group, by), &p.ids)
	case "cancel":
		cancel := Cancel{Group: group, By: by, Emergency: c.HasArg("emergency"), ImminentPeril: c.HasArg("peril"), Talker: keyOf(c.text("talker", "")), Now: s.now}
		if c.HasArg("alert") {
			cancel.Alert = keyOf(c.text("alert", by.ID))
		}
		outcome = p.Cancel(cancel)
	case "revoke":
		outcome.Delta, _ = p.Revoke([]ID{{"a", uint64(c.number("entry"))}}, "admin", s.now.Add(-c.duration("ago")), s.now)
	case "move":
		outcome.Delta = p.Move(by.Key, c.place(s.now), func(string) bool { return true })
	case "wait":
		s.now = s.now.Add(c.duration("for"))
		for _, change := range p.Tick(s.now, time.Time{}) {
			p.Merge(change)
		}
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
	return verdicts(outcome) + short(state(p.Ledger))
}

func (s *scenario) press(c command, group *directory.Group, by *directory.User) Press {
	p := Press{
		Group: group, User: by, Alert: c.HasArg("alert"), Starting: c.HasArg("starting"), Now: s.now, Location: c.place(s.now),
		PersonDown: c.HasArg("down"), Unverified: c.HasArg("unverified"), Redirected: c.HasArg("redirected"), NearbyRadiusMeters: c.number("radius"),
	}
	if c.HasArg("emergency") {
		p.Level = LevelEmergency
	} else if c.HasArg("peril") {
		p.Level = LevelImminentPeril
	}
	return p
}

var rightsByWord = map[string]directory.Rights{
	"alert": directory.RaiseAlert, "emergency": directory.RaiseEmergency, "peril": directory.RaiseImminentPeril, "radius": directory.SetNearbyRadius,
	"cancel-alert": directory.CancelAlert, "cancel-emergency": directory.CancelEmergency, "cancel-peril": directory.CancelImminentPeril,
}

func (s *scenario) declare(c command) {
	policy := directory.Policy{
		Alert: directory.Procedure{
			AutoCancelAfter: c.duration("alert-timer"), AlsoNotify: c.users("also"),
			EscalateTo: c.users("escalate"), EscalateAfter: 30 * time.Second, NearbyRadiusMeters: c.number("radius"),
		},
		EmergencyCall: directory.Procedure{
			AutoCancelAfter: c.duration("emergency-timer"), SendsAlert: c.HasArg("sends-alert"), HoldWhileOthersInEmergency: c.HasArg("hold"),
		},
		ImminentPeril: directory.Procedure{AutoCancelAfter: c.duration("peril-timer")},
	}
	members := directory.Members{}
	for line := range strings.Lines(c.Input) {
		words := strings.Fields(line)
		u := &directory.User{Key: keyOf(words[0]), ID: words[0]}
		u.Emergency.PrivateCall.SendsAlert = true
		for _, word := range words[1:] {
			u.Emergency.Rights |= rightsByWord[word]
			switch key, value, _ := strings.Cut(word, "="); key {
			case "fixed":
				u.Emergency.Group, u.Emergency.ImminentPerilGroup = directory.Key(value), directory.Key(value)
			case "accepts":
				u.Emergency.AcceptsNearbyFrom = []string{value}
			}
		}
		u.Emergency.Cancels = map[directory.Key]directory.Rights{"": u.Emergency.Rights & (directory.CancelAlert | directory.CancelEmergency)}
		if s.dir.Set(directory.UserEntry(u.Key), &directory.Entry{User: u}); !slices.Contains(words, "outsider") {
			members[u.Key] = directory.Member{Rights: u.Emergency.Rights}
		}
	}
	for _, key := range []directory.Key{"g", "h"} {
		s.dir.Set(directory.GroupEntry(key), &directory.Entry{Group: &directory.Group{Key: key, Members: members, Policy: policy}})
	}
	for _, p := range s.pods {
		p.Configure(s.dir.Entries())
	}
}

func verdicts(o Outcome) (text string) {
	names := map[Verdict]string{Granted: "granted", Refused: "refused", Held: "held", Superseded: "superseded"}
	for i, v := range []Verdict{o.Alert, o.Emergency, o.ImminentPeril} {
		if v != NotAsked {
			text += "> " + []string{"alert", "emergency", "peril"}[i] + " " + names[v] + "\n"
		}
	}
	return text
}

func describe(r Record) string {
	text := string(r.User)
	if r.Group != "g" {
		text += " (" + string(r.Group) + ")"
	}
	if r.Location != nil {
		text += fmt.Sprint(" at ", r.Location.Longitude)
	}
	for i, is := range []bool{r.PersonDown, r.Unverified, !r.Escalated.IsZero()} {
		if is {
			text += []string{" down", " unverified", " escalated"}[i]
		}
	}
	return text
}

func state(l *Ledger) string {
	var lines, users []string
	all := Records(l.Snapshot().Records)
	for i, kind := range []Kind{Emergency, ImminentPeril, Alert} {
		var entries []string
		for _, r := range all.Of(kind).PerUser() {
			entries = append(entries, describe(r))
		}
		if len(entries) > 0 {
			lines = append(lines, []string{"group in emergency", "group in peril", "alerts"}[i]+": "+strings.Join(entries, ", "))
		}
	}
	for _, r := range all.Of(Alert, UserEmergency) {
		if !slices.Contains(users, string(r.User)) {
			users = append(users, string(r.User))
		}
	}
	if len(users) > 0 {
		lines = append(lines, "users in emergency: "+strings.Join(users, ", "))
	}
	if len(lines) == 0 {
		lines = []string{"all normal"}
	}
	if c, ok := l.LastCancellation("g"); ok {
		lines = append(lines, "last cancelled by "+c.By)
	}
	return strings.Join(lines, "\n")
}

func (s *scenario) tell(p *station, c command) string {
	radio, lost := c.text("radio", ""), c.HasArg("lost")
	listener := Listener{User: s.user(radio), Location: c.place(s.now)}
	if !c.HasArg("unaffiliated") {
		listener.Affiliations = []directory.Key{"g"}
	}
	told := s.radios[radio]
	due := p.Due(told, p.Concerning(listener, s.dir, s.now))
	var lines []string
	for _, n := range p.Notices(due) {
		var parts []string
		for _, r := range n.Raises {
			parts = append(parts, fmt.Sprintf("%s of %s", r.Kind, describe(r)))
			receipt := r.Receipt()
			if receipt.Acknowledged = !lost; !lost {
				r.Deliveries = map[pod.ID]Delivery{"a": {1, 1}}
				p.Merge(Delta{Records: Records{r}})
			}
			told = append(told.Without(r.Subject()), receipt)
		}
		for _, r := range n.Cancels {
			by, _ := p.CancelledBy(r)
			if parts = append(parts, fmt.Sprintf("%s of %s cancelled by %s", r.Kind, r.User, by.By)); !lost {
				told = told.Without(r.Subject)
			}
		}
		lines = append(lines, "notice: "+strings.Join(parts, " + "))
	}
	s.radios[radio] = slices.DeleteFunc(told, func(r Receipt) bool { return slices.Contains(due.Moot, r) })
	if len(lines) == 0 {
		return "nothing"
	}
	return short(strings.Join(lines, "\n"))
}
