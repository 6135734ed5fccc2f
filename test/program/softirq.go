package program

import (
	"path/filepath"
	"strings"
	"time"
)

// WatchSoftirqs returns a function that gives the time since then of the kernel's deferred work, such as taking in
// packets, as far as it is not charged to the thread that it interrupts.
func WatchSoftirqs() func() time.Duration {
	measure := accountedSoftirqs
	if accountedSoftirqs() < 0 {
		threads := softirqThreads()
		measure = func() time.Duration { return CPU(threads...) }
	}
	before := measure()
	return func() time.Duration { return measure() - before }
}

// accountedSoftirqs is for a kernel that charges interrupts to no thread, and else negative. Only such a kernel ever
// sees time in hard interrupts, since its timer cannot interrupt them. The figure includes ksoftirqd's time.
func accountedSoftirqs() time.Duration {
	const irq, softirq, tick = 6, 7, 10 * time.Millisecond
	line, _, _ := strings.Cut(read("/proc/stat"), "\n")
	if all := strings.Fields(line); len(all) > softirq && number(all[irq]) > 0 {
		return tick * time.Duration(number(all[softirq]))
	}
	return -1
}

func softirqThreads() (pids []int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/comm") // the pattern is valid
	for _, path := range paths {
		if name, _, _ := strings.Cut(read(path), "/"); name == "ksoftirqd" || name == "backlog_napi" || name == "napi" {
			pids = append(pids, number(filepath.Base(filepath.Dir(path))))
		}
	}
	return pids
}
