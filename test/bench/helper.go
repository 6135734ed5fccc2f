package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

// helperVariable, in the environment, makes this program one of its helpers.
const helperVariable = "MCPTT_BENCH_HELPER"

var helpers = map[string]func() error{}

// helper is a part of this program that runs in another process, so that its CPU is counted apart. It reads os.Args.
type helper string

func newHelper(name string, run func() error) helper {
	helpers[name] = run
	return helper(name)
}

// command gives the command line that runs it.
func (h helper) command(args ...string) []string {
	self, _ := os.Executable() // without one, the command fails
	return append([]string{"env", helperVariable + "=" + string(h), self}, args...)
}

const (
	inOwnNetwork helper = "own-network"
	// skipStatus is the exit status by which it passes on a skip.
	skipStatus = 77
)

func init() { newHelper(string(inOwnNetwork), serveOwnNetwork) }

// errand is a benchmark for another process to run.
type errand struct {
	Name, Dir string
	Settings  settings
}

var loopbackUp = []string{"ip", "link", "set", "lo", "up"}

func runInOwnNetwork(ctx context.Context, dir string, s settings, b benchmark, out io.Writer) error {
	unshare := []string{"--net"}
	if os.Geteuid() != 0 {
		unshare = append(unshare, "--map-root-user")
	}
	if said, err := exec.Command("unshare", slices.Concat(unshare, loopbackUp)...).CombinedOutput(); err != nil {
		return skip(fmt.Sprintf("it needs a network namespace: %v: %s", err, bytes.TrimSpace(said)))
	}
	task, err := json.Marshal(errand{b.name, dir, s})
	if err != nil {
		return err
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "unshare", slices.Concat(unshare, inOwnNetwork.command(string(task)))...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = out, &stderr, standalone.ChildAttributes()
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	err = cmd.Run()
	if exit, ended := errors.AsType[*exec.ExitError](err); ended && exit.ExitCode() == skipStatus {
		return skip(stderr.String())
	} else if err != nil {
		return fmt.Errorf("%w: %s", err, strings.TrimSpace(stderr.String()))
	}
	return nil
}

func serveOwnNetwork() error {
	var task errand
	if err := json.Unmarshal([]byte(os.Args[1]), &task); err != nil {
		return err
	}
	if err := exec.Command(loopbackUp[0], loopbackUp[1:]...).Run(); err != nil {
		return err
	}
	ctx, stop := interruptible()
	b := listed[slices.IndexFunc(listed, func(b benchmark) bool { return b.name == task.Name })]
	b.ownNetwork = false
	err := runAlone(ctx, task.Dir, task.Settings, b, os.Stdout)
	stop()
	if why, skipped := errors.AsType[skip](err); skipped {
		fmt.Fprint(os.Stderr, why)
		os.Exit(skipStatus)
	}
	return err
}
