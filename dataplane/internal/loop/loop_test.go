package loop

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/pause"
)

func TestOrderStoppedTimersAndPanics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(nil)
		var ran []string
		note := func(what string) func() { return func() { ran = append(ran, what) } }
		l.Post(note("first"))
		l.Post(func() { panic("a bug") })
		l.Post(func() {
			l.After(2*time.Second, note("timer"))
			late := l.After(time.Second, note("stopped"))
			time.Sleep(1500 * time.Millisecond) // its time comes, and it is queued
			late.Stop()
		})
		go l.Run(t.Context())
		time.Sleep(time.Minute)
		synctest.Wait()
		if want := []string{"first", "timer"}; !slices.Equal(ran, want) {
			t.Errorf("ran %q, want %q", ran, want)
		}
	})
}

func TestAfterAPauseNewsComesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		paused := pause.NewWatch()
		l := New(paused)
		var ran []string
		note := func(what string) func() { return func() { ran = append(ran, what) } }
		l.Post(note("stale timer"))
		l.Post(note("request"))
		time.Sleep(time.Second)
		go paused.Run(t.Context())
		go l.Run(t.Context())
		time.Sleep(100 * time.Millisecond)
		l.PostNews(note("news"))
		time.Sleep(time.Minute)
		synctest.Wait()
		if want := []string{"news", "stale timer", "request"}; !slices.Equal(ran, want) {
			t.Errorf("ran %q, want %q", ran, want)
		}
	})
}
