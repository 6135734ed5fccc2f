package main

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/test/program"
)

const (
	// The system is quiet when all its processes together use at most quietCPU in quietWindow.
	quietWindow, quietCPU = 50 * time.Millisecond, 10 * time.Millisecond
	// settleLimit lets a benchmark go on beside a system that never falls quiet.
	settleLimit = 2 * time.Second
)

// pace lets the system fall idle, so that a sample includes its waking up, as a real request would.
func pace() { time.Sleep(5 * time.Millisecond) }

// settle is pace for rounds that leave work behind: it waits until the system is quiet.
func settle(processes []standalone.Process) {
	for start := time.Now(); time.Since(start) < settleLimit; {
		before := cpuOf(processes...)
		time.Sleep(quietWindow)
		if cpuOf(processes...)-before <= quietCPU {
			return
		}
	}
}

// cpuOf is the time that processes have run so far. Without Linux it is always 0.
func cpuOf(processes ...standalone.Process) (sum time.Duration) {
	for _, p := range processes {
		sum += program.CPU(p.PID)
	}
	return sum
}
