//go:build !linux

package kernel

import (
	"fmt"
	"net/netip"
	"syscall"
)

// Copier exists only on Linux.
type Copier struct{}

// Open always fails.
func Open(netip.Addr, func()) (*Copier, error) {
	return nil, fmt.Errorf("%w: this is not Linux", ErrUnavailable)
}

// Prepare does nothing.
func Prepare(syscall.RawConn) Socket { return 0 }

// Close does nothing.
func (*Copier) Close() {}

// Fault is empty.
func (*Copier) Fault() string { return "" }

// Version never changes.
func (*Copier) Version() uint64 { return 0 }

// Hop is none.
func (*Copier) Hop(netip.Addr) (hop Hop, settled bool) { return Hop{}, true }

// Copy only sends.
func (*Copier) Copy(_ Job, send func()) (failed int, taken bool) {
	send()
	return 0, false
}
