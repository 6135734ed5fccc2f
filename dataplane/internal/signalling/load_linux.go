package signalling

import (
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

func receiveBufferOf(conn *net.UDPConn) receiveBuffer {
	var info [unix.SK_MEMINFO_VARS]uint32
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // a failure leaves zeros
			size := uint32(unsafe.Sizeof(info))
			_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
		})
	}
	return receiveBuffer{size: info[unix.SK_MEMINFO_RCVBUF], used: info[unix.SK_MEMINFO_RMEM_ALLOC], drops: info[unix.SK_MEMINFO_DROPS]}
}
