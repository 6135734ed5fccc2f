// Chaos strikes a real system under load with a seeded random mix of faults, and checks what radios and status saw.
// `make chaos` runs it, and docs/failures.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
)

type options struct {
	seed      uint64
	faults    int
	groups    int
	deck      []fault
	neighbour string
}

func main() {
	if err := chaos(); err != nil {
		fmt.Fprintln(os.Stderr, "chaos:", err)
		os.Exit(1)
	}
}

func parseFlags() (o options, err error) {
	flag.Uint64Var(&o.seed, "seed", 1, "decides the faults, their targets and their order")
	flag.IntVar(&o.faults, "faults", 0, "how many to strike with (default: each kind once)")
	flag.IntVar(&o.groups, "groups", 6, "calls that go on throughout, each with 6 radios, and as many emergencies")
	flag.StringVar(&o.neighbour, "neighbour", "", "`path` of another release's mcptt, which rolling updates go to and come back from")
	only := flag.String("only", "", "use only the faults whose name matches this `regexp`")
	flag.Parse()
	chosen, err := regexp.Compile(*only)
	if err != nil {
		return o, fmt.Errorf("-only: %w", err)
	}
	o.deck = slices.DeleteFunc(slices.Clone(faults), func(f fault) bool { return !chosen.MatchString(f.name) })
	switch {
	case flag.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q", flag.Arg(0))
	case len(o.deck) == 0:
		return o, fmt.Errorf("-only: %q matches none of %v", *only, faults)
	case o.groups < 3 || o.groups > maxGroups:
		return o, fmt.Errorf("-groups is %d: want 3 to %d", o.groups, maxGroups)
	case o.faults <= 0:
		o.faults = len(o.deck)
	}
	return o, nil
}

func chaos() error {
	o, err := parseFlags()
	if err != nil {
		return err
	}
	if err := enterOwnNetwork(); err != nil {
		return err
	}
	klog.SetLogger(logr.Discard()) // it would tell of each request to an API server that is down
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	dir, err := os.MkdirTemp("", "mcptt-chaos-")
	if err != nil {
		return err
	}
	switch err := play(ctx, dir, o); {
	case ctx.Err() != nil:
		return errors.Join(errors.New("interrupted"), os.RemoveAll(dir))
	case err != nil:
		return fmt.Errorf("%w\nThe logs of the processes and the radios are kept in %s/logs", err, dir)
	}
	return os.RemoveAll(dir)
}

func play(ctx context.Context, dir string, o options) (err error) {
	s, err := newSite(ctx, dir, o.neighbour)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	l, err := newLoad(ctx, s, o.groups)
	if err != nil {
		return err
	}
	defer l.stop()
	fmt.Printf("Seed %d: %d faults, on %d dataplanes with %d radios in %d calls.\n\n", o.seed, o.faults, len(s.running()), len(l.members), len(l.talkgroups))
	results := report{}
	defer results.print(os.Stdout)
	dealer := rand.New(rand.NewPCG(o.seed, 0))
	for n := range o.faults {
		if n%len(o.deck) == 0 {
			dealer.Shuffle(len(o.deck), func(i, j int) { o.deck[i], o.deck[j] = o.deck[j], o.deck[i] })
		}
		r := &round{site: s, load: l, fault: o.deck[n%len(o.deck)], rand: rand.New(rand.NewPCG(o.seed, uint64(n)+1))}
		began := time.Now()
		err := r.play(ctx)
		fmt.Printf("%3d  %s  %-64s %4.1f s\n", n+1, began.Format(time.TimeOnly), r, time.Since(began).Seconds())
		if results.add(r, err == nil); err != nil {
			return fmt.Errorf("fault %d, %s: %w", n+1, r, errors.Join(err, l.saveLogs(s.Logs())))
		}
	}
	return nil
}
