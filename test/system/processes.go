package system

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

// Role gives the children that play a role, in the order of their names. Each has the methods Ready and Metric.
func (s *System) Role(role standalone.Role) ([]standalone.Process, error) {
	processes, err := s.Processes()
	return slices.DeleteFunc(processes, func(p standalone.Process) bool { return p.Role != role }), err
}

// Dataplanes gives the dataplanes, in the order of their names.
func (s *System) Dataplanes() ([]standalone.Process, error) { return s.Role(standalone.RoleDataplane) }

// Process gives the child of that name, such as "dataplane-0" or "operator", as it is now.
func (s *System) Process(name string) (standalone.Process, error) {
	processes, err := s.Processes()
	if err != nil {
		return standalone.Process{}, err
	}
	for _, process := range processes {
		if process.Name == name {
			return process, nil
		}
	}
	return standalone.Process{}, fmt.Errorf("the system has no process %q", name)
}

// Signal sends a signal to the child of that name. After SIGSTOP it waits until that has stopped.
func (s *System) Signal(name string, signal syscall.Signal) error {
	process, err := s.Process(name)
	if err != nil {
		return err
	}
	if err := syscall.Kill(process.PID, signal); err != nil || signal != syscall.SIGSTOP {
		return err
	}
	for runs(process.PID) {
		time.Sleep(time.Millisecond)
	}
	return nil
}

// runs reports whether a thread of a process has neither stopped nor died. Without /proc it is always false.
func runs(pid int) bool {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", pid))
	return slices.ContainsFunc(threads, func(path string) bool {
		stat, err := os.ReadFile(path)
		return err == nil && !halted.Match(stat)
	})
}

var halted = regexp.MustCompile(`\) [TZX] `)

// SignalAll sends a signal to several children.
func (s *System) SignalAll(signal syscall.Signal, names ...string) (err error) {
	for _, name := range names {
		err = errors.Join(err, s.Signal(name, signal))
	}
	return err
}
