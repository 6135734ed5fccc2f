// Package loop runs functions one at a time, so that the state they share needs no lock.
package loop

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/pause"
)

// Loop is a queue of functions and the goroutine that runs them.
type Loop struct {
	mu     sync.Mutex
	queue  []task
	wake   chan struct{}
	paused *pause.Watch
}

type task struct {
	run  func()
	news bool
}

// New returns a loop that runs nothing until Run.
func New(paused *pause.Watch) *Loop { return &Loop{wake: make(chan struct{}, 1), paused: paused} }

// Post queues f and never blocks. Whoever takes work from outside must bound it.
func (l *Loop) Post(f func()) { l.post(task{run: f}) }

// PostNews is Post for what peers and store have to say. After a pause of the process it runs before all else.
func (l *Loop) PostNews(f func()) { l.post(task{run: f, news: true}) }

// WhenCaughtUp is called on the loop. It runs f at once or, after a pause of the process, in its turn with all else.
func (l *Loop) WhenCaughtUp(f func()) {
	if l.paused.Behind() > 0 {
		l.Post(f)
	} else {
		f()
	}
}

func (l *Loop) post(t task) {
	l.mu.Lock()
	l.queue = append(l.queue, t)
	l.mu.Unlock()
	l.poke()
}

func (l *Loop) poke() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Run runs what is posted, in order, until ctx ends.
func (l *Loop) Run(ctx context.Context) {
	var batch, held []task
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		}
		l.mu.Lock()
		batch, l.queue = l.queue, batch[:0]
		l.mu.Unlock()
		if len(held) > 0 {
			batch, held = append(held, batch...), nil
		}
		for i, t := range batch {
			if batch[i] = (task{}); !t.news && (len(held) > 0 || l.paused.Behind() > 0) {
				held = append(held, t)
				continue
			}
			contain(t.run)
		}
		if len(held) > 0 {
			time.AfterFunc(l.paused.Behind(), l.poke)
		}
	}
}

// contain keeps a bug to the request that met it. Else the radio would try again at each pod in turn, and end them all.
func contain(f func()) {
	defer func() {
		if cause := recover(); cause != nil {
			slog.Error(fmt.Sprint("panic: ", cause), "stack", string(debug.Stack()))
		}
	}()
	f()
}

// Timer is a function that will be posted. It is used only on its loop.
type Timer struct {
	timer *time.Timer
	done  bool
}

// After runs f on the loop after d.
func (l *Loop) After(d time.Duration, f func()) *Timer {
	t := &Timer{}
	t.timer = time.AfterFunc(d, func() {
		l.Post(func() {
			if !t.done {
				t.done = true
				f()
			}
		})
	})
	return t
}

// Pending reports whether the function is still to run. A nil timer's is not.
func (t *Timer) Pending() bool { return t != nil && !t.done }

// Stop keeps the function from running, even if its time has come.
func (t *Timer) Stop() {
	if t.Pending() {
		t.done = true
		t.timer.Stop()
	}
}
