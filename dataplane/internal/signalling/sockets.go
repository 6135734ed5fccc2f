package signalling

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

const (
	// maxMessageBytes is the most that a UDP datagram holds, and the limit on TCP as well.
	maxMessageBytes = 65535
	maxConnections  = 1 << 17
	// maxUnsentBytes is how far a TCP peer may fall behind before it is cut off.
	maxUnsentBytes = 4 << 20
	socketBuffer   = 8 << 20
	// streamTimeout bounds connecting, a write, and the arrival of a message once it has begun.
	streamTimeout = 32 * time.Second
)

var (
	errClosed   = errors.New("the connection has closed")
	errTooLarge = fmt.Errorf("the message is over %d bytes", maxMessageBytes)
)

// sockets are a pod's SIP sockets. They are ours, not sipgo's transports, because those lose the order of messages,
// block on a slow peer, remember every UDP source for good and dial whatever host a message names.
type sockets struct {
	udp      *net.UDPConn
	listener *net.TCPListener
	secure   *net.TCPListener // nil without TLS
	tls      TLS
	tlsLocal netip.AddrPort
	own      device.Flow // the part of every flow that is this pod's
	// receive must not keep data, which is empty for a keep-alive. With an error, data is as much of the message as was read.
	receive func(from device.Flow, data []byte, err error)

	mu       sync.Mutex
	conns    map[uint64]*conn
	dialled  map[netip.AddrPort]*conn
	lastConn uint64
}

func listen(c Config) (*sockets, error) {
	addr := c.Listen
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	port := listener.Addr().(*net.TCPAddr).AddrPort().Port()
	udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr.Addr(), port)))
	if err != nil {
		_ = listener.Close()
		return nil, err
	}
	_ = udp.SetReadBuffer(socketBuffer) // the kernel caps it; less still works
	s := &sockets{udp: udp, listener: listener, tls: c.TLS, conns: map[uint64]*conn{}, dialled: map[netip.AddrPort]*conn{}}
	s.own = device.Flow{Pod: c.Self, Local: netip.AddrPortFrom(c.Advertise, port)}
	if c.TLS.Server != nil {
		if s.secure, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(c.TLS.Listen)); err != nil {
			s.close()
			return nil, err
		}
		s.tlsLocal = netip.AddrPortFrom(c.Advertise, s.secure.Addr().(*net.TCPAddr).AddrPort().Port())
	}
	return s, nil
}

func (s *sockets) local(transport device.Transport) netip.AddrPort {
	if transport == device.TLS {
		return s.tlsLocal
	}
	return s.own.Local
}

func (s *sockets) flow(transport device.Transport, remote netip.AddrPort) device.Flow {
	f := s.own
	f.Local = s.local(transport)
	f.Transport, f.Remote = transport, netip.AddrPortFrom(remote.Addr().Unmap(), remote.Port())
	return f
}

func (s *sockets) serveUDP() {
	buf := make([]byte, maxMessageBytes)
	for {
		n, remote, err := s.udp.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			s.receive(s.flow(device.UDP, remote), bytes.TrimLeft(s.answerSTUN(buf[:n], remote), "\r\n\x00 "), nil)
		}
	}
}

func (s *sockets) serveStreams() {
	var running sync.WaitGroup
	if s.secure != nil {
		running.Go(func() { s.accept(s.secure, device.TLS) })
	}
	s.accept(s.listener, device.TCP)
	running.Wait()
}

func (s *sockets) accept(listener *net.TCPListener, transport device.Transport) {
	for {
		tcp, err := listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(50 * time.Millisecond) // out of descriptors: let some close
			continue
		}
		s.mu.Lock()
		if len(s.conns) < maxConnections {
			c := s.add(transport, tcp.RemoteAddr().(*net.TCPAddr).AddrPort())
			if c.raw = tcp; transport == device.TLS {
				c.start(tls.Server(tcp, s.tls.Server))
			} else {
				c.start(tcp)
			}
		} else {
			_ = tcp.Close()
		}
		s.mu.Unlock()
	}
}

func (s *sockets) close() {
	_ = s.udp.Close()
	_ = s.listener.Close()
	if s.secure != nil {
		_ = s.secure.Close()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.conns {
		c.close()
	}
}

// send never blocks, and keeps data. A TCP flow with no connection's number is one to dial.
func (s *sockets) send(to device.Flow, data []byte) error {
	if to.Transport == device.UDP {
		_, err := s.udp.WriteToUDPAddrPort(data, to.Remote)
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.conns[to.Conn]
	if to.Conn == 0 && to.Transport == device.TCP {
		c = s.dial(to.Remote)
	}
	if c == nil || to.Pod != s.own.Pod {
		return errClosed
	}
	return c.queue(data)
}

func (s *sockets) connected(f device.Flow) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.conns[f.Conn] != nil
}
