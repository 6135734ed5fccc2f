package radio

import (
	"cmp"
	"encoding/binary"
	"net"

	"golang.org/x/sys/unix"
)

// askForDSCP has the kernel pass on each datagram's traffic class.
func askForDSCP(conn *net.UDPConn) error {
	level, option := unix.IPPROTO_IP, unix.IP_RECVTOS
	if localAddr(conn).Addr().Is6() {
		level, option = unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, 1) })
	return cmp.Or(controlErr, err)
}

// dscpIn reads the one control message that askForDSCP asked for.
func dscpIn(control []byte) uint8 {
	if len(control) < unix.SizeofCmsghdr {
		return 0
	}
	switch _, class, _, _ := unix.ParseOneSocketControlMessage(control); len(class) {
	case 1:
		return class[0] >> 2
	case 4: // IPv6 has it in an int.
		return uint8(binary.NativeEndian.Uint32(class)) >> 2
	}
	return 0
}
