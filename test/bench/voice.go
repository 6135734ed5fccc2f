package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
)

var _ = list(benchmark{
	name: "voice", alone: copyingCost,
	rows: []string{"1 talker to 6 listeners", "ours in user space +[0-9.]+ µs", "bare sendmmsg loop +[0-9.]+ µs", "ratio to bare"},
})

const rtpengineName, bareLoopName = "rtpengine in user space", "bare sendmmsg loop"

// A contestant copies what the talker sends it to each of the listeners.
type contestant struct {
	name string
	// start returns when it serves them all. It may return a skip. Its job ends with the benchmark.
	start func(context.Context, *job, *stage) (*copier, error)
	// goals are for its cost over that of other contestants, by their names.
	goals map[string]goal
}

var contestants = []contestant{
	{name: "ours in user space", start: startUnprivileged, goals: map[string]goal{rtpengineName: atMost(0.65), bareLoopName: atMost(1.2)}},
	{name: "ours in the kernel", start: startInKernel, goals: map[string]goal{rtpengineName: atMost(0.2)}},
	{name: rtpengineName, start: startRtpengine},
	{name: bareLoopName, start: startBareLoop},
}

// copier is a contestant that runs.
type copier struct {
	pid         int
	addr        netip.AddrPort // where the talker sends
	payloadType uint8
	// before and after, if set, run around each round, and are not counted.
	before, after func() error
	// around, if set, runs all the rounds of all the contestants.
	around func(rounds func() error) error
}

// copyingCost measures the CPU for each copy of a voice packet, in a network namespace if it may make one.
func copyingCost(ctx context.Context, j *job) error {
	isolated := helper(os.Getenv(helperVariable)) == inOwnNetwork
	if !isolated {
		err := runInOwnNetwork(ctx, j.dir, j.settings, benchmark{name: j.name}, j.out)
		if _, skipped := errors.AsType[skip](err); !skipped {
			return err
		}
	}
	s, err := newStage(j, isolated, sized(j, 500, 6))
	if err != nil {
		return err
	}
	j.printf("CPU per copy, 1 talker to %d listeners, %s", len(s.listeners), s.where)
	var contenders []contender
	var figures []figure
	play := func() (err error) {
		figures, err = inTurn(sized(j, 9, 2), "µs", contenders...)
		return err
	}
	for n, c := range contestants {
		running, err := startContestant(ctx, j, s, n)
		if why, skipped := errors.AsType[skip](err); skipped {
			j.printf("%s is left out: %s", c.name, why)
			continue
		} else if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		contenders = append(contenders, contender{c.name, func() (float64, error) { return s.round(ctx, running, sized(j, 50, 3)) }})
		if inner := play; running.around != nil {
			play = func() error { return running.around(inner) }
		}
	}
	if err := play(); err != nil {
		return err
	}
	for _, f := range figures {
		j.show(f, goal{})
		goals := contestants[slices.IndexFunc(contestants, func(c contestant) bool { return c.name == f.name })].goals
		for _, other := range figures {
			if target, compared := goals[other.name]; compared {
				j.show(f.over(other), target)
			}
		}
	}
	return nil
}

// startContestant gives each a directory of its own.
func startContestant(ctx context.Context, j *job, s *stage, n int) (*copier, error) {
	own := &job{settings: j.settings, name: fmt.Sprint(j.name, "-", n), dir: filepath.Join(j.dir, fmt.Sprint("contestant-", n)), out: j.out}
	j.atEnd(own.cleanUp)
	if err := os.MkdirAll(own.dir, 0o700); err != nil {
		return nil, err
	}
	return contestants[n].start(ctx, own, s)
}
