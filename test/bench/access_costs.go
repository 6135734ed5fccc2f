package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
)

// spent is CPU time.
type spent struct{ pods, store time.Duration }

// costing measures one kind of work at a time, beyond what the servers take at rest.
type costing struct {
	*city
	job     *job
	lasting time.Duration
	resting spent // in a second
	calls   []*load.Call
}

// showCosts prints the CPU that each unit of work takes, from which any traffic's can be added up.
func (c *city) showCosts(ctx context.Context, j *job) error {
	k := &costing{city: c, job: j, lasting: sized(j, 1500*time.Millisecond, 100*time.Millisecond), calls: make([]*load.Call, len(c.spare))}
	members := len(c.spare[0].Members)
	k.resting = k.atRest()

	refreshes, bursts, packets := min(len(c.fleet.Radios), 1000), sized(j, 5, 1), int(k.lasting/load.FrameTime)
	registering, err1 := k.spread(ctx, "register", refreshes, func(n int) error { return c.fleet.Radios[n].Register(ctx) })
	joining, err2 := k.spread(ctx, "join", len(c.spare), func(n int) error { return k.setUp(ctx, n) })
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	asking, err1 := k.spread(ctx, "floor", len(c.spare), func(n int) error { return k.takeTurns(ctx, n, bursts) })
	talking, err2 := k.spread(ctx, "voice", len(c.spare), func(n int) error { return k.talk(ctx, n, packets) })
	leaving, err3 := k.spread(ctx, "leave", len(c.spare), func(n int) error { return k.hangUp(ctx, n) })
	if err := cmp.Or(err1, err2, err3); err != nil {
		return err
	}
	burst := asking.per(float64(len(c.spare) * bursts))
	talking.pods -= time.Duration(len(c.spare)) * burst.pods
	j.printf("%-52s %9s %9s", "CPU in µs, for", "pods", "store")
	k.show("a second at rest", k.resting)
	k.show("a registration's refresh", registering.per(float64(refreshes)))
	k.show("a member's joining and leaving a call", spent{joining.pods + leaving.pods, joining.store + leaving.store}.per(float64(len(c.spare)*members)))
	k.show(fmt.Sprintf("a floor request and release, in a call of %d", members), burst)
	k.show(fmt.Sprintf("a packet of speech, to %d listeners", members-1), talking.per(float64(len(c.spare)*packets)))
	return nil
}

// atRest is the least of several readings, which outlast the pods' giving memory back after the registrations.
func (k *costing) atRest() spent {
	least := spent{time.Hour, time.Hour}
	for range sized(k.job, 10, 1) {
		before := k.now()
		time.Sleep(k.lasting)
		took := k.since(before, 0).per(k.lasting.Seconds())
		least = spent{min(least.pods, took.pods), min(least.store, took.store)}
	}
	return least
}

func (s spent) per(units float64) spent {
	return spent{time.Duration(float64(s.pods) / units), time.Duration(float64(s.store) / units)}
}

func (k *costing) now() spent { return spent{cpuOf(k.dataplanes()...), cpuOf(k.store.Process)} }

// since leaves out what resting for so long would have taken.
func (k *costing) since(before spent, long time.Duration) spent {
	now, rest := k.now(), func(perSecond time.Duration) time.Duration { return time.Duration(float64(perSecond) * long.Seconds()) }
	return spent{max(0, now.pods-before.pods-rest(k.resting.pods)), max(0, now.store-before.store-rest(k.resting.store))}
}

func (k *costing) show(what string, s spent) {
	k.job.printf("  %-50s %9s %9s", what, digits(s.pods.Seconds()*1e6), digits(s.store.Seconds()*1e6))
}

// spread begins pieces of work at even steps, so that each meets the servers as a real one would, and not in a batch.
func (k *costing) spread(ctx context.Context, name string, pieces int, do func(n int) error) (took spent, err error) {
	err = k.job.profileAs(ctx, k.job.name+"-"+name, k.dataplanes(), func() error {
		var all errgroup.Group
		before, start := k.now(), time.Now()
		for n := range pieces {
			time.Sleep(time.Until(start.Add(k.lasting * time.Duration(n) / time.Duration(pieces))))
			all.Go(func() error { return do(n) })
		}
		err := all.Wait()
		settle(k.processes())
		took = k.since(before, time.Since(start))
		return err
	})
	if err != nil {
		return took, fmt.Errorf("costing %s: %w", name, err)
	}
	return took, nil
}

// await waits until every member of a spare group shows something.
func (k *costing) await(ctx context.Context, n int, what string, shows func(*load.Call) bool) error {
	g := k.spare[n]
	err := wait.PollUntilContextTimeout(ctx, 20*time.Millisecond, 20*time.Second, false, func(context.Context) (bool, error) {
		return !slices.ContainsFunc(g.Members[1:], func(r *load.Radio) bool { return r.In(g.ID) == nil || !shows(r.In(g.ID)) }), nil
	})
	if err != nil {
		return fmt.Errorf("not every member of %s %s: %w", g.ID, what, err)
	}
	return nil
}

func (k *costing) setUp(ctx context.Context, n int) (err error) {
	if k.calls[n], err = k.spare[n].Members[0].Call(ctx, k.spare[n].ID, load.CallOptions{}); err != nil {
		return err
	}
	return k.await(ctx, n, "is in the call", func(*load.Call) bool { return true })
}

func (k *costing) takeTurns(ctx context.Context, n, bursts int) error {
	for range bursts {
		_, err := k.calls[n].RequestFloor(ctx)
		time.Sleep(load.FrameTime)
		if err := cmp.Or(err, k.calls[n].ReleaseFloor(ctx)); err != nil {
			return err
		}
		time.Sleep(load.FrameTime)
	}
	return nil
}

func (k *costing) talk(ctx context.Context, n, packets int) error {
	_, err := k.calls[n].RequestFloor(ctx)
	if err == nil {
		_, err = k.calls[n].Talk(ctx, packets)
	}
	if err := cmp.Or(err, k.calls[n].ReleaseFloor(ctx)); err != nil {
		return err
	}
	return k.await(ctx, n, "has heard all", func(c *load.Call) bool { return c.Heard().Packets == packets })
}

func (k *costing) hangUp(ctx context.Context, n int) error {
	var all errgroup.Group
	for _, r := range k.spare[n].Members {
		if c := r.In(k.spare[n].ID); c != nil {
			all.Go(func() error { return c.HangUp(ctx) })
		}
	}
	return all.Wait()
}
