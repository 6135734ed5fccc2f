//go:build !linux

package program

import (
	"syscall"
	"time"
)

func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func cpuClock(int) time.Duration { return 0 }

func threadClock() time.Duration { return 0 }
