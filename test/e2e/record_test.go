package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var logPair = regexp.MustCompile(`(\w+)=("(?:[^"\\]|\\.)*"|\S*)`)

// shortly leaves of a name or an ID of the story's only the name.
func (s *story) shortly(text string) string {
	return regexp.MustCompile(`sip:|@`+s.namespace+`\.[a-z.]+|`+s.namespace+`/|"`).ReplaceAllString(text, "")
}

// logsRecord waits until all processes together have logged exactly these lines, of those that match a pattern, in
// any order. A line is its main values.
func (s *story) logsRecord(pattern string, want ...string) {
	s.Helper()
	wanted := regexp.MustCompile(pattern)
	slices.Sort(want)
	testkit.Eventually(s, "the record's lines "+pattern, func() error {
		var got []string
		for _, log := range s.site.ReadLogs() {
			for line := range strings.Lines(log) {
				if !strings.Contains(line, "="+s.namespace+"/") || !strings.Contains(line, " msg=record ") {
					continue
				}
				var values []string
				for _, pair := range logPair.FindAllStringSubmatch(line, -1) {
					if slices.Contains([]string{"event", "action", "kind", "group", "to", "user", "by", "reason", "recipient", "drill", "latitude"}, pair[1]) {
						values = append(values, pair[2])
					}
				}
				if text := s.shortly(strings.Join(values, " ")); wanted.MatchString(text) {
					got = append(got, text)
				}
			}
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			return fmt.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
		return nil
	})
}

// storesRecord waits until the store has exactly these entries, deliveries aside, in any order. It gives them all.
func (s *story) storesRecord(want ...string) (entries []record.Entry) {
	s.Helper()
	members, err := s.site.Role(standalone.RoleStore)
	s.must(err)
	tls, err := pki.Load(s.site.Certs())
	s.must(err)
	db, err := store.Open(store.Config{Endpoints: []string{members[0].Store}, TLS: tls})
	s.must(err)
	defer db.Close()
	slices.Sort(want)
	testkit.Eventually(s, "the stored record", func() error {
		entries = nil
		_, err := db.BrowseRecord(s.soon(), time.Time{}, time.Time{}, "", func(e *record.Entry, _ int64) bool {
			if slices.Contains(e.Namespaces(), s.namespace) {
				entries = append(entries, *e)
			}
			return true
		})
		var got []string
		for _, e := range entries {
			if e.Event != record.Delivered {
				got = append(got, s.shortly(fmt.Sprint(e.Event, " ", e.Kind, " ", e.User)))
			}
		}
		if slices.Sort(got); err != nil || !slices.Equal(got, want) {
			return fmt.Errorf("got %q, want %q: %w", got, want, err)
		}
		return nil
	})
	return entries
}

func TestRecordOfAnIncident(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station("floor: {queueing: false}")
	cat.calls(north, ann, bob)
	cat.keepsTalking(ann, bob)
	bob.isDenied(mcpt.DenyAnotherHasPermission)
	ann.alerts(north, bob, cat)
	ann.upgrades(radio.Upgrade{RequestFloor: true})
	ann.getsFloor()
	ann.says(bob)
	_, err := cat.Cancel(s.soon(), north.id, radio.Cancellation{AlertOf: ann.ID()})
	s.refused(err, 403, noCode)
	s.logsRecord("^delivered raise Alert", "delivered raise Alert north ann bob", "delivered raise Alert north ann cat")
	bob.cancels(north, radio.Cancellation{Emergency: true, AlertOf: ann.ID()})
	s.logsRecord("^delivered cancel Alert", "delivered cancel Alert north ann ann", "delivered cancel Alert north ann cat")
	endCall(ann, bob, cat)
	ann.affiliates()

	entries := s.storesRecord("raised Alert ann", "raised Emergency ann", "raised UserEmergency ann", "call-upgraded Emergency ann", "preempted Emergency cat",
		"denied Alert cat", "cancelled Alert ann", "cancelled Emergency ann", "cancelled UserEmergency ann", "call-ended Emergency cat")
	var told []string
	for _, e := range entries {
		for _, to := range e.Recipients {
			if e.Kind == "Alert" && e.Action == record.Raise && !to.Acknowledged.IsZero() {
				told = append(told, s.shortly(string(to.User)))
			}
		}
	}
	equal(s, "who acknowledged the alert", slices.Sorted(slices.Values(told)), []string{"bob", "cat"})
	s.logsRecord("^(affil|deaffil|call|floor|denied|preempted|raised|cancelled)",
		"affiliated north ann", "affiliated north bob", "affiliated north cat",
		"call-started north cat", "floor-granted north cat", "denied floor north bob another user has the floor",
		"raised Alert north ann 48.85799", "raised Emergency north ann 48.85799", "raised UserEmergency north ann 48.85799", "call-upgraded Emergency north ann",
		"preempted floor Emergency north cat ann", "floor-granted north ann",
		"denied cancel Alert north cat SIP 403 100 function not allowed due to the emergency policy",
		"cancelled Alert north ann bob radio 48.85799", "cancelled Emergency north ann bob radio", "cancelled UserEmergency north ann bob radio",
		"call-ended Emergency north cat the call was released", "deaffiliated north ann")
}

func TestRecordOfWhatNoRadioEnds(t *testing.T) {
	s := newStory(t)
	s.user("dan")
	north := s.group("north", "members: [{user: dan}]")
	dan := s.onAir("dan", podA, north)
	s.policy("alert: {locationInStatus: None, autoCancelAfter: 1s}")
	dan.alerts(north)
	north.showsCancelled(byTheTimer)
	s.policy("alert: {locationInStatus: Coarse, escalate: {after: 1s, to: [dan]}}")
	dan.alerts(north)
	north.showsEvent(v1alpha1.EventAlertEscalated)
	s.cancellation("end").completes(v1alpha1.ReasonEnded, "group: north", records(north.showsAlerts("dan").Alerts[0].ID))

	entries := s.storesRecord("raised Alert dan", "escalated Alert dan", "cancelled Alert dan", "raised Alert dan", "cancelled Alert dan")
	equal(s, "the stored position", entries[0].Location != nil, true)
	s.logsRecord("^(raised|escalated|cancelled)", "raised Alert north dan", "escalated Alert north dan 48.86", "cancelled Alert north dan timer",
		"raised Alert north dan 48.86", "cancelled Alert north dan "+s.administrator()+" kubernetes 48.86")
}

func TestRecordOfADrill(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	s.plugin("drill", "ann", "--no-wait").ends(0)
	ann.raises(radio.AlertOptions{Target: north.id})
	ann.user.showsTests("Alert")
	bob.raises(radio.AlertOptions{Target: north.id})
	s.plugin("drill", "ann", "--end").ends(0)

	s.logsRecord("^(raised|cancelled)", "raised Alert north ann true", "raised Alert north bob", "cancelled Alert north ann drill true")
	for _, e := range s.storesRecord("raised Alert ann", "raised Alert bob", "cancelled Alert ann") {
		equal(s, e.ID+" is a test", e.Drill, s.shortly(string(e.User)) == "ann")
	}
	s.awaitsHistory("DRILL raised", "DRILL cancelled")
}

func TestRecordOfRefusals(t *testing.T) {
	s := newStory(t)
	s.user("bob")
	north := s.group("north", "members: [{user: bob}]")
	ann := s.switchOn("ann", podA)
	_ = ann.Affiliate(s.soon(), north.id) // it is left out, whatever the radio makes of that
	s.refused(ann.triesToCall(north, ordinaryCall), 403, 116)
	_, err := ann.RaiseAlert(s.soon(), radio.AlertOptions{Target: north.id, Location: &eiffelTower})
	s.refused(err, 403, 120)
	_, err = ann.CallUser(s.soon(), s.idOf("bob"), privateCall)
	s.refused(err, 404, 141)

	s.storesRecord("denied Alert ann")
	s.logsRecord("", "denied affiliation north ann 116 user is not part of the MCPTT group",
		"denied call north ann SIP 403 116 user is not part of the MCPTT group",
		"denied raise Alert north ann SIP 403 120 user is not affiliated to this group 48.85799",
		"denied call bob ann SIP 404 141 the called user has no registered radio")
}

// recordFollowsTheSystem is a turn of TestSystemSettings.
func recordFollowsTheSystem(s *story) {
	s.setsSystem("record: {retention: 24h, maxSize: 2Mi}", "capacity: {calls: 1}")
	low, urgent := s.crew("low", podA, ordinaryCall), s.crew("urgent", podB, emergencyCall)
	low.calls()
	urgent.calls()
	low.isPreempted()
	s.logsRecord("^(preempted|call)", "call-started low low-caller", "call-started Emergency urgent urgent-caller",
		"preempted call Emergency low low-caller urgent-caller a call of higher priority needs the capacity",
		"call-ended low low-caller a call of higher priority needs the capacity")
	resource[v1alpha1.MCPTTSystemStatus]{s, "MCPTTSystem", "mcptt-system", "default"}.shows("the record", func(status v1alpha1.MCPTTSystemStatus) bool {
		r := status.Record
		return r != nil && r.MaxBytes == 2<<20 && r.Entries >= 4 && r.Bytes > 0 && !r.Oldest.IsZero()
	})
}
