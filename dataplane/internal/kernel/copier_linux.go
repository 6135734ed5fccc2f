package kernel

import (
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"
	"unique"
)

const (
	// reviewInterval is how often hops are looked up again, for what netlink does not announce, and Fault is decided.
	reviewInterval = 30 * time.Second
	// minMisses is a second of speech. Fewer may all have waited for ARP.
	minMisses = 50
	// maxWanted bounds the addresses that wait to be looked up. The rest are asked for again with the next packet.
	maxWanted = 4096
)

// Copier is the program, and what it takes to use it. Its methods are safe from any goroutine.
type Copier struct {
	turns  [jobs]sync.Mutex
	shared *[jobs]sharedJob // nil once closed; written with every turn held
	hops   hops
	wanted chan netip.Addr

	taken, missed atomic.Int64 // since the last review
	fault         atomic.Pointer[string]
	changed       func()

	changes *os.File
	closing chan struct{}
	close   func()
	workers sync.WaitGroup

	// These belong to the goroutine of run.
	program *program
	router  router
	refusal error // of a device, since the last review
}

// Open loads the program, for sockets that are bound to an address, or to all. It calls changed when Fault has.
func Open(bind netip.Addr, changed func()) (*Copier, error) {
	c, err := open(bind, changed)
	if err != nil {
		return nil, err
	}
	c.workers.Go(c.run)
	return c, nil
}

func open(bind netip.Addr, changed func()) (*Copier, error) {
	p, err := load()
	if err != nil {
		return nil, explain(err)
	}
	c := &Copier{program: p, shared: p.jobs(), wanted: make(chan netip.Addr, maxWanted), closing: make(chan struct{}), changed: changed}
	c.close = sync.OnceFunc(c.release)
	c.fault.Store(new(""))
	if !bind.IsUnspecified() {
		c.router.source = bind.WithZone("")
	}
	// Other devices get the program when a listener is behind them. This one shows now whether the kernel has TCX.
	if err = p.attach(loopbackDevice); err != nil {
		err = explain(err)
	} else if c.changes, err = openNetlink(routingChanges); err == nil {
		c.router.socket, err = openNetlink(0)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	c.workers.Go(func() { watch(c.changes, c.hops.forget) })
	return c, nil
}

// Close detaches the program. Copy then takes no job.
func (c *Copier) Close() { c.close() }

func (c *Copier) release() {
	close(c.closing)
	c.changes.Close()
	c.router.socket.Close()
	c.workers.Wait()
	for i := range c.turns {
		c.turns[i].Lock()
		defer c.turns[i].Unlock()
	}
	c.shared = nil
	c.program.close()
}

// Fault says why the program has lately taken none of its jobs, or is empty.
func (c *Copier) Fault() string { return *c.fault.Load() }

// Version changes when hops that were settled before it was read must be asked for again.
func (c *Copier) Version() uint64 { return c.hops.version.Load() }

// Hop never waits. It is not settled, and may be none, until the address has been looked up, which this sets off.
func (c *Copier) Hop(ip netip.Addr) (hop Hop, settled bool) {
	hop, settled, _ = c.hops.get(ip)
	if !settled {
		select {
		case c.wanted <- ip:
		default:
		}
	}
	return hop, settled
}

// run does what can block, on the lock of the kernel's network configuration among others.
func (c *Copier) run() {
	reviews := time.NewTicker(reviewInterval)
	defer reviews.Stop()
	for {
		select {
		case ip := <-c.wanted:
			c.lookUp(ip)
		case <-reviews.C:
			c.review()
		case <-c.closing:
			return
		}
	}
}

func (c *Copier) lookUp(ip netip.Addr) {
	_, settled, epoch := c.hops.get(ip)
	if settled {
		return
	}
	var hop Hop
	if way, ok := c.router.route(ip); ok {
		hop.route = unique.Make(way)
		if err := c.program.attach(way.device); err != nil {
			c.refusal = err // its jobs will be missed, and counted
		}
	}
	c.hops.set(ip, hop, epoch)
}

func (c *Copier) review() {
	c.program.forgetDetached()
	c.hops.age()
	fault, taken, missed := c.Fault(), c.taken.Swap(0), c.missed.Swap(0)
	switch {
	case taken > 0:
		fault = ""
	case missed < minMisses:
	case c.refusal != nil:
		fault = c.refusal.Error()
	default:
		fault = "voice does not reach the eBPF program as it was sent: look for NAT, IPsec or a device that is not Ethernet"
	}
	if c.refusal = nil; fault != *c.fault.Swap(&fault) {
		c.changed()
	}
}
