package standalone

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"
)

// startTimeout leaves room for a small machine that is busy with other things.
const startTimeout = 3 * time.Minute

// A child that dies young is restarted after twice the pause before, from minRestartPause up to maxRestartPause.
const (
	minRestartPause = 100 * time.Millisecond
	maxRestartPause = 3 * time.Second
	youngAge        = 3 * time.Second
)

// supervisor runs children and keeps processes.json. Until that is published, a child's death fails the start.
type supervisor struct {
	dir     Dir
	lock    *os.File
	restart bool

	// mu guards the fields below and each child's PID.
	mu        sync.Mutex
	published []*child
	stopping  bool
	// failure is the first death during the start, which abandon cuts short.
	failure error
	abandon context.CancelFunc
}

// launch runs bringUp, which starts children, and then writes processes.json.
func (s *supervisor) launch(ctx context.Context, children []*child, bringUp func(context.Context) error) ([]Process, error) {
	ctx, s.abandon = context.WithTimeoutCause(ctx, startTimeout, fmt.Errorf("gave up after %v", startTimeout))
	defer s.abandon()
	err := bringUp(ctx)

	s.mu.Lock()
	defer s.mu.Unlock()
	if err := cmp.Or(s.failure, err); err != nil {
		return nil, err
	}
	s.published = children
	return s.writeList()
}

// start runs children side by side and returns when all are ready.
func (s *supervisor) start(ctx context.Context, children ...*child) error {
	for _, c := range children {
		life, end := context.WithCancel(context.Background())
		var running sync.WaitGroup
		running.Go(func() { s.keep(life, c) })
		c.halt = func() {
			end()
			running.Wait()
		}
	}
	for _, c := range children {
		if err := c.ready.await(ctx); err != nil {
			return fmt.Errorf("%s is not ready: %w%s", c.Name, err, c.log.tail())
		}
	}
	return nil
}

// keep runs a child, again and again if it is to be restarted, until life ends.
func (s *supervisor) keep(life context.Context, c *child) {
	var pause time.Duration
	for {
		born := time.Now()
		death := c.run(life, s.lock, func(pid int) { s.started(c, pid) })
		if !s.died(c, death) {
			return
		}
		if time.Since(born) > youngAge {
			pause = 0
		}
		pause = min(max(2*pause, minRestartPause), maxRestartPause)
		select {
		case <-life.Done():
			return
		case <-time.After(pause):
		}
	}
}

func (s *supervisor) started(c *child, pid int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.PID = pid
	if s.published == nil || s.stopping {
		return
	}
	if _, err := s.writeList(); err != nil {
		slog.Error("cannot update the list of processes", "error", err)
	}
}

// died reports a child's death, and says whether to restart it.
func (s *supervisor) died(c *child, death error) (restart bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.stopping:
		return false
	case s.published == nil:
		s.failure = cmp.Or(s.failure, fmt.Errorf("%w%s", death, c.log.tail()))
		s.abandon()
		return false
	}
	slog.Warn(death.Error(), "restart", s.restart, "log", c.log.path)
	return s.restart
}

func (s *supervisor) writeList() ([]Process, error) {
	processes := make([]Process, len(s.published))
	for i, c := range s.published {
		processes[i] = c.Process
	}
	return processes, writeJSON(s.dir.processList(), processes)
}

// stop withdraws processes.json and stops the children, each line of order when the one before has gone.
func (s *supervisor) stop(order [][]*child) {
	s.mu.Lock()
	s.stopping = true
	s.mu.Unlock()
	if err := s.dir.removeProcessList(); err != nil {
		slog.Error("cannot remove the list of processes", "error", err)
	}
	for _, line := range order {
		var halting sync.WaitGroup
		for _, c := range line {
			if c.halt != nil {
				halting.Go(c.halt)
			}
		}
		halting.Wait()
	}
}
