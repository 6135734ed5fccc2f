package media

import (
	"syscall"
	"unsafe"
)

// marking is the control message that sets one datagram's traffic class, so that legs of any priority share a socket.
type marking struct {
	header syscall.Cmsghdr
	class  int32
}

// set goes by the destination, not by the socket: IPv4 from an IPv6 socket takes IPv4's options.
func (m *marking) set(d datagram) {
	m.header.Level, m.header.Type = syscall.IPPROTO_IPV6, syscall.IPV6_TCLASS
	if d.to.Addr().Is4() {
		m.header.Level, m.header.Type = syscall.IPPROTO_IP, syscall.IP_TOS
	}
	m.header.SetLen(syscall.CmsgLen(int(unsafe.Sizeof(m.class))))
	m.class = int32(d.class)
}
