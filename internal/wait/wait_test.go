package wait

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestBeatsFallTogetherWheneverTheyBegan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		epoch = time.Now()
		for _, c := range []struct{ work, period, ends time.Duration }{{7, 50, 50}, {0, 50, 100}, {30, 100, 200}, {250, 100, 500}} {
			time.Sleep(c.work * time.Millisecond)
			if !Beat(t.Context(), c.period*time.Millisecond) || time.Since(epoch) != c.ends*time.Millisecond {
				t.Errorf("%+v ended at %v", c, time.Since(epoch))
			}
		}
	})
}
