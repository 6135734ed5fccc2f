//go:build !linux

package mesh

import (
	"errors"
	"net/netip"
	"syscall"
)

func readNow(fd uintptr, p []byte) (int, syscall.Errno) { return withErrno(syscall.Read(int(fd), p)) }

func writeNow(fd uintptr, p []byte) (int, syscall.Errno) { return withErrno(syscall.Write(int(fd), p)) }

func withErrno(n int, err error) (int, syscall.Errno) {
	errno, _ := errors.AsType[syscall.Errno](err)
	return n, errno
}

// sendNow leaves every datagram to the net package.
func sendNow(uintptr, []byte, netip.AddrPort) bool { return false }
