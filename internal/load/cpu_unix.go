//go:build unix

package load

import (
	"syscall"
	"time"
)

// ownCPU is the time that this process has run.
func ownCPU() time.Duration {
	var use syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &use) // it fails only for bad arguments
	return time.Duration(use.Utime.Nano() + use.Stime.Nano())
}
