package e2e

import (
	"context"
	"syscall"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestOutages has a system of its own, on which its stories take turns.
func TestOutages(t *testing.T) {
	t.Parallel()
	own := ownSite(t, system.Options{NoRestart: true})
	t.Run("store stopped", func(t *testing.T) { storeStopped(own.story(t)) })
	t.Run("drill", func(t *testing.T) { drillEndsWithoutTheOperator(own.story(t)) })
	t.Run("operator stopped", func(t *testing.T) { operatorStopped(own.story(t)) })
	t.Run("restart", func(t *testing.T) { restart(own.story(t), func() {}) })
	t.Run("power cut", func(t *testing.T) { restart(own.story(t), own.Kill) })
}

func storeStopped(s *story) {
	north, ann, bob, cat := s.station("hangTime: 1h")
	system := resource[v1alpha1.Observed]{s, "MCPTTSystem", "mcptt-system", "default"}
	system.apply()
	degraded := func(status v1alpha1.Observed) bool {
		return meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionDegraded)
	}
	resume := func() { s.must(s.site.Signal("store-0", syscall.SIGCONT)) }

	s.must(s.site.Signal("store-0", syscall.SIGSTOP))
	defer resume()
	ann.alerts(north, bob, cat)
	system.shows("Degraded", degraded)
	s.watchesBoard()("that the store is away", warnsOf(v1alpha1.ReasonStoreUnavailable))
	bob.callsWith(north, emergencyCall, ann, cat)
	bob.says(ann, cat)
	s.onAir("cat", podB, north).gets(radio.Is(radio.Notice, radio.Invited).Alert(true))

	resume()
	north.showsEmergency("bob")
	north.showsReceipts(3, 3)
	s.logsRecord("^raised Alert", "raised Alert north ann 48.85799")
	s.storesRecord("raised Alert ann", "raised Emergency bob", "raised UserEmergency bob", "call-started Emergency bob")
	system.shows("that it is healthy", func(status v1alpha1.Observed) bool { return !degraded(status) })
}

func restart(s *story, stop func()) {
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, radio.CallOptions{Emergency: true, Alert: true, Location: &eiffelTower}, bob, cat)
	endCall(ann, bob, cat)
	// Devices are written behind, and status shows what has reached the store.
	north.showsReceipts(2, 2)
	north.showsAffiliated(3)
	north.showsNoCall()
	before := north.showsEmergency("ann")

	stop()
	ctx, cancel := context.WithTimeout(s.Context(), startPatience)
	defer cancel()
	s.must(s.site.Restart(ctx))

	dan := s.onAir("dan", podB, north)
	equal(s, "the notice has the location", near(dan.gets(alertOf(ann, north)).Location, eiffelTower), true)
	north.showsAffiliated(4)
	equal(s, "the emergency", north.showsEmergency("ann").Emergency, before.Emergency)

	// No radio registers or affiliates again.
	cat.calls(north, ann, bob, dan)
	equal(s, "emergency call", bob.call.Status().Emergency, true)
	cat.says(ann, bob, dan)
	equal(s, "Cat's registrations", len(cat.Events(radio.Is(radio.Registered))), 1)

	bob.cancels(north, radio.Cancellation{Emergency: true, AlertOf: ann.ID()})
	ann.gets(reinvited.Emergency(false))
	north.showsCancelled(bob.ID())
}
