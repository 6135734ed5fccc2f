package standalone

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"syscall"
	"time"
)

// stopGrace is how long a child has between SIGTERM and SIGKILL.
const stopGrace = 5 * time.Second

// child is one part of the system, through all its restarts.
type child struct {
	Process
	command []string
	// env holds defaults, which the user's own environment overrides.
	env   []string
	ready probe
	log   *logFile
	// halt stops the child for good and waits for that. It is nil until the child is started.
	halt func()
}

func newChild(dir Dir, process Process, ready probe, command []string) *child {
	return &child{Process: process, command: command, ready: ready, log: &logFile{path: dir.path("logs", process.Name+".log")}}
}

// run is one life of the child. It calls started with the process ID, and returns how the process ended.
// The child inherits lock, so that the directory stays claimed for as long as anything uses it.
func (c *child) run(ctx context.Context, lock *os.File, started func(pid int)) error {
	// Linux sends the parent-death signal when the thread that started the child ends, so keep that thread.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	log, err := c.log.open()
	if err != nil {
		return fmt.Errorf("%s cannot start: %w", c.Name, err)
	}
	defer log.Close()
	cmd := exec.CommandContext(ctx, c.command[0], c.command[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = log, log, []*os.File{lock}
	cmd.Env = slices.Concat(c.env, os.Environ())
	cmd.SysProcAttr = ChildAttributes()
	cmd.WaitDelay = stopGrace
	cmd.Cancel = func() error {
		if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
			return err
		}
		// A child that a fault test has frozen must wake up to see the signal.
		return cmd.Process.Signal(syscall.SIGCONT)
	}
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("%s cannot start: %w", c.Name, err)
	}
	started(cmd.Process.Pid)
	// A clean exit is as unwelcome as any other, and ProcessState describes both.
	_ = cmd.Wait()
	return fmt.Errorf("%s ended (%v)", c.Name, cmd.ProcessState)
}
