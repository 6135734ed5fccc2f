package edge

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

func TestNewsOfASessionWaitsAWhileForItsStart(t *testing.T) {
	for startsAfter, want := range map[time.Duration]int{0: 1, startPatience / 2: 1, 2 * startPatience: 0} {
		synctest.Test(t, func(t *testing.T) {
			e, taken := &Edge{loop: loop.New(nil), sessions: map[device.Call]*session{}}, 0
			go e.loop.Run(t.Context())
			s := &session{Session: call.Session{Call: "n/north", ID: "1"}}
			e.loop.Post(func() { e.onceStarted(s.ref(), startPatience, func() { taken++ }) })
			time.Sleep(startsAfter)
			e.loop.Post(func() { e.sessions["n/north"] = s })
			time.Sleep(time.Minute)
			if synctest.Wait(); taken != want {
				t.Errorf("with a start after %s it is taken %d times", startsAfter, taken)
			}
		})
	}
}
