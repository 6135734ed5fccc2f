package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

const (
	// The system is quiet when all its processes together use at most quietTicks of CPU, 10 ms each, in quietWindow.
	quietWindow, quietTicks = 50 * time.Millisecond, 1
	// settleLimit lets a benchmark go on beside a system that never falls quiet.
	settleLimit = 2 * time.Second
)

// pace lets the system fall idle, so that a sample includes its waking up, as a real request would.
func pace() { time.Sleep(5 * time.Millisecond) }

// settle is pace for rounds that leave work behind: it waits until the system is quiet.
func settle(processes []standalone.Process) {
	for start := time.Now(); time.Since(start) < settleLimit; {
		before := cpuTicks(processes)
		time.Sleep(quietWindow)
		if cpuTicks(processes)-before <= quietTicks {
			return
		}
	}
}

// cpuTicks adds up utime and stime of proc_pid_stat(5). Without Linux's /proc it is always 0.
func cpuTicks(processes []standalone.Process) (sum int) {
	for _, p := range processes {
		for field := range strings.FieldsSeq(fromProc(fmt.Sprint(p.PID, "/stat"), `\) (?:\S+ ){11}(\d+ \d+)`)) {
			ticks, _ := strconv.Atoi(field) // The pattern lets only digits through.
			sum += ticks
		}
	}
	return sum
}
