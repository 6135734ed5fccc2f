package program

import (
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// attributes ask for SIGTERM, since a program that was killed would leave its own children behind.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
}

// cpuClock reads the clock of clock_getcpuclockid(3), which is 0 for a process that has gone.
func cpuClock(pid int) time.Duration {
	const scheduler = 2
	var t unix.Timespec
	_ = unix.ClockGettime(int32(^pid<<3|scheduler), &t)
	return time.Duration(t.Nano())
}

func threadClock() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t) // every thread has one
	return time.Duration(t.Nano())
}
