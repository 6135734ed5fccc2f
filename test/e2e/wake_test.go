package e2e

import (
	"context"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// The stories of TestFaults in which a frozen pod wakes with an old view of the world.

func frozenEdgeTakesBack(s *story) {
	north := s.group("north", everybody, "hangTime: 1h")
	ann, bob, cat := s.onAir("ann", podA, north, overTCP), s.onAir("bob", podB, north), s.onAir("cat", podC, north)
	bob.calls(north, ann, cat)
	burst := bob.keepsTalking(ann, cat)
	s.devicesAt(2, podB, podC)

	heal := fault{signal: syscall.SIGSTOP}.strike(s, podA)
	s.devicesAt(3, podB, podC)
	heal()
	s.devicesAt(2, podB, podC)
	ann.hearsMoreOf(burst)
	ann.heardOnce(burst)
	bob.releasesFloor()
	ann.says(bob, cat)
	endCall(bob, cat, ann)
}

// A cancel ends only what it knew of.
func staleCancel(s *story) {
	s.user("cat", dispatcher)
	north, ann, bob, cat := s.station()
	bob.alerts(north, ann, cat)

	heal := fault{signal: syscall.SIGSTOP}.strike(s, podA)
	cancelled := s.inBackground(func(ctx context.Context) error {
		_, err := cat.Cancel(ctx, north.id, radio.Cancellation{AlertOf: bob.ID()})
		return err
	})
	bob.alerts(north, ann, cat)
	heal()
	s.refused(cancelled(), 503, noCode)
	north.showsAlerts("bob")

	bob.cancels(north, ownAlert)
	north.showsAlerts()
}

func loggedOffMeanwhile(s *story) {
	north := s.group("north", everybody)
	ann := s.onAir("ann", podA, north)
	ann.user.showsDevices(ann)

	heal := fault{signal: syscall.SIGSTOP}.strike(s, podA)
	s.devicesAt(1, podB, podC)
	ann.movesTo(podB)
	s.must(ann.Unregister(s.soon()))
	heal()
	s.onAir("bob", podA, north) // it has caught up
	s.devicesAt(1, podA)
	ann.user.showsDevices()
}
