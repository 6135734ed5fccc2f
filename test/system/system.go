// Package system runs `mcptt standalone` for end-to-end tests, the demo and the benchmarks.
package system

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// Options are the flags of `mcptt standalone`. Zero values leave its defaults, but every port is a free one.
type Options struct {
	// Dir is required. The caller makes sure of its removal.
	Dir        string
	Dataplanes int
	// NoDataplanes is for a caller that starts its own.
	NoDataplanes bool
	StoreMembers int
	NoRestart    bool
	Pprof        bool
	LogLevel     string
	VoicePath    string
}

func (o Options) args() []string {
	args := []string{"standalone", "--dir", o.Dir, "--sip-port=0", "--no-restart=" + strconv.FormatBool(o.NoRestart)}
	if o.Dataplanes != 0 || o.NoDataplanes {
		args = append(args, "--dataplanes", strconv.Itoa(o.Dataplanes))
	}
	if o.StoreMembers != 0 {
		args = append(args, "--store-members", strconv.Itoa(o.StoreMembers))
	}
	if o.Pprof {
		args = append(args, "--pprof")
	}
	if o.VoicePath != "" {
		args = append(args, "--voice-path", o.VoicePath)
	}
	if o.LogLevel != "" {
		args = append(args, "--log-level", o.LogLevel)
	}
	return args
}

// Binary is the path of mcptt: $MCPTT_BIN, or what `make build` leaves in bin/.
func Binary() string {
	return cmp.Or(os.Getenv("MCPTT_BIN"), filepath.Join(testkit.Root(), "bin", "mcptt"))
}

// System is a running `mcptt standalone`. It has the methods of its directory: Kubeconfig, Certs, Logs and Processes.
type System struct {
	standalone.Dir
	options Options
	cmd     *exec.Cmd
	// exited is closed when the process has ended, and exit then says how.
	exited chan struct{}
	exit   error
}

// Start returns when the system is ready, or ctx ends. After that ctx has no effect: the system runs until Stop.
func Start(ctx context.Context, options Options) (*System, error) {
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return nil, err
	}
	s := &System{Dir: standalone.Dir(dir), options: options}
	if err := s.start(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *System) start(ctx context.Context) error {
	// The first output follows the writing of processes.json. The file alone could be that of an earlier run.
	ready := make(chan struct{})
	s.cmd = exec.Command(Binary(), s.options.args()...)
	s.cmd.Stdout = onWrite(sync.OnceFunc(func() { close(ready) }))
	s.cmd.SysProcAttr = standalone.ChildAttributes()
	s.cmd.Env = append(os.Environ(), "KUBEBUILDER_ASSETS="+assets())
	s.exited, s.exit = make(chan struct{}), nil
	started := make(chan error)
	go s.run(started)
	if err := <-started; err != nil {
		return fmt.Errorf("%w (`make build tools` provides the binaries)", err)
	}
	select {
	case <-ready:
		return nil
	case <-s.exited:
		return cmp.Or(s.exit, errors.New("mcptt standalone was stopped before it was ready"))
	case <-ctx.Done():
		return errors.Join(fmt.Errorf("waiting for mcptt standalone, whose logs are in %s: %w", s.Logs(), ctx.Err()), s.Stop())
	}
}

func (s *System) run(started chan<- error) {
	// On Linux the process dies with the thread that started it, so that a test that crashes leaves nothing behind.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer close(s.exited)
	var stderr bytes.Buffer
	s.cmd.Stderr = &stderr
	err := s.cmd.Start()
	started <- err
	if err != nil {
		return
	}
	if err := s.cmd.Wait(); err != nil {
		s.exit = fmt.Errorf("mcptt standalone: %w\n%s", err, &stderr)
	}
}

// Stop ends the system in good order, and reports if it did not end well. It may be called more than once.
func (s *System) Stop() error {
	s.signal(syscall.SIGTERM)
	return s.exit
}

// Kill ends `mcptt standalone` with SIGKILL. On Linux that takes every child with it, as a power cut would.
func (s *System) Kill() {
	s.signal(syscall.SIGKILL)
	s.exit = nil
}

func (s *System) signal(signal os.Signal) {
	select {
	case <-s.exited:
	default:
		// This fails only if the process has just ended.
		_ = s.cmd.Process.Signal(signal)
		<-s.exited
	}
}

// Restart stops the system if it is running, and starts it in the same directory. Clients made earlier keep working.
func (s *System) Restart(ctx context.Context) error {
	if err := s.Stop(); err != nil {
		return err
	}
	return s.start(ctx)
}

// onWrite is an io.Writer that only takes note of being written to.
type onWrite func()

func (f onWrite) Write(data []byte) (int, error) {
	f()
	return len(data), nil
}
