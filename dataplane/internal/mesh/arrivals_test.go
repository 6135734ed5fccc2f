package mesh

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAStalledArrivalHoldsUpNoReplacement(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var a arrivals
		waited := func(replaced chan struct{}) time.Duration {
			start := time.Now()
			a.await(replaced)
			return time.Since(start)
		}
		settled := a.begin()
		replaced := make(chan struct{})
		time.AfterFunc(time.Millisecond, func() { close(replaced) })
		if got := waited(replaced); got != time.Millisecond {
			t.Errorf("a link that was replaced waited %s", got)
		}
		if got := waited(nil); got != missedBeats*heartbeat {
			t.Errorf("one that was not waited %s", got)
		}
		if settled(); waited(nil) != 0 {
			t.Error("it waited with no arrival")
		}
	})
}
