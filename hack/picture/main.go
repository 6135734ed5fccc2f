// Picture makes docs/board.svg: it starts a system on loopback, plays an incident with the samples, and draws what
// `mcptt status --watch` shows in tmux. `make picture` runs it.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const (
	columns, rows = 84, 22
	patience      = 3 * time.Minute
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "picture:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	if _, err := exec.LookPath("tmux"); err != nil {
		return fmt.Errorf("install tmux: %w", err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	dir, err := os.MkdirTemp("", "mcptt-picture-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	sys, err := system.Start(ctx, system.Options{Dir: filepath.Join(dir, "system"), Dataplanes: 2})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, sys.Stop()) }()
	crew := &crew{sys: sys}
	defer crew.close()
	if err := crew.play(ctx); err != nil {
		return err
	}
	screen, err := capture(ctx, filepath.Join(dir, "tmux"), sys.Kubeconfig())
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(testkit.Root(), "docs", "board.svg"), []byte(draw("kubectl mcptt status -A --watch", screen)), 0o644)
}

// capture runs the board in a tmux server of its own, until it shows the whole incident.
func capture(ctx context.Context, socket, kubeconfig string) (screen string, err error) {
	tmux := func(ctx context.Context, args ...string) (string, error) {
		out, err := exec.CommandContext(ctx, "tmux", append([]string{"-u", "-f", os.DevNull, "-S", socket}, args...)...).CombinedOutput()
		if err != nil {
			return "", fmt.Errorf("tmux %s: %w: %s", args[0], err, out)
		}
		return string(out), nil
	}
	_, err = tmux(ctx, "new-session", "-d", "-x", strconv.Itoa(columns), "-y", strconv.Itoa(rows),
		"env", "NO_COLOR=", system.Binary(), "status", "-A", "--watch", "--kubeconfig", kubeconfig)
	if err != nil {
		return "", err
	}
	defer func() { _, _ = tmux(context.WithoutCancel(ctx), "kill-server") }() // it has gone already if the board has
	for wait.For(ctx, time.Second) {
		if screen, err = tmux(ctx, "capture-pane", "-p", "-e"); err != nil {
			return "", err
		}
		if complete(screen) {
			return screen, nil
		}
	}
	return "", fmt.Errorf("the board never showed the whole incident:\n%s", screen)
}
