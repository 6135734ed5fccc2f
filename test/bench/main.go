// Bench measures a real `mcptt standalone` on loopback. `make bench` runs it, and docs/performance.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// A benchmark has a file and a namespace of its own. It returns an error if what it timed did not really happen.
type benchmark struct {
	name     string
	run      func(context.Context, *rig) ([]*series, error)
	rounds   int
	sampling time.Duration // ends it early, with fewer samples, so that a slow machine too comes to an end
	members  int           // of its crowd, if it has one
}

var benchmarks = []benchmark{
	{name: "apply", run: applyToReady, rounds: 200, sampling: 30 * time.Second},
	{name: "alert", run: alertToStatus, rounds: 200, sampling: 20 * time.Second},
	{name: "floor", run: requestToGrant, rounds: 2000, sampling: 30 * time.Second},
	{name: "preempt", run: preemptionToGrant, rounds: 1000, sampling: 20 * time.Second},
	// These are last because their users stay.
	{name: "fanout", run: alertToCrowd, rounds: 100, sampling: 90 * time.Second, members: 1000},
	{name: "call", run: callToCrowd, rounds: 200, sampling: 40 * time.Second, members: 1000},
	{name: "overload", run: alertUnderOverload, rounds: 300, sampling: 80 * time.Second, members: 1000},
	// Nearly all of its time goes into setting up.
	{name: "status", run: statusOfFleet, rounds: 20, sampling: 10 * time.Minute, members: 10000},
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
	pattern := flag.String("run", "", "run only the benchmarks whose name matches this `regexp`")
	flag.Parse()
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: -run chooses benchmarks", flag.Arg(0))
	}
	chosen, err := choose(*pattern)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	dir, err := os.MkdirTemp("", "mcptt-bench-")
	if err != nil {
		return err
	}
	switch err := measure(ctx, dir, chosen, os.Stdout); {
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

// choose gives the benchmarks whose name matches.
func choose(pattern string) ([]benchmark, error) {
	matcher, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	var chosen []benchmark
	var names []string
	for _, b := range benchmarks {
		names = append(names, b.name)
		if matcher.MatchString(b.name) {
			chosen = append(chosen, b)
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("-run: %q matches none of %s", pattern, strings.Join(names, ", "))
	}
	return chosen, nil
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
