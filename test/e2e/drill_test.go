package e2e

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// drilling is the command `drill` while it runs.
type drilling struct {
	reads  func(text string)
	ctrlC  func()
	hangUp func()
	finish func() ran
}

// drills returns once the command has asked for a press.
func (s *story) drills(args ...string) (d drilling) {
	s.Helper()
	cmd := s.pluginCommand(append([]string{"drill"}, args...)...)
	var seen, stderr strings.Builder
	cmd.Stderr = &stderr
	pipe, err := cmd.StdoutPipe()
	s.must(err)
	s.must(cmd.Start())
	lines := bufio.NewReader(io.TeeReader(pipe, &seen))
	d.finish = func() ran {
		_, _ = io.Copy(io.Discard, lines)
		_ = cmd.Wait() // the status tells
		return ran{s, seen.String(), stderr.String(), cmd.ProcessState.ExitCode()}
	}
	d.reads = func(text string) {
		s.Helper()
		for line := ""; !strings.Contains(line, text); {
			if line, err = lines.ReadString('\n'); err != nil {
				s.Fatalf("the drill never said %q: %+v", text, d.finish())
			}
		}
	}
	d.ctrlC = func() { s.must(cmd.Process.Signal(os.Interrupt)) }
	d.hangUp = func() { s.must(cmd.Process.Signal(syscall.SIGHUP)) }
	d.reads("Have the button pressed")
	return d
}

func (u *user) showsTests(kinds ...string) userStatus {
	u.s.Helper()
	return u.shows("the tests "+strings.Join(kinds, ", "), func(status userStatus) bool {
		return slices.EqualFunc(status.Drills, kinds, func(p v1alpha1.DrillPress, kind string) bool { return p.Drill && p.Kind == kind })
	})
}

func TestDrillOfAnAlert(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.switchOn("dan", podB)
	s.policy("alert: {alsoNotify: [dan]}")
	north.showsAffiliated(3)
	dan.isKnownEverywhere()

	d := s.drills("ann")
	equal(s, "alert-ind-rcvd", ann.raises(radio.AlertOptions{Target: north.id, Location: &eiffelTower}).AlertReceived, body.True)
	d.reads("TEST  alert in north")
	d.reads("position: 48.85")
	d.reads("would have reached bob, cat, dan")
	equal(s, "the user's state", ann.user.showsTests("Alert").State, v1alpha1.StateNormal)
	shown := north.shows("the test", func(status groupStatus) bool { return len(status.Drills) == 1 })
	equal(s, "the group's state", shown.State, v1alpha1.StateNormal)
	equal(s, "the Event's type", north.showsEvent("DrillPressed").Type, "Normal")

	bob.alerts(north, ann, cat, dan)
	wereNotTold(ann, bob, cat, dan)
	d.ctrlC()
	d.finish().ends(0, "real again")
	ann.gets(endOfAlert(ann, north))
	ann.user.showsTests()
	ann.alerts(north, bob, cat, dan)
	equal(s, "the last cancellation", north.showsAlerts("bob", "ann").LastCancellation, nil)
}

func TestDrillOfCalls(t *testing.T) {
	s := newStory(t)
	s.user("ann", dispatcher)
	north, ann, bob, cat := s.station()
	s.plugin("drill", "ann", "--no-wait").ends(0, "NO HELP", "--end")

	ann.callsWith(north, radio.CallOptions{Emergency: true}, bob, cat)
	equal(s, "the invitation's Resource-Priority", bob.invitation().ResourcePriority, normalPriority)
	ann.says(bob, cat)
	ann.user.showsTests("Emergency")
	s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	ann.user.showsTests()

	words := bob.keepsTalking(cat)
	ann.upgrades(radio.Upgrade{RequestFloor: true})
	ann.user.showsTests("Emergency")
	for _, h := range []*handset{bob, cat} {
		h.catchesUp()
		h.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).Emergency(true))
	}
	cat.hearsMoreOf(words)
	bob.neverGot(revoked(mcpt.RevokePreempted))

	// A dispatcher who takes a test back ends nobody's real emergency.
	cat.upgrades(radio.Upgrade{})
	ann.gets(reinvited.Emergency(true))
	receipt, _ := ann.Cancel(s.soon(), north.id, theEmergency) // the error says what the receipt does
	equal(s, "emergency-ind in the receipt", receipt.Emergency, body.True)
	ann.user.showsTests()
	north.showsEmergency("cat")
	s.plugin("drill", "ann", "--end").ends(0, "emergency call in north", "real again")
}

func TestDrillOfAPrivateCall(t *testing.T) {
	s := newStory(t)
	ann, bob := s.twoUsers()
	bob.isKnownEverywhere()
	d := s.drills("ann", "--presses", "2")
	ann.callsUser(bob, radio.CallOptions{Emergency: true, Commencement: radio.Automatic})
	d.finish().ends(0, "alert to bob", "emergency call to bob", "would have reached bob")
	bob.neverGot(radio.Is(radio.Invited, radio.Notice).Emergency(true))
	wereNotTold(ann, bob)
}

func TestRealEmergencyInADrill(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	d := s.drills("ann")
	ann.raises(radio.AlertOptions{Target: north.id})
	ann.raises(radio.AlertOptions{Target: north.id, PersonDown: true})
	bob.gets(alertOf(ann, north).PersonDown())
	d.finish().ends(2, "REAL EMERGENCY")
	equal(s, "the user's state", ann.user.showsTests().State, v1alpha1.StateEmergency)
	ann.catchesUp()
	ann.neverGot(endOfAlert(ann, north))
}

