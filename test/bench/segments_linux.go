package main

import (
	"encoding/binary"
	"net"

	"golang.org/x/sys/unix"
)

// writeSegments sends data as datagrams of one size, which the kernel cuts apart. What fails counts as unanswered.
func writeSegments(conn *net.UDPConn, data []byte, size int) {
	header := unix.Cmsghdr{Level: unix.SOL_UDP, Type: unix.UDP_SEGMENT}
	header.SetLen(unix.CmsgLen(2))
	control := make([]byte, unix.CmsgSpace(2))
	_, _ = binary.Encode(control, binary.NativeEndian, header) // it fits
	binary.NativeEndian.PutUint16(control[unix.CmsgLen(0):], uint16(size))
	_, _, _ = conn.WriteMsgUDP(data, control, nil)
}
