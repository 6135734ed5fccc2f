package program

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Without Linux, every cost is 0.

// CPU is the time that processes have run, in user space and in the kernel, with all their threads, past and present.
// It is counted in nanoseconds, but a thread that runs on another CPU just now may be short by one scheduler tick.
func CPU(pids ...int) (sum time.Duration) {
	for _, pid := range pids {
		sum += cpuClock(pid)
	}
	return sum
}

// ThreadCPU is the time that the calling thread has run. Its goroutine should be locked to it.
func ThreadCPU() time.Duration { return threadClock() }

// Tree gives a process and its living descendants.
func Tree(pid int) []int {
	children := map[int][]int{}
	paths, _ := filepath.Glob("/proc/[0-9]*/status") // the pattern is valid
	for _, path := range paths {
		status := read(path)
		parent := field(status, "PPid")
		children[parent] = append(children[parent], field(status, "Pid"))
	}
	tree := []int{pid}
	for i := 0; i < len(tree); i++ {
		tree = append(tree, children[tree[i]]...)
	}
	return tree
}

// MachineCPU grows by the time that any CPU is at work, for a process or in an interrupt; only differences have meaning.
// It is all time but idle and stolen time, which the kernel measures and rounds to 10 ms, whereas it only samples the rest.
func MachineCPU() time.Duration {
	const idle, iowait, steal, tick = 4, 5, 8, 10 * time.Millisecond
	lines, elapsed := strings.Split(read("/proc/stat"), "\n"), time.Since(epoch)
	all := strings.Fields(lines[0])
	if len(all) <= steal {
		return 0
	}
	cpus := len(slices.DeleteFunc(lines[1:], func(line string) bool { return !strings.HasPrefix(line, "cpu") }))
	return time.Duration(cpus)*elapsed - tick*time.Duration(number(all[idle])+number(all[iowait])+number(all[steal]))
}

var epoch = time.Now()

// Resident is how many bytes of a process are in memory, the pages of its executable included.
func Resident(pid int) int { return statusBytes(pid, "VmRSS") }

// PeakResident is the most that Resident has been.
func PeakResident(pid int) int { return statusBytes(pid, "VmHWM") }

func statusBytes(pid int, name string) int {
	return field(read("/proc/"+strconv.Itoa(pid)+"/status"), name) << 10
}

// read gives nothing for a process that has gone.
func read(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

func field(status, name string) int {
	_, rest, _ := strings.Cut(status, "\n"+name+":")
	for value := range strings.FieldsSeq(rest) {
		return number(value)
	}
	return 0
}

func number(text string) int {
	n, _ := strconv.Atoi(text) // the kernel wrote it
	return n
}
