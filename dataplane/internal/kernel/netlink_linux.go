package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// loopbackDevice has this index in every network namespace.
const loopbackDevice = 1

// routingChanges are the netlink groups that tell of whatever can change a route.
const routingChanges = 1<<(unix.RTNLGRP_LINK-1) | 1<<(unix.RTNLGRP_NEXTHOP-1) |
	1<<(unix.RTNLGRP_IPV4_IFADDR-1) | 1<<(unix.RTNLGRP_IPV4_ROUTE-1) | 1<<(unix.RTNLGRP_IPV4_RULE-1) |
	1<<(unix.RTNLGRP_IPV6_IFADDR-1) | 1<<(unix.RTNLGRP_IPV6_ROUTE-1) | 1<<(unix.RTNLGRP_IPV6_RULE-1)

// rtaEncap is RTA_ENCAP: the route leads into a tunnel, whose far end is no part of the packet.
const rtaEncap = 22

func openNetlink(groups uint32) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err == nil {
		if err = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
			unix.Close(fd)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("opening a netlink socket, to follow routes: %w", err)
	}
	return os.NewFile(uintptr(fd), "netlink"), nil
}

// watch calls changed after each message, or loss of messages, until the socket is closed.
func watch(socket *os.File, changed func()) {
	for buf := make([]byte, 1); ; changed() { // the rest of a message is discarded
		if _, err := socket.Read(buf); err != nil && !errors.Is(err, unix.ENOBUFS) {
			return
		}
	}
}

// router asks the kernel for routes, one at a time.
type router struct {
	socket *os.File
	source netip.Addr // invalid if the kernel chooses
	buf    [4096]byte
}

// route reports false unless packets to the address go plainly to one neighbour, or stay on the host.
func (r *router) route(to netip.Addr) (way route, ok bool) {
	if to.Is6() && to.IsLinkLocalUnicast() || r.source.IsValid() && r.source.Is4() != to.Is4() {
		return way, false
	}
	if _, err := r.socket.Write(routeRequest(r.buf[:0], r.source, to)); err != nil {
		return way, false
	}
	n, err := r.socket.Read(r.buf[:])
	if err != nil {
		return way, false
	}
	answers, err := syscall.ParseNetlinkMessage(r.buf[:n])
	if err != nil || len(answers) != 1 || answers[0].Header.Type != unix.RTM_NEWROUTE {
		return way, false
	}
	return parseRoute(&answers[0], route{source: r.source, nextHop: to})
}

func routeRequest(buf []byte, from, to netip.Addr) []byte {
	request := struct {
		unix.NlMsghdr
		unix.RtMsg
	}{
		unix.NlMsghdr{Type: unix.RTM_GETROUTE, Flags: unix.NLM_F_REQUEST},
		unix.RtMsg{Family: unix.AF_INET6, Dst_len: uint8(to.BitLen()), Src_len: uint8(from.BitLen())},
	}
	if to.Is4() {
		request.Family = unix.AF_INET
	}
	buf, _ = binary.Append(buf, binary.NativeEndian, request) // its size is fixed
	attribute := func(kind uint16, ip netip.Addr) {
		buf = binary.NativeEndian.AppendUint16(buf, uint16(unix.SizeofRtAttr+ip.BitLen()/8))
		buf = append(binary.NativeEndian.AppendUint16(buf, kind), ip.AsSlice()...)
	}
	if attribute(unix.RTA_DST, to); from.IsValid() {
		attribute(unix.RTA_SRC, from)
	}
	binary.NativeEndian.PutUint32(buf, uint32(len(buf)))
	return buf
}

// parseRoute fills in what the request did not say.
func parseRoute(answer *syscall.NetlinkMessage, way route) (_ route, ok bool) {
	var header unix.RtMsg
	if _, err := binary.Decode(answer.Data, binary.NativeEndian, &header); err != nil {
		return way, false
	}
	attributes, err := syscall.ParseNetlinkRouteAttr(answer)
	if err != nil {
		return way, false
	}
	for _, a := range attributes {
		switch a.Attr.Type &^ unix.NLA_F_NESTED {
		case unix.RTA_OIF:
			way.device = binary.NativeEndian.Uint32(a.Value)
		case unix.RTA_GATEWAY:
			way.nextHop, _ = netip.AddrFromSlice(a.Value)
		case unix.RTA_VIA: // a gateway of the other family, after that family's number
			way.nextHop, _ = netip.AddrFromSlice(a.Value[2:])
		case unix.RTA_PREFSRC:
			if !way.source.IsValid() {
				way.source, _ = netip.AddrFromSlice(a.Value)
			}
		case unix.RTA_METRICS:
			way.metrics = string(a.Value)
		case rtaEncap:
			return way, false
		}
	}
	if header.Type == unix.RTN_LOCAL {
		way.device = loopbackDevice
	}
	return way, (header.Type == unix.RTN_UNICAST || header.Type == unix.RTN_LOCAL) && way.source.IsValid() && way.nextHop.IsValid()
}
