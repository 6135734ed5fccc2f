package bearer

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	// maxInFlight is how many requests may be open at once.
	maxInFlight = 32
	// maxDeleting is how many of those may be deletions, so that a dead former policy function holds up no live leg.
	maxDeleting = 8
	// maxEnded is how many app sessions may wait to be deleted. Further ones are left to the policy function.
	maxEnded = 65536
	// rest is a worker's pause after a request that went wrong. It bounds the rate of requests in an outage.
	rest = 100 * time.Millisecond
	// shutdownGrace is how long Run goes on deleting the app sessions of ended legs, which nobody will adopt.
	shutdownGrace = time.Second
)

// Run sends requests until ctx ends. It leaves the app sessions of live legs in place, for an adopter.
func (c *Client) Run(ctx context.Context) {
	requests, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var workers sync.WaitGroup
	for range maxInFlight {
		workers.Go(func() { c.serve(requests) })
	}
	<-ctx.Done()
	c.mu.Lock()
	c.stopping = true
	c.mu.Unlock()
	c.work.Broadcast()
	defer time.AfterFunc(shutdownGrace, cancel).Stop()
	workers.Wait()
	c.http.CloseIdleConnections()
}

func (c *Client) serve(ctx context.Context) {
	for ctx.Err() == nil {
		s, r := c.take()
		if s == nil {
			return
		}
		began := time.Now()
		a := c.send(ctx, r)
		c.report.request(s.leg, r, a, time.Since(began))
		if created := c.finish(s, r, a); created && c.config.Created != nil {
			c.config.Created(s.leg, a.resource)
		}
		if a.result == failed || a.result == unanswered {
			time.Sleep(rest)
		}
	}
}

// take waits for the most urgent session. It returns nil when the worker should stop.
func (c *Client) take() (*session, request) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for {
		lowest, highest := deletions, len(c.backlog)-1
		if c.deleting == maxDeleting {
			lowest++
		}
		if c.stopping {
			highest = deletions
		}
		if s := c.backlog.pop(lowest, highest); s != nil {
			s.busy = true
			if s.ended {
				c.deleting++
			}
			return s, s.request()
		}
		if c.stopping {
			return nil, request{}
		}
		c.work.Wait()
	}
}

// finish takes in an answer, and reports whether it gave a live leg its app session.
func (c *Client) finish(s *session, r request, a answer) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	s.busy = false
	if r.op == opDelete {
		c.deleting--
		c.work.Signal()
	}
	if holder := c.resources[a.resource]; holder != nil && a.result == exists {
		a = answer{result: failed} // most likely an ended leg with the same flows, about to be deleted
	} else if holder != nil {
		c.disown(holder) // the policy function has lost it, and uses its URL again
		c.schedule(holder)
	}
	delete(c.resources, s.resource)
	wait := s.settle(r, a)
	if s.resource != "" {
		c.resources[s.resource] = s
	}
	if wait > 0 {
		c.scheduleAfter(s, wait)
	} else {
		c.schedule(s)
	}
	return a.resource != "" && !s.ended
}

// schedule puts a session where its state now says: in the backlog, at rest, or out of memory.
func (c *Client) schedule(s *session) {
	if s.busy {
		return // finish comes back to it
	}
	c.backlog.remove(s)
	if s.retry != nil {
		s.retry.Stop()
		s.retry = nil
	}
	if s.next() == opDelete && c.ended > maxEnded {
		c.report.drop("too_many_deletions", s.leg)
		c.disown(s)
	}
	switch {
	case s.next() != opNone:
		c.backlog.push(s)
		c.work.Signal()
	case s.ended:
		c.ended--
	}
}

// scheduleAfter adds up to a quarter to the wait, so that legs which failed together do not come back together.
func (c *Client) scheduleAfter(s *session, wait time.Duration) {
	var timer *time.Timer
	timer = time.AfterFunc(wait+rand.N(wait/4), func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if s.retry == timer {
			c.schedule(s)
		}
	})
	s.retry = timer
}
