//go:build !linux

package main

import (
	"net"
	"slices"
)

// writeSegments sends data as datagrams of one size. What fails counts as unanswered.
func writeSegments(conn *net.UDPConn, data []byte, size int) {
	for datagram := range slices.Chunk(data, size) {
		_, _ = conn.Write(datagram)
	}
}
