// Package kernel has an eBPF program copy a UDP datagram to many addresses, below the IP stack.
//
// The caller sends the datagram to one of them in the ordinary way, and the program (bpf/copy.c) clones it for the others
// as it leaves the device. It acts only during that send, and the caller learns whether it did. So the kernel holds
// nothing that could go stale, and a datagram that the program misses is merely one listener's packet.
package kernel

import (
	"errors"
	"net/netip"
	"unique"
)

const (
	// MaxTargets is the most that one datagram serves, its own included. They leave in one burst, which must fit the
	// device's queue, or on a veth the backlog. Either holds 1,000 by default.
	MaxTargets = 256
	// MinPayload is how much of a payload tells it from the socket's others: an RTP header.
	MinPayload = 12
)

// ErrUnavailable is wrapped by Open's error if the system is too old or the process lacks the rights.
var ErrUnavailable = errors.New("eBPF is unavailable")

// Hop is a way out of the host. Packets that take the same one differ only in their targets. The zero value is none.
type Hop struct{ route unique.Handle[route] }

type route struct {
	device          uint32
	source, nextHop netip.Addr
	metrics         string // such as the hop limit and the MTU
}

// Target is where one copy goes, and from which port.
type Target struct {
	To   netip.AddrPort
	From uint16
}

// Job is a datagram and those who are to get it.
type Job struct {
	Socket  Socket
	Hop     Hop
	Payload []byte
	// Targets are 2 to MaxTargets, all by way of Hop. The datagram itself goes to the first.
	Targets []Target
}

// Socket names a socket to the program.
type Socket uint64
