package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
)

var _ = list(benchmark{name: "access", alone: accessAtLoad, rows: []string{
	"end-to-end access time, p99", "late entry, less the wait", "a member's joining and leaving a call", "a packet of speech", "the plot has 4 lines",
}})

var (
	plotFile      = flag.String("plot", "", "have the benchmark access draw latency against load in this SVG `file`")
	knownCapacity = flag.Float64("capacity", 0, "have the benchmark access take so many `calls` a second for capacity, and not search")
)

const (
	// workingLoad is the share of capacity at which the standard's figures are taken.
	workingLoad = 0.7
	// serversShare is how much of each of the standard's limits the server may take.
	serversShare = 0.1
)

// city is a site with its radios on the air.
type city struct {
	*site
	fleet   *load.Fleet
	model   load.Model
	traffic *load.Traffic
	spare   []load.Group // whose calls last, and which the traffic leaves alone
}

// accessAtLoad finds the capacity of two dataplanes, and takes the four figures of TS 22.179 at 70% of it.
func accessAtLoad(ctx context.Context, j *job) error {
	if err := load.CheckRate(*knownCapacity); err != nil && *knownCapacity != 0 {
		return fmt.Errorf("-capacity: %w", err)
	}
	c, err := startCity(ctx, j)
	if err != nil {
		return err
	}
	if err := c.showCosts(ctx, j); err != nil {
		return err
	}
	var steps []load.Report
	show := func(r load.Report) {
		steps = append(steps, r)
		r.PrintStep(j.out)
		r.PrintTroubles(j.out)
	}
	load.PrintSteps(j.out)
	capacity := sized(j, *knownCapacity, 20/workingLoad) // the brief form times nothing
	if capacity == 0 {
		capacity = c.traffic.FindCapacity(ctx, load.Search{From: 15 * float64(runtime.NumCPU()), Lasting: 4 * time.Second, Halving: 2}, show)
	}
	if capacity == 0 {
		return errors.Join(errors.New("not even the first load held"), ctx.Err())
	}
	var pods, store time.Duration
	c.traffic.Measuring = func() func() {
		podsBefore, storeBefore := cpuOf(c.dataplanes()...), cpuOf(c.store.Process)
		return func() { pods, store = cpuOf(c.dataplanes()...)-podsBefore, cpuOf(c.store.Process)-storeBefore }
	}
	err = j.profile(ctx, c.processes(), func() error {
		show(c.traffic.Offer(ctx, workingLoad*capacity, sized(j, 20*time.Second, time.Second)))
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	working := steps[len(steps)-1]
	name := "capacity"
	if *knownCapacity != 0 {
		name += ", as given"
	}
	j.showValue(name, capacity, "calls/s", goal{})
	j.printf("at 70%% of it, %.0f calls talk at once, and the pods take %.2f CPUs, the store %.2f and the generator %.2f",
		working.CallsPerSecond*float64(c.model.Bursts)*c.model.Burst.Seconds(), pods.Seconds()/working.Seconds, store.Seconds()/working.Seconds, working.Generator.CPUs)
	if err := showKPIs(j, working); err != nil {
		return err
	}
	picture, lines := plot(steps, capacity)
	if j.Brief {
		j.printf("the plot has %d lines", lines)
	}
	if *plotFile == "" {
		return nil
	}
	return os.WriteFile(*plotFile, picture, 0o644)
}

func showKPIs(j *job, r load.Report) error {
	for _, k := range append(r.KPIs(), load.KPI{Name: "late entry, less the wait for the talker", Times: r.LateEntryShare, Limit: load.LateEntryLimit}) {
		if k.Samples == 0 {
			return fmt.Errorf("there is no sample of %s", k.Name)
		}
		target := atMost(serversShare * k.Limit)
		if k.Name == "late entry" { // which is up to 20 ms more than the server's share
			target = goal{}
		}
		j.printf("%-52s %9s %-6s %-28s %s", k.Name+", p99", digits(k.P99), "ms", fmt.Sprintf("p50 %s, %d samples", digits(k.P50), k.Samples), target.verdict(k.P99))
	}
	return nil
}

func startCity(ctx context.Context, j *job) (*city, error) {
	c := &city{model: load.Model{
		Bursts: sized(j, 3, 2), Burst: sized(j, time.Second, 300*time.Millisecond), Pause: sized(j, 200*time.Millisecond, 50*time.Millisecond),
		HangTime: sized(j, time.Second, 500*time.Millisecond), LateEntries: 1, Reregister: 10 * time.Minute,
	}}
	spare := sized(j, 100, 2)
	p := plan.Plan{Namespace: "city", Groups: sized(j, 1000, 30), Members: sized(j, 10, 3), Password: password, HangTime: c.model.HangTime}
	if !j.Brief { // a larger machine carries more calls, each in a group of its own
		p.Groups = min(p.Groups*max(1, runtime.NumCPU()/2), 10_000)
	}
	p.Users = p.Groups * p.Members
	var objects []client.Object
	for object := range p.Objects() {
		objects = append(objects, object)
	}
	p.HangTime = time.Minute
	for g := range spare {
		objects = append(objects, p.Group(g))
	}
	var err error
	if c.site, err = j.startSite(ctx, 2); err != nil {
		return nil, err
	}
	if err := c.apply(ctx, objects...); err != nil {
		return nil, err
	}
	if c.fleet, err = load.New(load.Config{Servers: c.sipAddresses(), IDs: p.UserIDs(), Password: password}); err != nil {
		return nil, err
	}
	j.atEnd(c.fleet.Close)
	groups := c.fleet.Radios.Groups(p.Groups, p.Members, p.GroupID)
	if err := c.fleet.Radios.Gather(ctx, 64, groups); err != nil {
		return nil, err
	}
	j.printf("%d radios in groups of %d, at two pods in turn; %s", p.Users, p.Members, c.model)
	c.spare = groups[:spare]
	c.traffic, err = load.NewTraffic(c.fleet, groups[spare:], c.model)
	return c, err
}
