// Bench measures a real `mcptt standalone` on loopback. `make bench` runs it, and docs/performance.md has the method.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// A benchmark has a file and a namespace of its own. It returns an error if what it timed did not really happen.
type benchmark struct {
	name   string
	rounds int
	run    func(context.Context, *rig) ([]*series, error)
}

var benchmarks = []benchmark{
	{"apply", 200, applyToReady},
	{"alert", 200, alertToStatus},
	{"floor", 2000, requestToGrant},
}

func main() {
	run := bench
	if os.Getenv(echoVariable) != "" {
		run = serveEcho
	}
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func bench() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	dir, err := os.MkdirTemp("", "mcptt-bench-")
	if err != nil {
		return err
	}
	switch err := measure(ctx, dir, benchmarks, os.Stdout); {
	case ctx.Err() != nil:
		return errors.Join(errors.New("interrupted"), os.RemoveAll(dir))
	case err != nil && os.Remove(dir) == nil:
		return err // The directory was empty: nothing had started.
	case err != nil:
		return fmt.Errorf("%w\nThe logs are kept in %s/logs", err, dir)
	default:
		return os.RemoveAll(dir)
	}
}

// measure starts a system in dir, runs the benchmarks on it one after another, and stops it.
func measure(ctx context.Context, dir string, benchmarks []benchmark, out io.Writer) (err error) {
	fmt.Fprintf(out, "%s\n\n", machine())
	sys, err := system.Start(ctx, system.Options{Dir: dir, Dataplanes: 2, NoRestart: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, sys.Stop()) }()
	printHeader(out)
	for _, b := range benchmarks {
		results, err := runOn(ctx, sys, b)
		if err != nil {
			return fmt.Errorf("%s: %w", b.name, err)
		}
		printResults(out, results)
	}
	return nil
}
