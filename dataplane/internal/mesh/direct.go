package mesh

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
)

// Protocol 2 is frames straight on TLS, chosen by ALPN. It exists so that the goroutine which has a floor message
// can write it, and the one that reads it can act on it; gRPC puts a goroutine of its own in between at each end.
//
//	| length of the message (4) | topic (4) | flags (1) | message, as JSON or in its compact form |
const (
	directALPN      = "mcptt-mesh"
	frameHeaderSize = 9
	flagUrgent      = 1
	flagCompact     = 2
	readBuffer      = 16 << 10
)

// directStream is either end of a connection of protocol 2.
type directStream struct {
	socket *socket
	tls    *tls.Conn
	in     *bufio.Reader
	out    []byte
}

// shakeHands runs one side of TLS, tls.Client or tls.Server, and closes conn if that fails. The peer may choose gRPC.
func (m *Mesh[M]) shakeHands(ctx context.Context, conn net.Conn, side func(net.Conn, *tls.Config) *tls.Conn) (*directStream, error) {
	socket, err := newSocket(conn.(*net.TCPConn))
	if err == nil {
		secured := side(socket, m.tls)
		if err = secured.HandshakeContext(ctx); err == nil {
			return &directStream{socket: socket, tls: secured, in: bufio.NewReaderSize(secured, readBuffer)}, nil
		}
	}
	_ = conn.Close()
	return nil, err
}

// begin reports whether the peer has chosen protocol 2, and if so makes the stream ready for it.
func (s *directStream) begin() bool {
	s.socket.eager = s.tls.ConnectionState().NegotiatedProtocol == directALPN
	return s.socket.eager
}

// close does without TLS's farewell, as frames have lengths.
func (s *directStream) close() { _ = s.socket.Close() }

func (s *directStream) remote() netip.Addr { return ipOf(s.socket.RemoteAddr()) }

func (s *directStream) read() (frame, error) {
	header, err := s.in.Peek(frameHeaderSize)
	if err != nil {
		return frame{}, err
	}
	size := binary.BigEndian.Uint32(header)
	if size > maxMessageBytes {
		return frame{}, fmt.Errorf("%w: %d bytes, where the limit is %d", errTooLong, size, maxMessageBytes)
	}
	f := frame{data: make([]byte, size), topic: binary.BigEndian.Uint32(header[4:])}
	f.urgent, f.compact = header[8]&flagUrgent != 0, header[8]&flagCompact != 0
	_, _ = s.in.Discard(frameHeaderSize) // they are in the buffer
	_, err = io.ReadFull(s.in, f.data)
	return f, err
}

func (s *directStream) write(frames ...frame) error {
	if err := s.offer(frames); err != nil {
		return err
	}
	return s.socket.drain()
}

// offer never waits. What the system does not take stays in the socket until the next write.
func (s *directStream) offer(frames []frame) error {
	if len(frames) == 0 {
		return nil
	}
	out := s.out[:0]
	for _, f := range frames {
		var flags byte
		if f.urgent {
			flags |= flagUrgent
		}
		if f.compact {
			flags |= flagCompact
		}
		out = binary.BigEndian.AppendUint32(out, uint32(len(f.data)))
		out = binary.BigEndian.AppendUint32(out, f.topic)
		out = append(append(out, flags), f.data...)
	}
	if len(out) <= batchBytes {
		s.out = out
	}
	_, err := s.tls.Write(out)
	return err
}
