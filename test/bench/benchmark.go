package main

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// The suites, besides "bench", which is that of a benchmark that names none.
const scaleSuite, soakSuite = "scale", "soak"

// A benchmark has a file of its own, and either alone or run. It returns an error if what it timed did not really happen.
type benchmark struct {
	name  string
	suite string
	// rows are patterns for what its brief form prints.
	rows []string

	// alone starts the processes that it needs.
	alone func(context.Context, *job) error
	// limit fails one that waits for something that does not come. The default is defaultLimit, beyond the time of a soak.
	limit time.Duration
	// ownNetwork runs it as root of a network namespace that has only loopback, or skips it where that is not allowed.
	ownNetwork bool

	// run gets a namespace in the standalone system that such benchmarks share.
	run      func(context.Context, *rig) ([]*series, error)
	rounds   int
	sampling time.Duration // ends it early, with fewer samples, so that a slow machine too comes to an end
	members  int           // of its crowd, if it has one
}

// skip is the error of a benchmark that this machine cannot run, and says what is lacking.
type skip string

func (s skip) Error() string { return string(s) }

// sharing are the benchmarks that share a system, in the order in which they use it.
var sharing = []benchmark{
	{name: "apply", run: applyToReady, rounds: 200, sampling: 30 * time.Second, rows: []string{"new user +4 ", "new group +4 ", "edited group +4 "}},
	{name: "alert", run: alertToStatus, rounds: 200, sampling: 20 * time.Second, rows: []string{"to status +4 "}},
	{name: "preempt", run: preemptionToGrant, rounds: 1000, sampling: 20 * time.Second, rows: []string{"pre-emption, across pods +4 "}},
	// These are last because their users stay.
	{name: "fanout", run: alertToCrowd, rounds: 100, sampling: 90 * time.Second, members: 1000, rows: []string{"last of 6 members +4 "}},
	{name: "call", run: callToCrowd, rounds: 200, sampling: 40 * time.Second, members: 1000, rows: []string{"all 6 members hear +1 ", "late entry.* 4 "}},
	{name: "overload", run: alertUnderOverload, rounds: 300, sampling: 80 * time.Second, members: 1000, rows: []string{"alert to 6 at 5x capacity +4 ", "capacity [1-9]"}},
	// Nearly all of its time goes into setting up.
	{name: "status", run: statusOfFleet, rounds: 20, sampling: 10 * time.Minute, members: 10000, rows: []string{"status -A, 6 users +4 ", "status of one group +4 "}},
}

var listed []benchmark

// list adds a benchmark from its own file: var _ = list(benchmark{...}).
func list(b benchmark) benchmark { //nolint:unparam // a declaration needs a value
	listed = append(listed, b)
	return b
}

func benchmarks() []benchmark { return slices.Concat(sharing, listed) }

// choose gives the benchmarks of a suite whose name matches.
func choose(all []benchmark, suite, pattern string) ([]benchmark, error) {
	if !slices.Contains([]string{"bench", scaleSuite, soakSuite}, suite) {
		return nil, fmt.Errorf("-suite is %q: want bench, scale or soak", suite)
	}
	matcher, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	var chosen []benchmark
	var names []string
	for _, b := range all {
		if cmp.Or(b.suite, "bench") != suite {
			continue
		}
		names = append(names, b.name)
		if matcher.MatchString(b.name) {
			chosen = append(chosen, b)
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("-run: %q matches none of the suite %s: %s", pattern, suite, strings.Join(names, ", "))
	}
	return chosen, nil
}
