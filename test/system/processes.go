package system

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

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

// Signal sends a signal to the child of that name.
func (s *System) Signal(name string, signal syscall.Signal) error {
	process, err := s.Process(name)
	if err != nil {
		return err
	}
	return syscall.Kill(process.PID, signal)
}

// SignalAll sends a signal to several children.
func (s *System) SignalAll(signal syscall.Signal, names ...string) (err error) {
	for _, name := range names {
		err = errors.Join(err, s.Signal(name, signal))
	}
	return err
}
