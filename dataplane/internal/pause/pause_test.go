package pause

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestWorkWaitsOutAPauseAndKnowsHowOldARequestMayBe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := NewWatch()
		if w.Staleness() != 0 {
			t.Errorf("stale by %v with no pause", w.Staleness())
		}
		time.Sleep(time.Minute)
		done := make(chan time.Duration)
		w.WhenCaughtUp(func() { done <- w.Staleness() })
		go w.Run(t.Context())
		if got := <-done; got != time.Minute+catchUp {
			t.Errorf("stale by %v after a pause", got)
		}
		if time.Sleep(backlogFor + 1); w.Staleness() != 0 {
			t.Errorf("still stale by %v", w.Staleness())
		}
	})
}

func TestAPauseIsFoundByWhoeverAsksAndThenRunsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := NewWatch()
		time.Sleep(time.Second) // nothing has run meanwhile
		if got := w.Behind(); got != catchUp {
			t.Errorf("behind by %v after a pause", got)
		}
		go w.Run(t.Context())
		for _, want := range []time.Duration{catchUp / 2, 0, 0, 0} {
			if time.Sleep(catchUp / 2); w.Behind() != want {
				t.Errorf("behind by %v, want %v", w.Behind(), want)
			}
		}
	})
}
