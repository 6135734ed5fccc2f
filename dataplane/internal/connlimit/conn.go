package connlimit

import (
	"errors"
	"io"
	"net"
	"net/netip"
)

// Conn is a connection within a gate's limits. The gate may close it at any time.
type Conn struct {
	net.Conn // nil while it is dialled
	gate     *Gate
	source   netip.Prefix // zero if the server dialled it

	// These belong to the one goroutine that reads.
	peeked          []byte
	arrived, booked int // since the last whole message
	turn            *turn

	// These are guarded by the gate's lock.
	stranger, greeting place
	owner              string
	gone               bool
	removed            chan struct{} // closed when it is gone; made only for a handshake
	unread, unsent     int
	holding            holding
}

func isClosed(err error) bool { return errors.Is(err, net.ErrClosed) }

// Attach gives an outgoing connection its socket. If it has ended meanwhile, that is closed.
func (c *Conn) Attach(socket net.Conn) error {
	boundKernelQueue(socket)
	c.gate.mu.Lock()
	defer c.gate.unlock()
	if c.gone {
		c.gate.doomed = append(c.gate.doomed, socket)
		return net.ErrClosed
	}
	c.Conn = socket
	return nil
}

// Close may be called more than once.
func (c *Conn) Close() error {
	c.gate.mu.Lock()
	defer c.gate.unlock()
	c.gate.remove(c)
	return nil
}

// Vouch says that the connection has carried an authenticated request of this owner's, and so is not to be displaced.
func (c *Conn) Vouch(owner string) {
	c.gate.mu.Lock()
	defer c.gate.unlock()
	if c.isStranger() {
		c.gate.vouch(c, owner)
	}
}

// Stranger reports whether nobody vouches for the connection.
func (c *Conn) Stranger() bool {
	c.gate.mu.Lock()
	defer c.gate.unlock()
	return c.isStranger()
}

func (c *Conn) isStranger() bool { return c.stranger.element != nil }

// Unsent books the memory that waits to be written. It fails if the connection has ended, perhaps for that reason.
func (c *Conn) Unsent(bytes int) error { return c.book(&c.unsent, bytes) }

func (c *Conn) book(account *int, bytes int) error {
	g := c.gate
	g.mu.Lock()
	defer g.unlock()
	if !c.gone && g.limits.Bytes > 0 {
		*account = bytes
		g.weigh(c)
		g.shed()
	}
	if c.gone {
		return net.ErrClosed
	}
	return nil
}

// Consumed says that what has been read is no longer kept. Until then it counts as half-read.
func (c *Conn) Consumed() { c.arrived = 0 }

// Peek waits for the first byte, and leaves it to be read.
func (c *Conn) Peek() (byte, error) {
	first := make([]byte, 1)
	if _, err := io.ReadFull(c, first); err != nil {
		return 0, err
	}
	c.peeked = first
	return first[0], nil
}

// Read books half-read data only when more is asked for, so a message that arrives whole costs no lock.
func (c *Conn) Read(p []byte) (int, error) {
	if len(c.peeked) > 0 {
		n := copy(p, c.peeked)
		c.peeked = c.peeked[n:]
		return n, nil
	}
	if c.booked != c.arrived {
		c.booked = c.arrived
		if err := c.book(&c.unread, c.arrived); err != nil {
			return 0, err
		}
	}
	c.turn.release()
	n, err := c.Conn.Read(p)
	if c.arrived += n; err == nil {
		err = c.turn.take()
	}
	return n, err
}

func (c *Conn) Write(p []byte) (int, error) {
	c.turn.release()
	return c.Conn.Write(p)
}
