package signalling

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// conn is a TCP connection. Its fields are guarded by its sockets' lock.
type conn struct {
	sockets *sockets
	flow    device.Flow
	tcp     net.Conn // nil while it is dialled
	raw     net.Conn // below any TLS, whose own Close may wait
	unsent  net.Buffers
	backlog int
	writing bool
	closing bool // close it once all is written
}

func (s *sockets) add(transport device.Transport, remote netip.AddrPort) *conn {
	s.lastConn++
	c := &conn{sockets: s, flow: s.flow(transport, remote)}
	c.flow.Conn = s.lastConn
	s.conns[s.lastConn] = c
	return c
}

func (s *sockets) dial(remote netip.AddrPort) *conn {
	if c := s.dialled[remote]; c != nil {
		return c
	}
	c := s.add(device.TCP, remote)
	s.dialled[remote] = c
	go func() {
		tcp, err := net.DialTimeout("tcp", remote.String(), streamTimeout)
		s.mu.Lock()
		defer s.mu.Unlock()
		switch {
		case err != nil:
			c.close()
		case s.conns[c.flow.Conn] == nil:
			_ = tcp.Close()
		default:
			c.raw = tcp
			c.start(tcp)
		}
	}()
	return c
}

func (c *conn) start(tcp net.Conn) {
	c.tcp = tcp
	go c.read()
	c.flush()
}

func (c *conn) close() {
	delete(c.sockets.conns, c.flow.Conn)
	if c.sockets.dialled[c.flow.Remote] == c {
		delete(c.sockets.dialled, c.flow.Remote)
	}
	if c.tcp != nil {
		_ = c.raw.Close()
	}
}

func (c *conn) queue(data []byte) error {
	if c.backlog += len(data); c.backlog > maxUnsentBytes {
		c.close()
		return errClosed
	}
	c.unsent = append(c.unsent, data)
	c.flush()
	return nil
}

// flush starts a writer, which lives only while there is something to write: most connections are idle.
func (c *conn) flush() {
	switch {
	case c.writing || c.tcp == nil:
	case len(c.unsent) > 0:
		batch := c.unsent
		c.unsent, c.writing = nil, true
		go func() {
			_ = c.tcp.SetWriteDeadline(time.Now().Add(streamTimeout))
			n, err := batch.WriteTo(c.tcp)
			c.sockets.mu.Lock()
			defer c.sockets.mu.Unlock()
			if c.backlog, c.writing = c.backlog-int(n), false; err != nil {
				c.close()
				return
			}
			c.flush()
		}()
	case c.closing:
		c.close()
	}
}

func (c *conn) read() {
	reader := bufio.NewReaderSize(c.tcp, 2048)
	for c.awaitMessage(reader) == nil {
		_ = c.tcp.SetReadDeadline(time.Now().Add(streamTimeout))
		data, err := readMessage(reader)
		if errors.Is(err, errTooLarge) || errors.Is(err, errLength) || err == nil {
			c.sockets.receive(c.flow, data, err)
		}
		if err != nil {
			break // there is no telling where the next message starts
		}
		_ = c.tcp.SetReadDeadline(time.Time{})
	}
	c.sockets.mu.Lock()
	defer c.sockets.mu.Unlock()
	c.closing = true
	c.flush()
}

// awaitMessage skips the line ends between messages, and answers each pair of them, which is a ping (RFC 5626 4.4.1).
func (c *conn) awaitMessage(reader *bufio.Reader) error {
	for lines := 0; ; {
		b, err := reader.ReadByte()
		switch {
		case err != nil:
			return err
		case b == '\n':
			if lines++; lines%2 == 0 {
				_ = c.sockets.send(c.flow, []byte("\r\n"))
			}
		case b != '\r':
			return reader.UnreadByte()
		}
	}
}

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
	data = append(data, make([]byte, length)...)
	_, err = io.ReadFull(reader, data[len(data)-length:])
	return data, err
}
