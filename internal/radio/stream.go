package radio

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
)

// streamPatience bounds connecting, and the wait for the answer to a keep-alive (RFC 5626 4.4.1).
const streamPatience = 10 * time.Second

var errConnectionLost = fmt.Errorf("%w: the connection was lost", ErrNoAnswer)

// stream is a TCP or TLS connection. It is not one of sipgo's transports, which tell nobody of a connection's end.
type stream struct {
	*sip.TCPConnection
	socket net.Conn // below any TLS, whose own Close may wait
	pinged atomic.Bool
	lost   chan struct{}
}

// stream gives the connection to hop, and makes it if there is none.
func (a *agent) stream(ctx context.Context, hop string) (*stream, error) {
	select {
	case a.dialling <- struct{}{}:
		defer func() { <-a.dialling }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	a.mu.Lock()
	s, ip, secure := a.streams[hop], a.local.IP, a.tls
	a.mu.Unlock()
	if s != nil {
		return s, nil
	}
	s, err := dialStream(ctx, ip, hop, secure)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoAnswer, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed {
		s.socket.Close()
		return nil, ErrClosed
	}
	a.streams[hop] = s
	go func() {
		s.read(func(msg sip.Message) {
			msg.SetTransport(a.network)
			msg.SetSource(hop)
			a.receive(msg, s)
		})
		a.drop(hop, s)
	}()
	return s, nil
}

func dialStream(ctx context.Context, from net.IP, hop string, secure *tls.Config) (*stream, error) {
	ctx, cancel := context.WithTimeout(ctx, streamPatience)
	defer cancel()
	socket, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: from}}).DialContext(ctx, "tcp", hop)
	if err != nil {
		return nil, err
	}
	s := &stream{TCPConnection: &sip.TCPConnection{Conn: socket}, socket: socket, lost: make(chan struct{})}
	if secure != nil {
		client := tls.Client(socket, secure)
		if err := client.HandshakeContext(ctx); err != nil {
			socket.Close()
			return nil, fmt.Errorf("TLS with %s: %w", hop, err)
		}
		s.Conn = client
	}
	return s, nil
}

// drop forgets a connection that has ended, and ends the transactions whose answers would have come on it.
func (a *agent) drop(hop string, s *stream) {
	s.socket.Close()
	a.mu.Lock()
	delete(a.streams, hop)
	close(s.lost)
	var orphans []*sip.ClientTx
	for _, tx := range a.clients {
		if tx.Connection() == (flow{s}) {
			orphans = append(orphans, tx)
		}
	}
	a.mu.Unlock()
	for _, tx := range orphans {
		tx.Terminate()
	}
}

// read returns when the connection ends, or there is no telling where the next message starts.
func (s *stream) read(receive func(sip.Message)) {
	parser := sip.NewParser().NewSIPStream()
	defer parser.Close()
	for buf, between := make([]byte, 4096), true; ; {
		n, err := s.Conn.Read(buf)
		if err != nil {
			return
		}
		if s.pinged.Load() {
			_ = s.socket.SetReadDeadline(time.Time{}) // fails only once it is closed
			s.pinged.Store(false)
		}
		unread := parser.Buffer()
		for unread.Write(buf[:n]); unread.Len() > 0; {
			if between && strings.ContainsRune(keepAlive, rune(unread.Bytes()[0])) {
				unread.Next(1)
				continue
			}
			msg, _, err := parser.ParseNext()
			if between = err == nil; between {
				receive(msg)
			} else if errors.Is(err, io.ErrUnexpectedEOF) {
				break
			} else {
				return
			}
		}
	}
}

// ping sends a keep-alive. The connection ends unless something comes back in time.
func (s *stream) ping() {
	if !s.pinged.Load() {
		_ = s.socket.SetReadDeadline(time.Now().Add(streamPatience))
		s.pinged.Store(true)
	}
	_, _ = s.Write([]byte(keepAlive)) // A failure ends the read as well.
}

// WriteMsg ends a connection that takes no more.
func (s *stream) WriteMsg(msg sip.Message) error {
	err := s.TCPConnection.WriteMsg(msg)
	if err != nil {
		s.socket.Close()
	}
	return err
}
