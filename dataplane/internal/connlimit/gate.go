// Package connlimit bounds a server's connections, their TLS handshakes and the data that waits in them. A connection is
// a stranger until the server vouches for it, and when something runs out, strangers make room.
package connlimit

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// Limits are one server's. A source is an IPv4 address or an IPv6 /64.
type Limits struct {
	Connections, PerSource, StrangersPerSource int
	// PerOwner is how many connections one user is vouched for. Beyond it the oldest is a stranger again.
	PerOwner int
	// Handshakes is how many TLS handshakes may be under way, each for HandshakeTime.
	Handshakes    int
	HandshakeTime time.Duration
	// Grace is how long a stranger or a handshake keeps its place against a source that has as many.
	Grace time.Duration
	// Bytes bounds the unsent and the half-read data of all connections together. With zero, nothing is counted.
	Bytes int
}

// Reason is why a connection was ended.
type Reason string

// The reasons.
const (
	Refused         Reason = "refused"
	Displaced       Reason = "displaced"
	OutOfMemory     Reason = "memory"
	HandshakeFailed Reason = "handshake"
)

// Gate keeps a server's connections within its limits.
type Gate struct {
	limits Limits
	ended  func(Reason)
	now    func() time.Time

	mu                    sync.Mutex
	count                 int
	perSource             map[netip.Prefix]int
	owned                 map[string][]*Conn // oldest first
	strangers, greetings  crowd
	ofStrangers, ofOthers pool
	doomed                []net.Conn // to be closed once the lock is free
}

// New makes a gate. It calls ended, which must not block, for each connection that it ends.
func New(limits Limits, ended func(Reason)) *Gate {
	// The rest of the descriptors are for media, the mesh and the other servers.
	limits.Connections = min(limits.Connections, descriptors()/4*3)
	return &Gate{
		limits: limits, ended: ended, now: time.Now, perSource: map[netip.Prefix]int{}, owned: map[string][]*Conn{},
		strangers: crowd{queues: map[netip.Prefix]*queue{}}, greetings: crowd{queues: map[netip.Prefix]*queue{}},
	}
}

// Usage is what a gate's connections take.
type Usage struct{ Connections, MaxConnections, Strangers, Handshakes, Bytes int }

// Usage is the present one.
func (g *Gate) Usage() Usage {
	g.mu.Lock()
	defer g.unlock()
	return Usage{g.count, g.limits.Connections, g.strangers.size, g.greetings.size, g.bytes()}
}

func (g *Gate) unlock() {
	doomed := g.doomed
	g.doomed = nil
	g.mu.Unlock()
	for _, socket := range doomed {
		_ = socket.Close()
	}
}

// Accept gives a listener's next connection that there is room for. It fails only once the listener is closed.
func (g *Gate) Accept(listener net.Listener) (*Conn, error) {
	for {
		socket, err := listener.Accept()
		if isClosed(err) {
			return nil, err
		}
		if err != nil {
			g.freeDescriptor()
			continue
		}
		boundKernelQueue(socket)
		if c := g.admit(socket, socket.RemoteAddr().(*net.TCPAddr).AddrPort().Addr()); c != nil {
			return c, nil
		}
	}
}

// freeDescriptor is for a process that has run out of them before the gate is full.
func (g *Gate) freeDescriptor() {
	g.mu.Lock()
	victim := g.strangers.yieldsTo(netip.Prefix{}, g.now().Add(-g.limits.Grace))
	if victim != nil {
		g.end(victim, Displaced)
	}
	if g.unlock(); victim == nil {
		time.Sleep(50 * time.Millisecond)
	}
}

// admit closes a socket that there is no room for, and gives nil.
func (g *Gate) admit(socket net.Conn, from netip.Addr) *Conn {
	g.mu.Lock()
	defer g.unlock()
	c, now := &Conn{Conn: socket, gate: g, source: sourceOf(from)}, g.now()
	var victim *Conn
	full, cutoff := true, now.Add(-g.limits.Grace)
	switch {
	case g.perSource[c.source] >= g.limits.PerSource, g.strangers.from(c.source) >= g.limits.StrangersPerSource:
		victim = g.strangers.overdue(c.source, cutoff)
	case g.count >= g.limits.Connections:
		victim = g.strangers.yieldsTo(c.source, cutoff)
	default:
		full = false
	}
	if victim != nil {
		g.end(victim, Displaced)
	} else if full {
		g.doomed = append(g.doomed, socket)
		g.ended(Refused)
		return nil
	}
	g.count++
	g.perSource[c.source]++
	g.strangers.join(&c.stranger, c, now)
	return c
}

// Outgoing is a connection that the server is about to dial. Only its data counts.
func (g *Gate) Outgoing() *Conn { return &Conn{gate: g} }

func (g *Gate) end(c *Conn, why Reason) {
	if !c.gone {
		g.ended(why)
		g.remove(c)
	}
}

func (g *Gate) remove(c *Conn) {
	if c.gone {
		return
	}
	if c.gone = true; c.Conn != nil {
		g.doomed = append(g.doomed, c.Conn)
	}
	if c.removed != nil {
		close(c.removed)
	}
	c.unread, c.unsent = 0, 0
	g.weigh(c)
	g.strangers.leave(&c.stranger)
	g.greetings.leave(&c.greeting)
	g.disown(c)
	if c.source.IsValid() {
		g.count--
		if g.perSource[c.source]--; g.perSource[c.source] == 0 {
			delete(g.perSource, c.source)
		}
	}
}

func (g *Gate) vouch(c *Conn, owner string) {
	if all := g.owned[owner]; len(all) >= g.limits.PerOwner {
		oldest := all[0]
		g.disown(oldest)
		g.strangers.join(&oldest.stranger, oldest, g.now())
		g.weigh(oldest)
	}
	g.strangers.leave(&c.stranger)
	c.owner, g.owned[owner] = owner, append(g.owned[owner], c)
	g.weigh(c)
}

func (g *Gate) disown(c *Conn) {
	if g.owned[c.owner] = slices.DeleteFunc(g.owned[c.owner], func(other *Conn) bool { return other == c }); len(g.owned[c.owner]) == 0 {
		delete(g.owned, c.owner)
	}
	c.owner = ""
}
