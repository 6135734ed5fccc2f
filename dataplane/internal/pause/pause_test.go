package pause

import (
	"testing"
	"testing/synctest"
	"time"
)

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
