package connlimit

import (
	"crypto/tls"
	"errors"
	"net"
	"os"
	"runtime"
	"time"
)

// ErrPlain is for a client that begins with something other than TLS. All that it sent can still be read.
var ErrPlain = errors.New("the client does not speak TLS")

var errBusy = errors.New("too many TLS handshakes are under way")

// handshakeRecord is the first byte that a TLS client sends.
const handshakeRecord = 22

// processors lets all handshakes together compute on half of them, for voice needs the rest.
var processors = make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))

// Handshake is the server's side of TLS, within the limits. It leaves the connection with no deadline.
func (c *Conn) Handshake(config *tls.Config) (*tls.Conn, error) {
	g := c.gate
	deadline := time.Now().Add(g.limits.HandshakeTime)
	_ = c.SetDeadline(deadline) // if it is closed, the read says so
	// One that says nothing, such as a balancer's probe, takes no handshake's place.
	switch first, err := c.Peek(); {
	case err != nil:
		return nil, err
	case first != handshakeRecord:
		g.ended(HandshakeFailed)
		return nil, ErrPlain
	}
	if err := g.beginHandshake(c); err != nil {
		return nil, err
	}
	secure := tls.Server(c, config)
	c.turn = &turn{conn: c, deadline: deadline}
	err := secure.Handshake()
	c.turn.release()
	c.turn = nil
	g.mu.Lock()
	defer g.unlock()
	if g.greetings.leave(&c.greeting); err != nil {
		g.end(c, HandshakeFailed)
		return nil, err
	}
	c.Consumed()
	return secure, c.SetDeadline(time.Time{})
}

func (g *Gate) beginHandshake(c *Conn) error {
	g.mu.Lock()
	defer g.unlock()
	if c.gone {
		return net.ErrClosed
	}
	now := g.now()
	if g.greetings.size >= g.limits.Handshakes {
		victim := g.greetings.yieldsTo(c.source, now.Add(-g.limits.Grace))
		if victim == nil {
			g.end(c, Refused)
			return errBusy
		}
		g.end(victim, Displaced)
	}
	c.removed = make(chan struct{})
	g.greetings.join(&c.greeting, c, now)
	return nil
}

// turn is a handshake's hold on a processor. It is given up whenever the handshake waits for the network, so a slow
// client delays no other. A nil turn is that of a connection past its handshake.
type turn struct {
	conn     *Conn
	deadline time.Time
	held     bool
}

// take gives up at once for a connection that is displaced, or a flood would leave a queue of the dead.
func (t *turn) take() error {
	if t == nil {
		return nil
	}
	timeout := time.NewTimer(time.Until(t.deadline))
	defer timeout.Stop()
	select {
	case processors <- struct{}{}:
		t.held = true
		return nil
	case <-t.conn.removed:
		return net.ErrClosed
	case <-timeout.C:
		return os.ErrDeadlineExceeded
	}
}

func (t *turn) release() {
	if t != nil && t.held {
		t.held = false
		<-processors
	}
}
