package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/test/program"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

var _ = list(benchmark{name: "soak", suite: soakSuite, alone: soak, rows: []string{
	"quarter 4", "dataplane-0 live heap", "operator goroutines", "store keys", "[1-9]\\d* devices replaced", "[1-9]\\d* groups made and deleted",
}})

const (
	quarters = 4
	// A sample has every process collect its garbage twice, so a short soak takes fewer: at most one in sampleEvery.
	samplesPerQuarter, sampleEvery = 15, 10 * time.Second
	soakMembers                    = 10
)

// soak keeps a whole system under light churn, and watches what it holds.
func soak(ctx context.Context, j *job) error {
	sys, err := j.startSystem(ctx, system.Options{Dataplanes: 2, NoRestart: true})
	if err != nil {
		return err
	}
	c, err := startChurn(ctx, j, sys)
	if err != nil {
		return err
	}
	gauges, err := gaugesOf(j, sys)
	if err != nil {
		return err
	}
	j.printf("%s on two dataplanes, with %s", j.Lasting, c)
	churning, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { c.run(churning) })

	pids := program.Tree(os.Getpid())
	start, quarter := time.Now(), j.Lasting/quarters
	samples := max(1, min(samplesPerQuarter, int(quarter/sampleEvery)))
	for q := range quarters {
		cpu := program.CPU(pids...)
		for n := range samples {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(time.Until(start.Add(quarter * time.Duration(q*samples+n+1) / time.Duration(samples)))):
			}
			if err := gauges.sample(ctx, q); err != nil {
				return errors.Join(err, sys.Crashes())
			}
		}
		cpu = program.CPU(pids...) - cpu
		if q == quarters-1 {
			stop()
			running.Wait()
		}
		j.printf("quarter %d, on %.2f CPUs in all: %s", q+1, cpu.Seconds()/quarter.Seconds(), c.progress())
		gauges.show(j, q)
		// Two of these profiles show what has grown.
		if err := j.profileAs(ctx, fmt.Sprint("soak-quarter-", q+1), gauges.processes, func() error { return nil }); err != nil {
			return err
		}
	}
	return errors.Join(c.check(), sys.Crashes())
}

func startChurn(ctx context.Context, j *job, sys *system.System) (*churn, error) {
	talking, changing := sized(j, 15, 2), sized(j, 5, 1)
	c := &churn{
		job: j, failures: map[string]int64{},
		plan:  plan.Plan{Namespace: "soak", Groups: talking + changing, Members: sized(j, soakMembers, 3), Password: password, HangTime: time.Second},
		model: load.Model{Bursts: 2, Burst: time.Second, Pause: 300 * time.Millisecond, HangTime: time.Second, LateEntries: 0.5, Reregister: 3 * time.Minute, Alerts: 0.1},
	}
	c.plan.Users = c.plan.Groups*c.plan.Members + 1 // the last is in no group, but the host of all that come and go
	pods, err := sys.Dataplanes()
	if err != nil {
		return nil, err
	}
	for _, p := range pods {
		c.servers = append(c.servers, p.SIP)
	}
	if c.api, err = sys.Client(); err != nil {
		return nil, err
	}
	// The record is to reach its bound in the first quarter.
	objects := []plan.Object{theSystem(v1alpha1.MCPTTSystemSpec{Record: v1alpha1.RecordLimits{Retention: "2m", MaxSize: "1Mi"}})}
	if err := c.create(ctx, slices.AppendSeq(objects, c.plan.Objects())); err != nil {
		return nil, err
	}
	// Two fleets, so that the traffic does not register the radios that are being replaced.
	ids, steady := c.plan.UserIDs(), talking*c.plan.Members
	fleet, groups, err := c.gather(ctx, ids[:steady], 0)
	if err != nil {
		return nil, err
	}
	j.atEnd(fleet.Close)
	if c.traffic, err = load.NewTraffic(fleet, groups, c.model); err != nil {
		return nil, err
	}
	if fleet, c.changing, err = c.gather(ctx, ids[steady:], talking); err == nil {
		j.atEnd(fleet.Close)
	}
	return c, err
}
