// Package program runs a process beside a test or a benchmark, and reads what processes cost.
package program

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
)

const (
	// grace is how long Stop waits between SIGTERM and SIGKILL.
	grace     = 30 * time.Second
	pollEvery = 2 * time.Millisecond
	// quoted is how much of its log an error shows.
	quoted = 2000
)

// Program is a process that leads a process group of its own. On Linux it gets SIGTERM if we die.
type Program struct {
	PID int
	// Log is the file that has its output. It runs in that file's directory.
	Log string

	exited chan struct{}
	exit   error
}

// Start runs a command, and appends its output to a file.
func Start(log string, command ...string) (*Program, error) {
	file, err := os.OpenFile(log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = filepath.Dir(log), file, file, attributes()
	p, started := &Program{Log: log, exited: make(chan struct{})}, make(chan error)
	go func() {
		runtime.LockOSThread() // Linux sends the signal when the thread that started it ends
		defer runtime.UnlockOSThread()
		defer close(p.exited)
		err := cmd.Start()
		if started <- err; err == nil {
			p.exit = cmd.Wait()
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	p.PID = cmd.Process.Pid
	return p, nil
}

// Running reports whether it has yet to end.
func (p *Program) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Wait gives how it ended.
func (p *Program) Wait() error {
	<-p.exited
	return p.exit
}

// Stop asks it to end, and kills it if it does not.
func (p *Program) Stop() {
	p.signal(p.PID, syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(grace):
		p.Kill()
	}
}

// Kill ends it and its children at once.
func (p *Program) Kill() {
	p.signal(-p.PID, syscall.SIGKILL)
	<-p.exited
}

func (p *Program) signal(pid int, signal syscall.Signal) {
	if p.Running() {
		_ = syscall.Kill(pid, signal) // this fails only if it has just ended
	}
}

// Output is its log so far.
func (p *Program) Output() string {
	text, _ := os.ReadFile(p.Log) // Start made it
	return string(text)
}

// Await polls until ready returns nil. If the program or ctx ends first, the error has the end of the log.
func (p *Program) Await(ctx context.Context, ready func() error) error {
	for {
		err := ready()
		if err == nil {
			return nil
		}
		select {
		case <-time.After(pollEvery):
			continue
		case <-ctx.Done():
			err = errors.Join(ctx.Err(), err)
		case <-p.exited:
			err = errors.Join(errors.New("it ended"), p.exit)
		}
		log := p.Output()
		return fmt.Errorf("%w\n%s ends with:\n%s", err, filepath.Base(p.Log), log[max(0, len(log)-quoted):])
	}
}

// Kamailio is the command that keeps Kamailio in the foreground, with its log on the standard error, its files in dir,
// and so many MiB of memory in common and for each process.
func Kamailio(path, config, dir string, shared, private int, args ...string) []string {
	return append([]string{path, "-DD", "-E", "-f", config, "-Y", dir, "-m", fmt.Sprint(shared), "-M", fmt.Sprint(private)}, args...)
}
