//go:build !linux

package signalling

import "net"

func receiveBufferOf(*net.UDPConn) receiveBuffer { return receiveBuffer{} }
