package system

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

// WipeStore has these members of the store restarted with empty disks.
func (s *System) WipeStore(members ...string) error {
	return s.replaceData(members, func(string) error { return nil })
}

// SnapshotStore runs `mcptt store snapshot`.
func (s *System) SnapshotStore(ctx context.Context, file string) error {
	members, err := s.Role(standalone.RoleStore)
	args := []string{"store", "snapshot", file, "--certs", s.Certs()}
	for _, member := range members {
		args = append(args, "--store", member.Store)
	}
	return errors.Join(err, mcptt(ctx, args...))
}

// RestoreStore has every member restarted with what `mcptt store restore` makes of a snapshot.
func (s *System) RestoreStore(ctx context.Context, file string) error {
	members, err := s.Role(standalone.RoleStore)
	if err != nil {
		return err
	}
	running, err := exec.CommandContext(ctx, "ps", "-ww", "-o", "args=", "-p", fmt.Sprint(members[0].PID)).Output()
	if err != nil {
		return fmt.Errorf("ps: %w", err)
	}
	args := []string{"store", "restore", file, "--certs", s.Certs()}
	for _, rest := range strings.Split(string(running), " --members ")[1:] {
		args = append(args, "--members", strings.Fields(rest)[0])
	}
	var names []string
	for _, member := range members {
		names = append(names, member.Name)
	}
	return s.replaceData(names, func(name string) error { return mcptt(ctx, append(args, "--name", name, "--dir", s.data(name))...) })
}

func (s *System) data(member string) string { return filepath.Join(string(s.Dir), "data", member) }

func (s *System) replaceData(members []string, fill func(member string) error) error {
	err := s.SignalAll(syscall.SIGSTOP, members...)
	for _, member := range members {
		err = errors.Join(err, os.RemoveAll(s.data(member)), fill(member))
	}
	return errors.Join(err, s.SignalAll(syscall.SIGKILL, members...))
}

func mcptt(ctx context.Context, args ...string) error {
	if out, err := exec.CommandContext(ctx, Binary(), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("mcptt %s: %w: %s", strings.Join(args, " "), err, out)
	}
	return nil
}
