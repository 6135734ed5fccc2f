package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var _ = list(benchmark{name: "coldstart", suite: scaleSuite, alone: coldStart, rows: []string{
	"from the store: exec to ready, s +[0-9]", "from a peer: its CPU, s +[0-9]", "slowest alert meanwhile, ms +[0-9]", "until all are adopted, s +[0-9]",
}})

// coldStart adds a pod to two whose radios are all registered, and another with the store down. Then it kills one.
func coldStart(ctx context.Context, j *job) error {
	var table sizeTable
	err := j.eachSize(ctx, func(ctx context.Context, j *job, users int) (err error) {
		c := newcomers{table: &table}
		if c.site, err = j.startSite(ctx, 2); err != nil {
			return err
		}
		if c.plan, c.fleet, err = c.fill(ctx, users); err != nil {
			return err
		}
		live, err := liveHeap(ctx, c.pods[0].Process)
		if err != nil {
			return err
		}
		table.add("a pod's live heap just after registering, MiB", linear, users, float64(live)/(1<<20))
		if err := c.join(ctx, "from the store"); err != nil {
			return err
		}
		c.store.kill()
		if err := c.join(ctx, "from a peer"); err != nil {
			return err
		}
		return c.lose(ctx, c.pods[2])
	})
	j.showTable("users", &table)
	return err
}

type newcomers struct {
	*site
	plan  plan.Plan
	fleet *load.Fleet
	table *sizeTable
}

// join starts a pod, and has alerts raised until it has its share of the radios.
func (c newcomers) join(ctx context.Context, how string) error {
	var took, cpu time.Duration
	slowest, err := c.whileAlerting(ctx, func() error {
		p, err := c.addPod(ctx, placement{})
		if err != nil {
			return err
		}
		took, cpu = time.Since(p.started), cpuOf(p.Process)
		if err := c.use(ctx, p); err != nil {
			return err
		}
		return p.program.Await(ctx, func() error {
			time.Sleep(sized(c.job, 250*time.Millisecond, 0)) // reading metrics is work for the pod
			share := c.plan.Users / len(c.pods)
			if got, err := p.Metric(ctx, "mcptt_devices", nil); err != nil || int(got) < share/2 {
				return errors.Join(fmt.Errorf("%s has %v devices of a share of %d", p.Name, got, share), err)
			}
			return nil
		})
	})
	if err != nil {
		return fmt.Errorf("%s: %w", how, err)
	}
	c.table.add(how+": exec to ready, s", linear, c.plan.Users, took.Seconds())
	c.table.add(how+": its CPU, s", linear, c.plan.Users, cpu.Seconds())
	c.table.add(how+": slowest alert meanwhile, ms", unjudged, c.plan.Users, slowest.Seconds()*1000)
	settle(c.processes())
	return nil
}

// use has a radio of each old pod make a request at the new one, which must know of it and its group already.
func (c newcomers) use(ctx context.Context, p *server) error {
	for _, r := range c.fleet.Radios[c.plan.Users-2:] {
		home := r.Server()
		r.MoveTo(netip.MustParseAddrPort(p.SIP))
		err := r.Affiliate(ctx, c.plan.GroupIDsOf(r.Index)...)
		if r.MoveTo(home); err != nil {
			return fmt.Errorf("%s is ready, but does not serve %s: %w", p.Name, r.ID, err)
		}
	}
	return nil
}

// lose kills a pod, and times how long its radios have no edge.
func (c newcomers) lose(ctx context.Context, p *server) error {
	start := time.Now()
	p.kill()
	err := c.pods[0].program.Await(ctx, func() error {
		time.Sleep(50 * time.Millisecond)
		return c.expectDevices(ctx, c.plan.Users)
	})
	if err == nil {
		c.table.add("a pod of four is killed: until all are adopted, s", linear, c.plan.Users, time.Since(start).Seconds())
	}
	return err
}

const (
	// alerters take turns, each in a group of its own, so that one who waits for an answer leaves no gap.
	alerters   = 16
	alerterGap = 50 * time.Millisecond
)

// whileAlerting gives the longest that an alert took during work, from one pod's radio to another's.
func (c newcomers) whileAlerting(ctx context.Context, work func() error) (time.Duration, error) {
	groups := min(alerters, c.plan.Groups-1) // the last has the radios that move
	arrivals := map[*load.Radio]chan time.Time{}
	for g := range groups {
		arrivals[c.fleet.Radios[c.plan.MembersOf(g)[1]]] = make(chan time.Time, 1)
	}
	c.fleet.OnMessage(func(r *load.Radio, m load.Message) {
		if arrived := arrivals[r]; arrived != nil && m.Alert() == body.True {
			select {
			case arrived <- m.Arrived:
			default:
			}
		}
	})
	var times load.Histogram
	var all errgroup.Group
	working, finish := context.WithCancel(ctx)
	for g := range groups {
		all.Go(func() error {
			members := c.plan.MembersOf(g)
			sender, arrived := c.fleet.Radios[members[0]], arrivals[c.fleet.Radios[members[1]]]
			for due := time.Now().Add(time.Duration(g) * alerterGap); wait.For(working, time.Until(due)); due = due.Add(alerters * alerterGap) {
				if err := timeOneAlert(ctx, sender, c.plan.GroupID(g), arrived, &times); err != nil {
					return fmt.Errorf("%s's alert: %w", sender.ID, err)
				}
			}
			return nil
		})
	}
	err := work()
	finish()
	err = errors.Join(err, all.Wait())
	return times.Percentile(100), err
}

func timeOneAlert(ctx context.Context, sender *load.Radio, group string, arrivals <-chan time.Time, times *load.Histogram) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	start, arrived := time.Now(), time.Time{}
	select {
	case <-arrivals: // a new edge may have told of the last one again
	default:
	}
	if err := sender.Alert(ctx, group); err != nil {
		return err
	}
	for arrived.Before(start) {
		select {
		case arrived = <-arrivals:
		case <-ctx.Done():
			return fmt.Errorf("it did not arrive: %w", ctx.Err())
		}
	}
	times.Add(arrived.Sub(start))
	return sender.CancelAlert(ctx, group)
}
