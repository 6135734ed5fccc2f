// Bench measures real processes of mcptt, and their peers. `make bench`, `make bench-scale` and `make soak` run it, and
// docs/benchmarks.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// settings are what the command line says to every benchmark.
type settings struct {
	// Brief asks for the least that still makes every check.
	Brief bool
	// Sizes are numbers of users, in rising order, for the suite scale.
	Sizes []int
	// Lasting is for the suite soak.
	Lasting time.Duration
	// Profiles is a directory, or empty for none.
	Profiles string
}

var briefly = settings{Brief: true, Sizes: []int{20, 40}, Lasting: 2 * time.Second}

// Debian has the peers and ip in directories that only root searches.
var _ = os.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin")

func main() {
	run := bench
	if name := os.Getenv(helperVariable); name != "" {
		run = helpers[name]
	}
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func interruptible() (context.Context, func()) {
	return signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
}

func bench() error {
	s, chosen, err := parseFlags()
	if err != nil {
		return err
	}
	ctx, stop := interruptible()
	defer stop()
	dir, err := os.MkdirTemp("", "mcptt-bench-")
	if err != nil {
		return err
	}
	fmt.Printf("%s\n", machine())
	switch err := measure(ctx, dir, s, chosen, os.Stdout); {
	case ctx.Err() != nil:
		return errors.Join(errors.New("interrupted"), os.RemoveAll(dir))
	case err != nil && os.Remove(dir) == nil:
		return err // The directory was empty: nothing had started.
	case err != nil:
		return fmt.Errorf("%w\nThe logs are kept in %s", err, dir)
	default:
		return os.RemoveAll(dir)
	}
}

func parseFlags() (s settings, chosen []benchmark, err error) {
	suite := flag.String("suite", "bench", "the `suite`: bench, scale or soak")
	pattern := flag.String("run", "", "run only the benchmarks whose name matches this `regexp`")
	sizes := flag.String("sizes", "1000,10000,100000", "`numbers` of users for the suite scale")
	flag.DurationVar(&s.Lasting, "for", time.Hour, "how long the suite soak lasts")
	flag.BoolVar(&s.Brief, "brief", false, "make the checks at the least size, as the tests do; the figures mean nothing")
	flag.StringVar(&s.Profiles, "profile", "", "save CPU and heap profiles in this `directory`")
	flag.Parse()
	if flag.NArg() > 0 {
		return s, nil, fmt.Errorf("unexpected argument %q: -run chooses benchmarks", flag.Arg(0))
	}
	if s.Sizes, err = parseSizes(*sizes); err != nil {
		return s, nil, err
	}
	if s.Brief {
		s.Sizes, s.Lasting = briefly.Sizes, briefly.Lasting
	}
	if s.Profiles != "" {
		if s.Profiles, err = filepath.Abs(s.Profiles); err != nil {
			return s, nil, fmt.Errorf("-profile: %w", err)
		}
	}
	chosen, err = choose(benchmarks(), *suite, *pattern)
	return s, chosen, err
}

func parseSizes(list string) (sizes []int, err error) {
	for text := range strings.SplitSeq(list, ",") {
		size, err := strconv.Atoi(text)
		if err != nil || size < usersPerGroup {
			return nil, fmt.Errorf("-sizes has %q: want numbers of at least %d, separated by commas", text, usersPerGroup)
		}
		sizes = append(sizes, size)
	}
	slices.Sort(sizes)
	return slices.Compact(sizes), nil
}

// measure runs benchmarks one after another, with their files in dir. One that fails does not hold up the rest.
func measure(ctx context.Context, dir string, s settings, chosen []benchmark, out io.Writer) (err error) {
	if shared := slices.DeleteFunc(slices.Clone(chosen), func(b benchmark) bool { return b.run == nil }); len(shared) > 0 {
		err = measureShared(ctx, dir, s, shared, out)
	}
	for _, b := range chosen {
		if b.alone != nil && ctx.Err() == nil {
			fmt.Fprintf(out, "\n%s\n", b.name)
			err = errors.Join(err, report(out, b, runAlone(ctx, filepath.Join(dir, b.name), s, b, out)))
		}
	}
	return err
}

// measureShared starts the system that some benchmarks have in common, and stops it after them.
func measureShared(ctx context.Context, dir string, s settings, shared []benchmark, out io.Writer) (err error) {
	sys, err := system.Start(ctx, system.Options{Dir: filepath.Join(dir, "standalone"), Dataplanes: 2, NoRestart: true, Pprof: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, sys.Stop()) }()
	fmt.Fprintln(out)
	printHeader(out)
	for _, b := range shared {
		if s.Brief {
			b.rounds, b.members = 4, min(b.members, 6)
		}
		results, failure := runOn(ctx, sys, s, b)
		if failure == nil {
			printResults(out, results)
		}
		if err = errors.Join(err, report(out, b, failure)); ctx.Err() != nil {
			break
		}
	}
	return err
}

// report says why a benchmark has no figures, and passes on a failure.
func report(out io.Writer, b benchmark, err error) error {
	if why, skipped := errors.AsType[skip](err); skipped {
		fmt.Fprintf(out, "%s is skipped: %s\n", b.name, why)
	} else if err != nil {
		fmt.Fprintf(out, "%s FAILED: %v\n", b.name, err)
		return fmt.Errorf("%s: %w", b.name, err)
	}
	return nil
}
