// Package clock is the time that a system's pods share. Deadlines pass from pod to pod, and any pod acts on them: on its
// own machine's clock, one that was two hours ahead would end every emergency that has a timer.
package clock

import (
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// TellEvery is how often a pod is to send its peers a Reading.
	TellEvery = time.Second
	// tolerance is how far clocks may differ and still agree.
	tolerance = time.Second
	// readingsKept lets a prompt reading make up for one that was delayed, and so looks behind.
	readingsKept = 3
	// doubtFor is how long a pod that has started waits for another machine to bear its clock out.
	doubtFor = 5 * time.Minute
)

// Reading is what a pod says of the time.
type Reading struct {
	// Host names its machine. Pods on one have one clock, and so one vote.
	Host string `json:"host"`
	// Machine is by its machine's clock, and Shared is the time that it goes by.
	Machine time.Time `json:"machine"`
	Shared  time.Time `json:"shared"`
	// Settled says that it serves radios, and so has acted on Shared.
	Settled bool `json:"settled,omitempty"`
}

func (r Reading) add(d time.Duration) Reading {
	return Reading{r.Host, r.Machine.Add(d), r.Shared.Add(d), r.Settled}
}

// Clock runs on the monotonic clock, and is set when agreed says so. It is safe for concurrent use.
type Clock struct {
	host    string
	machine func() time.Time
	born    time.Time
	// Every time that is kept is as of born, so that they can be compared.
	shared atomic.Pointer[time.Time]

	mu          sync.Mutex
	peers       map[pod.ID][]Reading
	settled     bool
	accompanied bool // it has met a pod on another machine
	borneOut    bool // and most machines have agreed with its time
}

// New returns a clock that starts from the machine's.
func New(host string, machine func() time.Time) *Clock {
	c := &Clock{host: host, machine: machine, born: time.Now(), peers: map[pod.ID][]Reading{}}
	c.shared.Store(new(machine().Round(0)))
	return c
}

// Now is for any time that another pod or the store will see.
func (c *Clock) Now() time.Time { return c.shared.Load().Add(time.Since(c.born)) }

// Until is how long it is to a shared time.
func (c *Clock) Until(t time.Time) time.Duration { return t.Sub(c.Now()) }

// Skew is how far the machine's clock is ahead of the shared time.
func (c *Clock) Skew() time.Duration { return c.Until(c.machine()) }

// Read gives a reading for the peers.
func (c *Clock) Read() Reading {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.steer()
	return c.own()
}

func (c *Clock) own() Reading { return Reading{c.host, c.machine().Round(0), c.Now(), c.settled} }

// Hear takes a peer's reading.
func (c *Clock) Hear(from pod.ID, r Reading) {
	c.mu.Lock()
	defer c.mu.Unlock()
	kept := c.peers[from]
	c.peers[from] = append(kept[max(0, len(kept)+1-readingsKept):], r.add(-time.Since(c.born)))
	c.accompanied = c.accompanied || r.Host != c.host
	c.steer()
}

// Forget leaves a lost peer out of account.
func (c *Clock) Forget(peer pod.ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.peers, peer)
}

// Heard reports whether each of these pods has given a reading.
func (c *Clock) Heard(peers []pod.ID) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !slices.ContainsFunc(peers, func(id pod.ID) bool { return c.peers[id] == nil })
}

// Doubtful reports whether the time may be no more than one machine's wrong clock, which others are yet to put right.
func (c *Clock) Doubtful() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !c.borneOut && time.Since(c.born) < doubtFor
}

// Settle says that the pod begins to serve.
func (c *Clock) Settle() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.settled = true
}

func (c *Clock) steer() {
	all := []Reading{c.own().add(-time.Since(c.born))}
	for _, kept := range c.peers {
		promptest := kept[len(kept)-1]
		for _, r := range kept {
			promptest.Machine, promptest.Shared = later(promptest.Machine, r.Machine), later(promptest.Shared, r.Shared)
		}
		all = append(all, promptest)
	}
	to, votes := agreed(all, c.accompanied)
	if c.borneOut = c.borneOut || votes > 1; !agree(to, all[0].Shared) {
		c.shared.Store(&to)
		slog.Warn("the time was set", "by", to.Sub(all[0].Shared).Round(time.Second), "machineAhead", c.Skew().Round(time.Second), "pods", len(all))
	}
}

// agreed is the time to go by, given readings of one moment, the pod's own first. It is that of most machines. With no
// majority it stays what the pods that serve have, and the earlier if they differ, which ends nothing too soon. So a pod
// that has ever met another machine does not go by its own machine alone, even when it is cut off.
func agreed(all []Reading, accompanied bool) (t time.Time, votes int) {
	machines := map[string]time.Time{}
	for _, r := range slices.Backward(all) {
		machines[r.Host] = r.Machine
	}
	for _, candidate := range all {
		votes := 0
		for _, other := range machines {
			if agree(other, candidate.Machine) {
				votes++
			}
		}
		if 2*votes > len(machines) && (votes > 1 || !accompanied) {
			return candidate.Machine, votes
		}
	}
	if settled := slices.DeleteFunc(slices.Clone(all), func(r Reading) bool { return !r.Settled }); len(settled) > 0 {
		all = settled
	}
	return slices.MinFunc(all, func(a, b Reading) int { return a.Shared.Compare(b.Shared) }).Shared, 0
}

func agree(a, b time.Time) bool { return a.Sub(b).Abs() <= tolerance }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
