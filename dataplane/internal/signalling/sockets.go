package signalling

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/connlimit"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

const (
	// maxMessageBytes is the most that a UDP datagram holds, and the limit on a connection as well.
	maxMessageBytes = 65535
	socketBuffer    = 8 << 20
	// maxDialled is twice the addresses that all partners can have.
	maxDialled = 512
)

// streamLimits bound a pod's connections, on TCP and TLS together.
type streamLimits struct {
	connlimit.Limits
	// unsent is how far one peer may fall behind before it is cut off. A trunk, which is a proxy's or a partner's
	// connection, gets the alerts and invitations of a whole group at once.
	unsent, unsentOnTrunk int
	// timeout bounds connecting, a write, the wait for a first message, and the arrival of a message once it has begun.
	timeout time.Duration
}

var defaultLimits = streamLimits{
	Limits: connlimit.Limits{
		Connections: 1 << 17,
		// A carrier's NAT, or a balancer that hides sources, has no more ports than this.
		PerSource: 1 << 16, StrangersPerSource: 8192,
		PerOwner:   64, // twice the devices of one user
		Handshakes: 4096, HandshakeTime: 10 * time.Second,
		Grace: 3 * time.Second, Bytes: 128 << 20,
	},
	unsent: 4 << 20, unsentOnTrunk: 64 << 20, timeout: 32 * time.Second,
}

var (
	errClosed   = errors.New("the connection has closed")
	errTooLarge = fmt.Errorf("the message is over %d bytes", maxMessageBytes)
)

// sockets are a pod's SIP sockets. They are ours, not sipgo's transports, because those lose the order of messages,
// block on a slow peer, remember every UDP source for good and dial whatever host a message names.
type sockets struct {
	udp       *net.UDPConn
	listeners map[device.Transport]net.Listener
	own       device.Flow // the part of every flow that is this pod's
	tls       TLS
	tlsLocal  netip.AddrPort
	limits    streamLimits
	gate      *connlimit.Gate
	ended     func(connlimit.Reason)
	// receive must not keep data, which is empty for a keep-alive. With an error, data is as much of the message as was read.
	receive func(from device.Flow, data []byte, err error)

	mu       sync.Mutex
	conns    map[uint64]*conn
	dialled  map[device.Flow]*conn // by their flows without the number
	faults   map[device.Flow]error // why the latest attempt to dial a peer failed
	peers    *peers
	lastConn uint64
	closed   bool
}

func listen(c Config, limits streamLimits) (_ *sockets, err error) {
	s := &sockets{
		listeners: map[device.Transport]net.Listener{}, tls: c.TLS, limits: limits,
		conns: map[uint64]*conn{}, dialled: map[device.Flow]*conn{}, faults: map[device.Flow]error{}, peers: &peers{},
	}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	port, err := s.listenOn(device.TCP, c.Listen)
	if err != nil {
		return nil, err
	}
	s.own = device.Flow{Pod: c.Self, Local: netip.AddrPortFrom(c.Advertise, port)}
	if s.udp, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(c.Listen.Addr(), port))); err != nil {
		return nil, err
	}
	_ = s.udp.SetReadBuffer(socketBuffer) // the kernel caps it; less still works
	if c.TLS.Server != nil {
		if port, err = s.listenOn(device.TLS, c.TLS.Listen); err != nil {
			return nil, fmt.Errorf("TLS: %w", err)
		}
		s.tlsLocal = netip.AddrPortFrom(c.Advertise, port)
	}
	s.gate, s.ended = connlimit.Measured("sip", limits.Limits, c.Metrics)
	return s, nil
}

func (s *sockets) listenOn(transport device.Transport, addr netip.AddrPort) (port uint16, err error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	if err != nil {
		return 0, err
	}
	s.listeners[transport] = listener
	return listener.Addr().(*net.TCPAddr).AddrPort().Port(), nil
}

func (s *sockets) local(transport device.Transport) netip.AddrPort {
	if transport == device.TLS {
		return s.tlsLocal
	}
	return s.own.Local
}

func (s *sockets) flow(transport device.Transport, remote netip.AddrPort) device.Flow {
	f := s.own
	f.Transport, f.Local, f.Remote = transport, s.local(transport), netip.AddrPortFrom(remote.Addr().Unmap(), remote.Port())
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
	for transport, listener := range s.listeners {
		running.Go(func() { s.accept(listener, transport) })
	}
	running.Wait()
}

func (s *sockets) accept(listener net.Listener, transport device.Transport) {
	for {
		socket, err := s.gate.Accept(listener)
		if err != nil {
			return
		}
		s.mu.Lock()
		if c := s.add(s.flow(transport, socket.RemoteAddr().(*net.TCPAddr).AddrPort()), socket); s.closed {
			c.close()
		} else {
			go c.serveAccepted()
		}
		s.mu.Unlock()
	}
}

func (s *sockets) close() {
	if s.udp != nil {
		_ = s.udp.Close()
	}
	for _, listener := range s.listeners {
		_ = listener.Close()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for _, c := range s.conns {
		c.close()
	}
}

// send never blocks. A flow of TCP or TLS with no connection's number is one to dial.
func (s *sockets) send(to device.Flow, data []byte) error {
	if to.Transport == device.UDP {
		_, err := s.udp.WriteToUDPAddrPort(data, to.Remote)
		return err
	}
	if to.Pod != s.own.Pod {
		return errClosed
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.conns[to.Conn]
	if to.Conn == 0 {
		c = s.dial(to)
	}
	if c == nil {
		return errClosed
	}
	return c.queue(data)
}

func (s *sockets) connected(f device.Flow) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.conns[f.Conn] != nil
}

func (s *sockets) widen(f device.Flow) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.conns[f.Conn]; c != nil && f.Pod == s.own.Pod {
		c.room = s.limits.unsentOnTrunk
	}
}

func (s *sockets) vouch(f device.Flow, owner string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.conns[f.Conn]; c != nil && f.Pod == s.own.Pod {
		c.socket.Vouch(owner)
	}
}
