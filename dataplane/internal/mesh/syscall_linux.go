package mesh

import (
	"encoding/binary"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These calls never wait, so the runtime is not told of them. In a pod that was idle, telling it wakes its monitor
// thread, which costs more than the call.

func readNow(fd uintptr, p []byte) (int, syscall.Errno) {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	return int(n), errno
}

func writeNow(fd uintptr, p []byte) (int, syscall.Errno) {
	n, _, errno := unix.RawSyscall(unix.SYS_WRITE, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	return int(n), errno
}

// sendNow reports whether a datagram has gone. Linux takes an IPv4 address on a socket of either family.
func sendNow(fd uintptr, p []byte, to netip.AddrPort) bool {
	var port [2]byte
	binary.BigEndian.PutUint16(port[:], to.Port())
	var name unsafe.Pointer
	var size uintptr
	switch ip := to.Addr(); {
	case ip.Is4():
		name = unsafe.Pointer(&unix.RawSockaddrInet4{Family: unix.AF_INET, Port: binary.NativeEndian.Uint16(port[:]), Addr: ip.As4()})
		size = unix.SizeofSockaddrInet4
	case ip.Zone() == "":
		name = unsafe.Pointer(&unix.RawSockaddrInet6{Family: unix.AF_INET6, Port: binary.NativeEndian.Uint16(port[:]), Addr: ip.As16()})
		size = unix.SizeofSockaddrInet6
	default:
		return false
	}
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), 0, uintptr(name), size)
	return errno == 0
}
