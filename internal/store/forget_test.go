package store

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestAForgottenCancellationLeavesTheStoreAndItsFollowers(t *testing.T) {
	s, follower := open(t), emergency.NewLedger()
	var mu sync.Mutex
	go s.FollowEmergencies(t.Context(), func(d emergency.Delta, _ bool) {
		mu.Lock()
		defer mu.Unlock()
		follower.Merge(d)
	})
	cancel := func(group directory.Key) {
		must(t, s.MergeEmergencies(t.Context(), emergency.Delta{Cancellations: []emergency.Cancellation{{Group: group, Time: time.Now()}}}, nil))
	}
	has := func(want string) {
		testkit.Eventually(t, "the follower's cancellations", func() error {
			mu.Lock()
			defer mu.Unlock()
			if got := fmt.Sprint(follower.Cancelled()); got != want {
				return fmt.Errorf("it has %s, not %s", got, want)
			}
			return nil
		})
	}
	cancel("n/gone")
	has("[n/gone]")
	cancel("n/back")
	must(t, s.ForgetCancellations(t.Context(), []directory.Key{"n/gone", "n/back"}))
	cancel("n/back")
	has("[n/back]")
	if got := names(t, s.Emergencies); got != "cancelled/n/back" {
		t.Errorf("the store has %q", got)
	}
}
