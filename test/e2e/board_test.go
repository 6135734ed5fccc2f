package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// watchesBoard starts `status --watch`, and gives a function that reads boards until one is as wanted.
func (s *story) watchesBoard() (until func(what string, wanted func(board.Board) bool)) {
	s.Helper()
	template := s.pluginCommand("status", "--watch", "-o", "json")
	cmd := exec.CommandContext(s.Context(), template.Path, template.Args[1:]...) // for longer than one step
	cmd.Env = template.Env
	out, err := cmd.StdoutPipe()
	s.must(errors.Join(err, cmd.Start()))
	s.Cleanup(func() { _ = cmd.Wait() }) // it is killed
	boards := json.NewDecoder(out)
	return func(what string, wanted func(board.Board) bool) {
		s.Helper()
		defer context.AfterFunc(s.soon(), func() { _ = cmd.Process.Kill() })()
		for last := (board.Board{}); ; {
			var b board.Board
			if err := boards.Decode(&b); err != nil {
				s.Fatalf("the board never showed %s: %v; the last was %+v", what, err, last)
			}
			if last = b; wanted(b) {
				return
			}
		}
	}
}

func warnsOf(reason string) func(board.Board) bool {
	return func(b board.Board) bool {
		return slices.ContainsFunc(b.Warnings, func(w board.Warning) bool { return w.Reason == reason })
	}
}

func isQuiet(b board.Board) bool { return !b.Stale && len(b.Incidents) == 0 }

func TestBoardFollowsAnIncidentToItsCancel(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy("alert: {locationInStatus: None}")
	until := s.watchesBoard()
	until("that all is quiet", isQuiet)

	cat.Close()
	ann.callsWith(north, alertAndCall, bob)
	until("who is silent, and where Ann is", func(b board.Board) bool {
		if len(b.Incidents) != 1 || len(b.Incidents[0].Entries) != 3 || b.Incidents[0].Call == nil {
			return false
		}
		alert := b.Incidents[0].Entries[1].Alert
		return alert != nil && alert.Location != nil && slices.Equal(alert.Unacknowledged, []string{s.namespace + "/cat"})
	})
	s.plugin("status", "north", "--exit-code").ends(2, "EMERGENCY", "1 of 2 radios acknowledged; not yet: cat", "radios for")
	s.plugin("status", "nroth").ends(1, "there is no group nroth")

	s.pluginWithInput("n\n", "cancel", "north").ends(2, "This will end", "alert", "emergency call", "nothing was done")
	s.plugin("cancel", "north", "--dry-run").ends(0, "Nothing was done")
	s.plugin("cancel", "north", "--from", "anne", "--yes").ends(1, "there is no user")
	equal(s, "cancellations", s.kubectl("get", "mcec", "-o", "name"), "")

	s.pluginWithInput("y\n", "cancel", "north", "--reason", "The scene is safe").ends(0, "Ended 3", "need a local reset: ann")
	bob.gets(anyWord.Emergency(false))
	north.showsCancelled(s.administrator())
	until("that it is over", isQuiet)
	s.plugin("cancel", "north", "--yes").ends(0, "nothing to cancel")
}

func TestCancelOfAPartLeavesTheRest(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, emergencyCall, bob, cat)
	north.showsEmergency("ann")
	ann.user.showsState(v1alpha1.StateEmergency)
	cat.raises(radio.AlertOptions{Target: bob.ID()})
	bob.user.showsAlerts("cat")

	s.plugin("cancel", "north", "--only", "emergency", "--yes").ends(0, "Ended 1", "Still in their own emergency state: ann")
	s.plugin("status").ends(0, "USER IN EMERGENCY", "cat to bob")
	s.plugin("cancel", "ann", "--yes", "-o", "json").ends(0, `"complete": true`, `"kind": "UserEmergency"`)
	ann.user.showsState(v1alpha1.StateNormal)
	s.plugin("cancel", "--to", "bob", "--yes").ends(0, "need a local reset: cat")
	s.plugin("status", "--exit-code").ends(0, "No emergency")
}

func TestBoardSaysWhatItMayNotCheck(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	s.policy("alert: {locationInStatus: Coarse}")
	ann.alerts(north, bob)
	north.showsAlerts("ann")
	s.kubectl("create", "role", "reader", "--verb=get,list,watch", "--resource=mcpttgroups,mcpttusers")
	s.kubectl("create", "rolebinding", "reader", "--role=reader", "--user=reader")
	testkit.Eventually(s, "the role holds", func() error {
		_, err := s.site.Kubectl(s.soon(), "-n", s.namespace, "--as=reader", "auth", "can-i", "list", "mcpttgroups")
		return err
	})
	fire := s.neighbour()
	fire.switchOn("eve", podA).raises(radio.AlertOptions{Target: bob.ID()})
	bob.user.showsAlerts(fire.namespace + "/eve")
	s.plugin("status", "--as=reader").ends(0, "ALERT", "at 48.86, 2.29", "rounded by policy", "whether the operator runs", "/eve to bob")
	refused := s.plugin("cancel", "north", "--as=reader").ends(1, "you may not cancel")
	equal(s, "it asks", strings.Contains(refused.stderr, "[y/N]"), false)
}

func TestBoardShowsDrillsAsTestsAndSuspensions(t *testing.T) {
	s := newStory(t)
	north, ann, _, _ := s.station()
	until := s.watchesBoard()
	resource[v1alpha1.Observed]{s, "MCPTTSuspension", s.namespace, "lost"}.apply("user: dan", "reason: lost", requestedBy(s.administrator()))
	resource[v1alpha1.Observed]{s, "EmergencyDrill", s.namespace, "test"}.apply("user: ann", "duration: 5m", requestedBy(s.administrator()))
	ann.raises(radio.AlertOptions{Target: north.id})
	until("the press", func(b board.Board) bool { return len(b.Drills) == 1 && b.Drills[0].Presses == 1 })
	s.plugin("status", "--exit-code").ends(0, "No emergency", "ann's button calls no help", "1 test so far", "Suspended    dan")
}

// operatorStopped is a part of TestOutages.
func operatorStopped(s *story) {
	north, ann, bob, _ := s.station()
	ann.alerts(north, bob)
	until := s.watchesBoard()
	until("the alert", func(b board.Board) bool { return !b.Stale && len(b.Incidents) == 1 })

	s.must(s.site.Signal("operator", syscall.SIGSTOP))
	resume := func() { s.must(s.site.Signal("operator", syscall.SIGCONT)) }
	defer resume()
	until("that the operator is down", warnsOf(board.OperatorDown))
	s.plugin("status").ends(3, "STATUS MAY BE STALE", "the operator is down", "ALERT")
	s.plugin("cancel", "north", "--yes", "--timeout=2s").ends(3, "The request stands")

	resume()
	until("the cancel", isQuiet)
}
