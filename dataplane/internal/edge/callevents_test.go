package edge

import (
	"context"
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

func TestALargeCallsEventsGiveWayAndKeepTheirOrder(t *testing.T) {
	const large, small, members = "ems/all", "ems/north", 10 * legsPerTurn
	e := callEvents{&Edge{loop: loop.New(nil), sessions: map[device.Call]*session{large: {Session: call.Session{Call: large}}, small: {}}}}
	ctx, stop := context.WithCancel(t.Context())
	var ran []int
	before := map[string]int{}
	e.loop.Post(func() {
		for n := range 2 * members {
			e.inTurn(large, n < members, func() {
				if ran = append(ran, n); n == members {
					delete(e.sessions, large)
					e.loop.Post(func() { before["the next call"] = len(ran); stop() })
				}
			})
		}
		e.inTurn(small, false, func() { before["another call"] = len(ran) })
		e.loop.Post(func() { before["an alert"] = len(ran) })
	})
	e.loop.Run(ctx)
	for what, want := range map[string]int{"another call": 0, "an alert": legsPerTurn, "the next call": 2 * members} {
		if got, ok := before[what]; !ok || got != want {
			t.Errorf("%d events came before %s, want %d", got, what, want)
		}
	}
	if !slices.IsSorted(ran) {
		t.Errorf("they ran as %v", ran)
	}
}
