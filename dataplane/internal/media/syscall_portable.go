//go:build !linux || portable

// These calls work on any Unix, at the cost of a system call and an allocation for each datagram. The build tag
// "portable" selects them on Linux too, to test them.

package media

import (
	"errors"
	"net/netip"
	"syscall"
	"unsafe"
)

// receiveFrom reads one datagram without waiting.
func receiveFrom(fd uintptr, buf []byte) (n int, source netip.AddrPort, errno syscall.Errno) {
	n, from, err := syscall.Recvfrom(int(fd), buf, 0)
	switch from := from.(type) {
	case *syscall.SockaddrInet4:
		source = netip.AddrPortFrom(netip.AddrFrom4(from.Addr), uint16(from.Port))
	case *syscall.SockaddrInet6:
		source = netip.AddrPortFrom(netip.AddrFrom16(from.Addr), uint16(from.Port))
	}
	errors.As(err, &errno)
	return n, source, errno
}

// allowFragments leaves it to the system.
func allowFragments(uintptr, bool) {}

type vectors struct{}

// send sends the first datagram.
func (vectors) send(fd uintptr, ipv6 bool, data []byte, datagrams []datagram) (n int, errno syscall.Errno) {
	d := datagrams[0]
	ip, port := d.to.Addr(), int(d.to.Port())
	var to syscall.Sockaddr = &syscall.SockaddrInet6{Addr: ip.As16(), Port: port}
	if !ipv6 && ip.Is4() {
		to = &syscall.SockaddrInet4{Addr: ip.As4(), Port: port}
	}
	var control []byte
	if d.class != 0 {
		m := new(marking)
		m.set(d)
		control = unsafe.Slice((*byte)(unsafe.Pointer(m)), unsafe.Sizeof(*m))
	}
	err := syscall.Sendmsg(int(fd), data[d.start:d.end], control, to, 0)
	if err != nil && control != nil { // not every system takes a marking, and the packet matters more
		err = syscall.Sendto(int(fd), data[d.start:d.end], 0, to)
	}
	errors.As(err, &errno)
	return 1, errno
}
