//go:build !portable

package media

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// maxVectors is the most datagrams that one sendmmsg is given. Go's scheduler is not told of the call, which never waits:
// told, it wakes its monitor, which then looks in every 20 µs. So the call must be short, for the garbage collector waits.
const maxVectors = 64

// allowFragments says whether a datagram that is too long for its path is sent in pieces, or refused. One that cannot be
// cut needs no IPv4 ID, and to draw one is a good part of what a copy costs.
func allowFragments(fd uintptr, allow bool) {
	mode := unix.IP_PMTUDISC_DO
	if allow {
		mode = unix.IP_PMTUDISC_WANT
	}
	_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, mode) // either way packets go
}

// sockaddr has room for a sockaddr_in6 or a sockaddr_in. The port is in the same place in both.
type sockaddr struct {
	family uint16
	port   [2]byte
	ipv4   [4]byte // the flow label in IPv6
	ipv6   [16]byte
	_      uint32 // scope
}

// newSockaddr is for a socket of the given family. The kernel refuses IPv6 on an IPv4 socket.
func newSockaddr(addr netip.AddrPort, ipv6 bool) (sa sockaddr) {
	binary.BigEndian.PutUint16(sa.port[:], addr.Port())
	if ip := addr.Addr(); ipv6 || ip.Is6() {
		sa.family, sa.ipv6 = unix.AF_INET6, ip.As16()
	} else {
		sa.family, sa.ipv4 = unix.AF_INET, ip.As4()
	}
	return sa
}

func (sa *sockaddr) addrPort() netip.AddrPort {
	ip := netip.AddrFrom4(sa.ipv4)
	if sa.family == unix.AF_INET6 {
		ip = netip.AddrFrom16(sa.ipv6)
	}
	return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(sa.port[:]))
}

// receiveFrom reads one datagram without waiting and, unlike unix.Recvfrom, without allocating.
func receiveFrom(fd uintptr, buf []byte) (int, netip.AddrPort, syscall.Errno) {
	var source sockaddr
	size := uint32(unsafe.Sizeof(source))
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(&buf[0])), uintptr(len(buf)), 0,
		uintptr(unsafe.Pointer(&source)), uintptr(unsafe.Pointer(&size)))
	return int(n), source.addrPort(), errno
}

// vectors is the memory that sendmmsg reads, kept from call to call.
type vectors struct {
	headers []mmsghdr
	targets []target
}

type mmsghdr struct {
	unix.Msghdr
	_ uint32 // the bytes sent
}

type target struct {
	name    sockaddr
	data    unix.Iovec
	marking marking
}

// send gives the number of datagrams sent, or the error of the first.
func (v *vectors) send(fd uintptr, ipv6 bool, data []byte, datagrams []datagram) (int, syscall.Errno) {
	count := min(len(datagrams), maxVectors)
	v.headers = slices.Grow(v.headers[:0], count)[:count]
	v.targets = slices.Grow(v.targets[:0], count)[:count]
	for i, d := range datagrams[:count] {
		t, h := &v.targets[i], &v.headers[i]
		t.name, t.data.Base = newSockaddr(d.to, ipv6), &data[d.start]
		t.data.SetLen(d.end - d.start)
		h.Name, h.Namelen = (*byte)(unsafe.Pointer(&t.name)), uint32(unsafe.Sizeof(t.name))
		h.Iov, h.Iovlen = &t.data, 1
		h.Control, h.Controllen = nil, 0
		if d.class != 0 {
			t.marking.set(d)
			h.Control = (*byte)(unsafe.Pointer(&t.marking))
			h.SetControllen(int(unsafe.Sizeof(t.marking)))
		}
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, fd, uintptr(unsafe.Pointer(&v.headers[0])), uintptr(count), 0, 0, 0)
	return int(n), errno
}
