package e2e

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	eventsv1 "k8s.io/api/events/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestKubectlShowsAnEmergency(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("hangTime: 1h")
	s.group("south", everybody)
	tableHas := func(get string, rows ...string) {
		t.Helper()
		table := s.kubectl(strings.Fields("get " + get)...)
		for _, row := range rows {
			if !regexp.MustCompile(`(?m)^` + strings.ReplaceAll(row, " ", " +") + `\b`).MatchString(table) {
				t.Fatalf("no row begins with %q:\n%s", row, table)
			}
		}
	}
	inEmergency := func() []string {
		t.Helper()
		return strings.Fields(s.kubectl("get", "mcpttgroups,mcpttusers", "--field-selector=status.state=Emergency", "--output=name"))
	}

	waited := s.inBackground(func(ctx context.Context) error {
		_, err := s.site.Kubectl(ctx, "--namespace", s.namespace, "wait", "mcpttgroup/north", "--for=condition=Emergency")
		return err
	})
	ann.alerts(north, bob, cat)
	ann.callsWith(north, emergencyCall, bob, cat)
	s.must(waited())
	north.shows("everybody in the call", func(status groupStatus) bool {
		return status.Members == 3 && status.Affiliated == 3 && status.Call != nil && status.Call.Participants == 3
	})
	ann.user.showsState(v1alpha1.StateEmergency)
	tableHas("mcg", "NAME STATE RAISED BY SINCE ALERTS MEMBERS AFFILIATED IN CALL READY", `north Emergency ann \d\w+ 1 3 3 3 True`, "south Normal")
	tableHas("mcu", "NAME MCPTT ID TYPE STATE SINCE REGISTERED", `ann \S+ \w+ Emergency \d\w+ true`)
	tableHas("mcg -o wide", "NAME .* RESOLVED READY", "north .* True True")
	tableHas("mcu -o wide", "NAME .* RESOLVED READY", "ann .* True True")
	equal(s, "in emergency", inEmergency(), []string{"mcpttgroup.mcptt.io/north", "mcpttuser.mcptt.io/ann"})

	ann.cancels(north, radio.Cancellation{Alert: true, Emergency: true})
	s.kubectl("wait", "mcpttgroup/north", "mcpttuser/ann", "--for=condition=Emergency=false")
	tableHas("mcg", "north Normal 3 3 3 True")
	equal(s, "in emergency", inEmergency(), []string{})
}

func TestEvents(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	ann.alerts(north, bob, cat) // Pressing again makes no Event.
	north.showsAlerts("ann")
	ann.callsWith(north, emergencyCall, bob, cat)
	north.showsEmergency("ann")
	bob.cancels(north, radio.Cancellation{Emergency: true, AlertOf: ann.ID()})

	want := []string{
		"Normal AlertCancelled north ann", "Normal EmergencyCancelled north ann",
		"Warning AlertRaised north ann", "Warning EmergencyRaised north ann",
	}
	var events eventsv1.EventList
	testkit.Eventually(t, "there is an Event for each raise and cancel", func() error {
		s.must(s.site.api.List(s.soon(), &events, client.InNamespace(s.namespace)))
		var got []string
		for _, e := range events.Items {
			got = append(got, strings.Join([]string{e.Type, e.Reason, e.Regarding.Name, e.Related.Name}, " "))
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			return fmt.Errorf("got %q, want %q", got, want)
		}
		return nil
	})
	for _, e := range events.Items {
		equal(s, fmt.Sprintf("%q names the canceller", e.Note), strings.Contains(e.Note, bob.ID()), e.Type == "Normal")
	}
	equal(s, "lines of kubectl events", strings.Count(s.kubectl("events", "--for=mcpttgroup/north", "--no-headers"), "\n"), len(want))
}

func TestEmergencyNeverLooksLikeAFailedRollout(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	until := north.watch()
	before := until("anything", func(groupStatus) bool { return true })
	reaches := func(state v1alpha1.State) {
		t.Helper()
		until(string(state), func(status groupStatus) bool {
			for _, kind := range []string{v1alpha1.ConditionReady, v1alpha1.ConditionReconciling, v1alpha1.ConditionStalled} {
				equal(s, kind, meta.FindStatusCondition(status.Conditions, kind), meta.FindStatusCondition(before.Conditions, kind))
			}
			return status.State == state
		})
	}

	ann.alerts(north, bob, cat)
	reaches(v1alpha1.StateAlert)
	ann.callsWith(north, emergencyCall, bob, cat)
	reaches(v1alpha1.StateEmergency)
	ann.cancels(north, radio.Cancellation{Alert: true, Emergency: true})
	reaches(v1alpha1.StateNormal)
}
