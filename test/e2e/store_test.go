package e2e

import (
	"context"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestStoreFaults has a system of its own, which restarts the processes that its stories kill.
func TestStoreFaults(t *testing.T) {
	t.Parallel()
	own := ownSite(t, system.Options{})
	t.Run("press races cancel", func(t *testing.T) { pressRacesCancel(own.story(t)) })
	t.Run("wiped", func(t *testing.T) { storeWiped(own.story(t)) })
	t.Run("restored", func(t *testing.T) { storeRestored(own.story(t)) })
	t.Run("logged off unrecorded", func(t *testing.T) { loggedOffUnrecorded(own.story(t)) })
}

// With the store away, a cancel's receipt comes 250 ms after the members have heard of it.
func pressRacesCancel(s *story) {
	s.user("bob", dispatcher)
	north, ann, bob, _ := s.station()
	ann.alerts(north, bob)
	s.must(s.site.Signal("store-0", syscall.SIGSTOP))
	defer func() { s.must(s.site.Signal("store-0", syscall.SIGCONT)) }()

	cancelled := s.inBackground(func(ctx context.Context) error {
		_, err := bob.Cancel(ctx, north.id, radio.Cancellation{AlertOf: ann.ID()})
		return err
	})
	ann.gets(notice(north).Alert(false))
	ann.alerts(north, bob)
	s.must(cancelled())
	events := bob.Events(radio.Is(radio.Notice, radio.Receipt))
	equal(s, "the dispatcher's last word of the alert", events[len(events)-1].Info.Alert, body.True)
}

func storeWiped(s *story) {
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	bob.calls(north, ann, cat)
	s.must(s.site.WipeStore("store-0"))

	// Ready must still mean that a dataplane has it. The other may not hold its new lease yet, and so does not count.
	dan := s.newRadio("dan", podA)
	if dan.Register(s.soon()) != nil {
		dan.movesTo(podB)
	}
	dan.affiliates(north)
	dan.enters(north)
	bob.says(ann, cat, dan)
	north.showsAffiliated(4)
	ann.cancels(north, ownAlert)
	north.showsCancelled(ann.ID())
}

// The operator is restarted too, so that status comes from the store and not from its memory.
func storeRestored(s *story) {
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	snapshot := filepath.Join(s.TempDir(), "snapshot.db")
	s.must(s.site.SnapshotStore(s.soon(), snapshot))
	ann.cancels(north, ownAlert)
	bob.alerts(north, ann, cat)

	s.must(s.site.RestoreStore(s.soon(), snapshot))
	s.must(s.site.Signal("operator", syscall.SIGKILL))
	cat.alerts(north, ann, bob)
	north.showsAlerts("bob", "cat")
}

func loggedOffUnrecorded(s *story) {
	north, ann, bob, _ := s.station()
	north.showsAffiliated(3)
	s.must(s.site.Signal("store-0", syscall.SIGSTOP))
	s.must(bob.Unregister(s.soon()))
	s.switchOn("cat", podB).alerts(north, ann) // by now the other pod has heard that Bob is gone
	s.must(s.site.Signal(string(podB), syscall.SIGKILL))
	s.must(s.site.Signal("store-0", syscall.SIGKILL))
	bob.user.showsDevices()
}