func TestDrillWithoutAPress(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	spare := s.onAir("ann", podB, north)
	ann.user.shows("both radios", func(status userStatus) bool { return len(status.Devices) == 2 })
	s.plugin("drill", "ann", "--for", "31m").ends(1, "1s to 30m")

	d := s.drills("ann", "--device", ann.ClientID())
	if signal.Ignored(syscall.SIGHUP) { // the tests run under nohup, and so does the command
		d.hangUp = d.ctrlC
	}
	d.hangUp()
	d.finish().ends(2, "real again", "no press came")

	s.plugin("drill", "ann", "--no-wait", "--device", ann.ClientID()).ends(0)
	spare.alerts(north, bob)
}

func TestDrillBesideAnother(t *testing.T) {
	s := newStory(t)
	s.user("ann")
	d := s.drills("ann")
	s.drillFor("ann", "2m")
	d.ctrlC()
	d.finish().ends(2, "but in ann the button", "NO HELP", "--end")
}

func TestDrillOfABroadcast(t *testing.T) {
	s := newStory(t)
	s.user("ann", mayBroadcast)
	north, south := s.group("north", everybody), s.group("south", everybody)
	ann, bob, cat := s.switchOn("ann", podA), s.onAir("bob", podB, north), s.onAir("cat", podA, south)
	north.showsAffiliated(1)
	s.drillFor("ann", "5m")

	ann.broadcasts("", radio.CallOptions{Groups: []string{north.id, south.id}, Emergency: true}, bob, cat)
	equal(s, "the user's state", ann.user.showsTests("Emergency", "Emergency").State, v1alpha1.StateNormal)
	ann.keepsTalking(bob, cat)
	for _, h := range []*handset{bob, cat} {
		equal(s, "the invitation's Resource-Priority", h.invitation().ResourcePriority, normalPriority)
		h.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).Emergency(true))
	}
	ann.endsBroadcast(bob, cat)
}

func TestDrillInARegroupAndNearOthers(t *testing.T) {
	s := newStory(t)
	red, blue, ann, bob, dee := s.twoCrews()
	s.policy("alert: {nearbyRadiusMeters: 500}")
	cat, far := s.passerBy("cat", podA, 10), s.passerBy("far", podA, 510)
	fire := s.overTheAir("fire")
	dee.regroups(joining(fire, red, blue), ann, bob)
	bob.isAffiliatedTo(blue, fire)
	blue.showsRegroups(fire)

	d := s.drills("ann")
	ann.raises(radio.AlertOptions{Target: fire.id, Location: &eiffelTower})
	d.reads("would have reached bob, cat, dee")
	ann.callsWith(fire, emergencyCall, bob, dee)
	d.reads("emergency call in")
	equal(s, "the invitation's Resource-Priority", bob.invitation().ResourcePriority, normalPriority)
	wereNotTold(ann, bob, cat, dee, far)
	d.ctrlC()
	d.finish().ends(0, "real again")

	ann.raises(radio.AlertOptions{Target: fire.id, Location: &eiffelTower})
	for _, h := range []*handset{bob, cat, dee} {
		h.gets(radio.Is(radio.Notice).Alert(true).From(ann.ID()))
	}
}

func (s *story) drillFor(user, duration string) resource[v1alpha1.EmergencyDrillStatus] {
	s.Helper()
	drill := resource[v1alpha1.EmergencyDrillStatus]{s, "EmergencyDrill", s.namespace, user}
	me := strings.TrimSpace(s.kubectl("auth", "whoami", "-o", "jsonpath={.status.userInfo.username}"))
	drill.apply("user: "+user, "duration: "+duration, `requestedBy: "`+me+`"`)
	return drill
}

func drillEndsWithoutTheOperator(s *story) {
	north, ann, bob, _ := s.station()
	drill := s.drillFor("ann", "3s")
	until := drill.shows("its end", func(status v1alpha1.EmergencyDrillStatus) bool { return status.Until != nil }).Until
	resume := func() { s.must(s.site.Signal("operator", syscall.SIGCONT)) }
	s.must(s.site.Signal("operator", syscall.SIGSTOP))
	defer resume()
	testkit.Eventually(s, "the deadline has passed", func() error {
		if time.Now().Before(until.Time) {
			return errors.New("not yet")
		}
		return nil
	})
	ann.alerts(north, bob)
	resume()
	drill.showsCondition(v1alpha1.ConditionComplete, metav1.ConditionTrue, v1alpha1.ReasonNotPressed)
	ann.cancels(north, ownAlert)
}

func drillStaysAtHome(a alliance) {
	s := a.county
	north, ann, bob, cat := a.incident()
	s.drillFor("bob", "5m")
	equal(s, "alert-ind-rcvd", bob.raises(radio.AlertOptions{Target: north.id}).AlertReceived, body.True)
	bob.user.showsTests("Alert")
	bob.cancels(north, ownAlert)
	bob.user.showsTests()

	bob.callsWith(north, radio.CallOptions{Emergency: true}, ann, cat)
	bob.user.showsTests("Emergency")
	equal(s, "the invitation's Resource-Priority", ann.invitation().ResourcePriority, normalPriority)
	s.must(bob.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	bob.user.showsTests()
	equal(s, "the partner's group", north.showsCall(3).State, v1alpha1.StateNormal)
	wereNotTold(bob, ann, cat)
	endCall(bob, ann, cat)
}
