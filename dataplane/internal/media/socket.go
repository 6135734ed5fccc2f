package media

import (
	"net"
	"net/netip"
	"sync"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/udpsock"
)

const (
	// maxDatagram is the longest datagram taken. The longest that AMR-WB radios send, 240 ms, is half of it.
	maxDatagram = 1500
	// socketBuffer is asked for in each direction. The system may give less.
	socketBuffer = 4 << 20
	// maxDrain bounds one run of reads, so that a flood holds up neither a Floor Release nor Close. It is more small
	// packets than socketBuffer holds.
	maxDrain = 16384
)

// socket is one UDP port. It makes its own system calls, because the net package can neither read without waiting
// nor let several goroutines write at once.
type socket struct {
	raw  udpsock.Conn
	port uint16
	ipv6 bool

	// Set before serve starts.
	handle  func(datagram []byte, source netip.AddrPort)
	metrics *metrics

	reading sync.Mutex // held from reading a datagram until it is handled, which keeps them in order
	buf     [maxDatagram + 1]byte
}

func listen(ip netip.Addr, port uint16) (*socket, error) {
	network := "udp"
	if ip.Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, &net.UDPAddr{IP: ip.AsSlice(), Port: int(port)})
	if err != nil {
		return nil, err
	}
	enlarge(conn.SetReadBuffer)
	enlarge(conn.SetWriteBuffer)
	local := conn.LocalAddr().(*net.UDPAddr)
	raw, err := udpsock.Detach(conn)
	if err != nil {
		return nil, err
	}
	_ = raw.Control(func(fd uintptr) { allowFragments(fd, false) }) // fails only when closed
	return &socket{raw: raw, port: uint16(local.Port), ipv6: local.IP.To4() == nil}, nil
}

// enlarge asks for less and less: where Linux cuts a size down to its limit, other systems refuse it.
func enlarge(set func(bytes int) error) {
	for size := socketBuffer; size > socketBuffer/16 && set(size) != nil; {
		size /= 2
	}
}

func (s *socket) close() { s.raw.Close() }

// serve handles datagrams until the socket is closed.
func (s *socket) serve() {
	read := s.readWaiting
	for {
		if s.raw.Read(read) != nil {
			return
		}
	}
}

// drain returns once the datagrams that had arrived before the call are handled, here or by serve.
func (s *socket) drain() {
	_ = s.raw.Control(func(fd uintptr) { s.readWaiting(fd) }) // fails only when closed, and then nothing waits
}

// readWaiting handles what has arrived, and reports whether there may be more.
func (s *socket) readWaiting(fd uintptr) (more bool) {
	for range maxDrain {
		if !s.readOne(fd) {
			return false
		}
	}
	return true
}

func (s *socket) readOne(fd uintptr) (more bool) {
	s.reading.Lock()
	defer s.reading.Unlock()
	n, source, errno := receiveFrom(fd, s.buf[:])
	switch {
	case errno != 0:
		return errno != syscall.EAGAIN
	case n > maxDatagram:
		s.metrics.drop(dropOversize)
	default:
		s.handle(s.buf[:n], plain(source))
	}
	return true
}
