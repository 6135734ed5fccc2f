package signalling

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/connlimit"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// The reasons for which a connection is cut off, besides the gate's.
const (
	slowReader  connlimit.Reason = "slow_reader"
	slowWriter  connlimit.Reason = "slow_writer"
	uncertified connlimit.Reason = "certificate"
)

// conn is a connection of TCP or TLS. Its fields are guarded by its sockets' lock.
type conn struct {
	sockets *sockets
	flow    device.Flow
	socket  *connlimit.Conn // below any TLS, whose own Close may wait
	stream  net.Conn        // nil until it is connected and past any handshake
	dialled bool

	unsent, writing []byte
	room            int  // for those two together
	closing         bool // close it once all is written

	welcomed bool                // it was accepted, and its handshake is done
	asked    bool                // for a certificate, in that handshake
	chain    []*x509.Certificate // the far end's, if it showed one
	expiry   *time.Timer
}

func (s *sockets) add(flow device.Flow, socket *connlimit.Conn) *conn {
	s.lastConn++
	flow.Conn = s.lastConn
	c := &conn{sockets: s, flow: flow, socket: socket, room: s.limits.unsent}
	s.conns[flow.Conn] = c
	return c
}

// way is what a dialled connection is found by.
func (c *conn) way() device.Flow {
	f := c.flow
	f.Conn = 0
	return f
}

// dial gives the connection that goes a flow's way, and begins to make it if there is none. It is nil if there can be none.
func (s *sockets) dial(to device.Flow) *conn {
	if c := s.dialled[to]; c != nil {
		return c
	}
	peers := s.peers
	if s.closed || len(s.dialled) >= maxDialled || to.Secure() && s.cannotDial(to) != nil {
		return nil
	}
	c := s.add(to, s.gate.Outgoing())
	c.dialled, c.room, s.dialled[to] = true, s.limits.unsentOnTrunk, c
	go func() {
		socket, err := net.DialTimeout("tcp", to.Remote.String(), s.limits.timeout)
		if err == nil {
			err = c.socket.Attach(socket)
		}
		var stream net.Conn = c.socket
		if err == nil && to.Secure() {
			stream, err = c.greet(peers)
		}
		if to.Secure() {
			s.noteFault(to, err)
		}
		c.serve(stream, err)
	}()
	return c
}

func (c *conn) serveAccepted() {
	if c.flow.Secure() {
		c.serve(c.welcome())
	} else {
		c.serve(c.socket, nil)
	}
}

// serve reads a connection to its end, unless it could not be set up.
func (c *conn) serve(stream net.Conn, err error) {
	s := c.sockets
	s.mu.Lock()
	if err != nil {
		c.close()
		s.mu.Unlock()
		return
	}
	c.stream = stream
	c.flush()
	s.mu.Unlock()
	switch err := c.read(); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		s.ended(slowWriter)
	case c.dialled && isAlert(err):
		s.noteFault(c.way(), fmt.Errorf("TLS with %s: %w", c.flow.Remote, err))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	c.closing = true
	c.flush()
}

func (c *conn) closed() bool { return c.sockets.conns[c.flow.Conn] == nil }

func (c *conn) close() {
	delete(c.sockets.conns, c.flow.Conn)
	if c.sockets.dialled[c.way()] == c {
		delete(c.sockets.dialled, c.way())
	}
	if c.unsent = nil; c.expiry != nil {
		c.expiry.Stop()
	}
	_ = c.socket.Close()
}

func (c *conn) cutOff(why connlimit.Reason) {
	if !c.closed() {
		c.sockets.ended(why)
		c.close()
	}
}

func (c *conn) queue(data []byte) error {
	if len(c.writing)+len(c.unsent)+len(data) > c.room {
		c.cutOff(slowReader)
		return errClosed
	}
	c.unsent = append(c.unsent, data...)
	if c.flush(); c.closed() {
		return errClosed
	}
	return nil
}

