package connlimit

import (
	"math"
	"net"

	"golang.org/x/sys/unix"
)

// kernelQueue is how much unsent data the kernel takes of one connection. By default it takes megabytes, which no gate would count.
const kernelQueue = 32 << 10

func boundKernelQueue(socket net.Conn) {
	tcp, ok := socket.(*net.TCPConn)
	if !ok {
		return
	}
	if raw, err := tcp.SyscallConn(); err == nil { // without the option the connection still works
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, kernelQueue)
		})
	}
}

// descriptors is how many files the process may have open.
func descriptors() int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt32
	}
	return int(min(limit.Cur, math.MaxInt32))
}
