// Package loop runs functions one at a time, so that the state they share needs no lock.
package loop

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// Loop is a queue of functions and the goroutine that runs them.
type Loop struct {
	mu      sync.Mutex
	queue   []func()
	wake    chan struct{}
	backlog atomic.Int64
}

// New returns a loop that runs nothing until Run.
func New() *Loop { return &Loop{wake: make(chan struct{}, 1)} }

// Post queues f and never blocks. Whoever takes work from outside must refuse it when the Backlog is too long.
func (l *Loop) Post(f func()) {
	l.backlog.Add(1)
	l.mu.Lock()
	l.queue = append(l.queue, f)
	l.mu.Unlock()
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Backlog is the number of functions still to run.
func (l *Loop) Backlog() int { return int(l.backlog.Load()) }

// Run runs what is posted, in order, until ctx ends.
func (l *Loop) Run(ctx context.Context) {
	var batch []func()
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		}
		l.mu.Lock()
		batch, l.queue = l.queue, batch[:0]
		l.mu.Unlock()
		for i, f := range batch {
			contain(f)
			batch[i] = nil
			l.backlog.Add(-1)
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