// flush starts a writer, which lives only while there is something to write: most connections are idle.
func (c *conn) flush() {
	switch {
	case c.socket.Unsent(cap(c.writing)+cap(c.unsent)) != nil:
		c.close()
	case c.writing != nil || c.stream == nil:
	case len(c.unsent) > 0:
		c.writing, c.unsent = c.unsent, nil
		go c.write(c.writing)
	case c.closing:
		c.writing = []byte{}
		go c.finish()
	}
}

func (c *conn) write(batch []byte) {
	_ = c.stream.SetWriteDeadline(time.Now().Add(c.sockets.limits.timeout)) // if it is closed, the write says so
	_, err := c.stream.Write(batch)
	// TLS also writes of its own accord, as when it answers a key update.
	_ = c.stream.SetWriteDeadline(time.Time{})
	c.sockets.mu.Lock()
	defer c.sockets.mu.Unlock()
	switch c.writing = nil; {
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.cutOff(slowReader)
	case err != nil && c.dialled && !c.closing:
		c.unsent = nil // the reader ends it, and may yet find the peer's reason
	case err != nil:
		c.close()
	default:
		c.flush()
	}
}

func (c *conn) finish() {
	if secure, ok := c.stream.(*tls.Conn); ok {
		_ = secure.CloseWrite() // it has a deadline of its own
	}
	c.sockets.mu.Lock()
	defer c.sockets.mu.Unlock()
	c.close()
}

func (c *conn) read() error {
	reader := bufio.NewReaderSize(c.stream, 2048)
	allow := func() { _ = c.stream.SetReadDeadline(time.Now().Add(c.sockets.limits.timeout)) }
	if c.dialled {
		if _, err := reader.Peek(1); err != nil {
			return err
		}
		c.sockets.noteHeard(c.way())
	} else {
		allow() // for its first message, and pings do not put that off
	}
	for first := !c.dialled; ; first = false {
		if err := c.awaitMessage(reader); err != nil {
			return err
		}
		if !first {
			allow()
		}
		data, err := readMessage(reader)
		if errors.Is(err, errTooLarge) || errors.Is(err, errLength) || err == nil {
			c.sockets.receive(c.flow, data, err)
		}
		if err != nil {
			return err // there is no telling where the next message starts
		}
		_ = c.stream.SetReadDeadline(time.Time{})
	}
}

// awaitMessage skips the line ends between messages, and answers each pair of them, which is a ping (RFC 5626 4.4.1).
func (c *conn) awaitMessage(reader *bufio.Reader) error {
	for lines := 0; ; {
		c.socket.Consumed()
		b, err := reader.ReadByte()
		switch {
		case err != nil:
			return err
		case b == '\n':
			if lines++; lines%2 == 0 {
				_ = c.sockets.send(c.flow, []byte("\r\n"))
			}
		case b == tlsHandshake:
			return errNotSIP
		case b != '\r':
			return reader.UnreadByte()
		}
	}
}

// tlsHandshake begins what a TLS client sends. On the plain port it would wait in vain for a line's end.
const tlsHandshake = 22

var errNotSIP = errors.New("it is TLS, not SIP")

var errLength = errors.New("the Content-Length is not one number")

// readMessage finds a message's end without parsing it, so that a malformed one does not cost a radio its connection.
func readMessage(reader *bufio.Reader) (data []byte, err error) {
	for start := 0; ; {
		piece, err := reader.ReadSlice('\n')
		if data = append(data, piece...); len(data) > maxMessageBytes {
			return data, errTooLarge
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil {
			return data, err
		}
		line := bytes.TrimRight(data[start:], "\r\n")
		if start = len(data); len(line) == 0 {
			break
		}
	}
	length, err := bodyLength(data)
	switch {
	case err != nil:
		return data, err
	case len(data)+length > maxMessageBytes:
		return data, errTooLarge
	}
	return appendBody(data, reader, length)
}

// appendBody takes memory only as the body arrives: a Content-Length is free to claim.
func appendBody(data []byte, reader *bufio.Reader, length int) ([]byte, error) {
	for length > 0 {
		piece, err := reader.Peek(min(length, reader.Size()))
		if data = append(data, piece...); err != nil {
			return data, err
		}
		n, _ := reader.Discard(len(piece)) // they are buffered
		length -= n
	}
	return data, nil
}
