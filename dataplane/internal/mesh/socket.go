package mesh

import (
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// maxUnsent is how much the system may hold that it has not yet put on the network. The rest of a bulk waits in the
// outbox, where urgent messages can overtake it.
const maxUnsent = 2 * batchBytes

// socket is a TCP connection whose Write can be told never to wait. TLS cannot take up a write that was cut short, so
// what the system has no room for is kept for drain.
type socket struct {
	net.Conn
	raw   syscall.RawConn
	eager bool // set once, before the socket is shared
	in    *reader

	mu      sync.Mutex
	unsent  []byte
	offered []byte
	try     func(fd uintptr) // bound once, because each binding allocates
}

func newSocket(conn *net.TCPConn) (*socket, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &socket{Conn: conn, raw: raw, in: newReader(raw)}
	s.try = func(fd uintptr) {
		if n, errno := writeNow(fd, s.offered); errno == 0 { // drain meets any error again, and reports it
			s.offered = s.offered[n:]
		}
	}
	return s, raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) // it works without
	})
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.in.read(p)
	if n == 0 && err == nil && len(p) > 0 {
		err = io.EOF
	}
	return n, err
}

func (s *socket) Write(p []byte) (int, error) {
	if !s.eager {
		return s.Conn.Write(p)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.offered = p; len(s.unsent) == 0 {
		_ = s.raw.Control(s.try) // fails only when closed, as drain then does
	}
	s.unsent, s.offered = append(s.unsent, s.offered...), nil
	return len(p), nil
}

func (s *socket) backedUp() bool { return len(s.sent(0)) > 0 }

// drain waits until the system has taken all that was written. Only one goroutine at a time may call it.
func (s *socket) drain() error {
	for unsent := s.sent(0); len(unsent) > 0; unsent = s.sent(len(unsent)) {
		if _, err := s.Conn.Write(unsent); err != nil {
			return err
		}
	}
	return nil
}

// sent forgets the first n bytes that were kept, and gives the rest.
func (s *socket) sent(n int) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unsent = s.unsent[n:]; len(s.unsent) == 0 {
		s.unsent = nil
	}
	return s.unsent
}

// reader reads a socket with readNow, for one goroutine at a time.
type reader struct {
	raw   syscall.RawConn
	try   func(fd uintptr) bool
	into  []byte
	n     int
	errno syscall.Errno
}

func newReader(raw syscall.RawConn) *reader {
	r := &reader{raw: raw}
	r.try = func(fd uintptr) bool {
		for r.errno = syscall.EINTR; r.errno == syscall.EINTR; {
			r.n, r.errno = readNow(fd, r.into)
		}
		return r.errno != syscall.EAGAIN
	}
	return r
}

func (r *reader) read(p []byte) (int, error) {
	r.into = p
	if err := r.raw.Read(r.try); err != nil {
		return 0, err
	}
	if r.errno != 0 {
		return 0, os.NewSyscallError("read", r.errno)
	}
	return r.n, nil
}

func ipOf(addr net.Addr) netip.Addr { return addr.(*net.TCPAddr).AddrPort().Addr().Unmap() }
