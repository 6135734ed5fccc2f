package udpsock

import (
	"cmp"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// detached is a socket that Go's poller does not know. It knows an epoll instance, which watches it only for input.
type detached struct {
	syscall.RawConn
	socket, epoll *os.File
	input         syscall.RawConn
}

// Detach takes a socket over from the net package. It closes conn, also if it fails.
func Detach(conn *net.UDPConn) (Conn, error) {
	socket, err := duplicate(conn)
	if conn.Close(); err != nil {
		return nil, err
	}
	// A file is given to the poller if it does not block at the time when it is made.
	blockErr := unix.SetNonblock(socket, false)
	d := &detached{socket: os.NewFile(uintptr(socket), "udp")}
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		d.socket.Close()
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	err = cmp.Or(blockErr, unix.SetNonblock(socket, true), unix.SetNonblock(epoll, true),
		unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, socket, &unix.EpollEvent{Events: unix.EPOLLIN}))
	d.epoll = os.NewFile(uintptr(epoll), "epoll")
	// Only a file that the poller has taken can have a deadline.
	if err := cmp.Or(err, d.epoll.SetReadDeadline(time.Time{})); err != nil {
		d.Close()
		return nil, os.NewSyscallError("watching a socket", err)
	}
	d.RawConn, _ = d.socket.SyscallConn() // these fail only for a nil file
	d.input, _ = d.epoll.SyscallConn()
	return d, nil
}

func duplicate(conn *net.UDPConn) (fd int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	controlErr := raw.Control(func(original uintptr) { fd, err = unix.FcntlInt(original, unix.F_DUPFD_CLOEXEC, 0) })
	return fd, cmp.Or(controlErr, os.NewSyscallError("dup", err))
}

func (d *detached) Read(read func(fd uintptr) (done bool)) (err error) {
	done := false
	once := func(fd uintptr) { done = read(fd) }
	waitErr := d.input.Read(func(uintptr) bool {
		err = d.Control(once)
		return done || err != nil
	})
	return cmp.Or(waitErr, err)
}

func (d *detached) Write(write func(fd uintptr) (done bool)) (err error) {
	controlErr := d.Control(func(fd uintptr) {
		for deadline := time.Now().Add(maxWait); !write(fd); {
			left := time.Until(deadline)
			if left <= 0 {
				err = os.ErrDeadlineExceeded
				return
			}
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, int(left.Milliseconds())+1) // write tells
		}
	})
	return cmp.Or(controlErr, err)
}

func (d *detached) Close() {
	d.epoll.Close()
	d.socket.Close()
}
