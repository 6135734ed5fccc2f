//go:build !linux

package udpsock

import (
	"net"
	"syscall"
	"time"
)

type polled struct {
	syscall.RawConn
	conn *net.UDPConn
}

// Detach leaves the socket with Go's poller. It closes conn if it fails.
func Detach(conn *net.UDPConn) (Conn, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		conn.Close()
		return nil, err
	}
	return polled{raw, conn}, nil
}

func (p polled) Write(write func(fd uintptr) (done bool)) error {
	if err := p.conn.SetWriteDeadline(time.Now().Add(maxWait)); err != nil {
		return err
	}
	return p.RawConn.Write(write)
}

func (p polled) Close() { p.conn.Close() }
