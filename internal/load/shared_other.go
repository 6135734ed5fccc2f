//go:build !linux

package load

const canShare = false

// newSharedSockets is never reached, since sourcesFor refuses a range.
func newSharedSockets(f *Fleet) network { return ownSockets{f} }
