package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/test/program"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const (
	// flatWithin bounds the last quarter over the second. In the first, caches and the store's history are filling.
	flatWithin = 1.1
	// judgedFrom is the least time whose second quarter has the store's history at its bound.
	judgedFrom = 40 * time.Minute
)

// gauge is something that must not grow.
type gauge struct {
	name    string
	read    func(context.Context) (float64, error)
	peak    bool // a quarter's figure is its peak, and not its mean
	samples [quarters][]float64
}

type gauges struct {
	processes []standalone.Process
	all       []*gauge
}

func gaugesOf(j *job, sys *system.System) (*gauges, error) {
	processes, err := sys.Processes()
	if err != nil {
		return nil, err
	}
	g := &gauges{processes: slices.DeleteFunc(processes, func(p standalone.Process) bool { return p.Pprof == "" || p.Role == standalone.RoleEtcd })}
	add := func(name string, peak bool, read func(context.Context) (float64, error)) {
		g.all = append(g.all, &gauge{name: name, read: read, peak: peak})
	}
	var member standalone.Process
	for _, p := range g.processes {
		add(p.Name+" live heap, MiB", false, func(ctx context.Context) (float64, error) {
			bytes, err := liveHeap(ctx, p)
			return float64(bytes) / mebibyte, err
		})
		add(p.Name+" resident at its peak, MiB", true, func(context.Context) (float64, error) { return float64(program.Resident(p.PID)) / mebibyte, nil })
		add(p.Name+" goroutines", false, func(ctx context.Context) (float64, error) { return goroutines(ctx, p) })
		if p.Role == standalone.RoleStore {
			member = p
		}
	}
	secure, err := pki.Load(sys.Certs())
	if err != nil {
		return nil, err
	}
	etcd, err := clientv3.New(clientv3.Config{Endpoints: []string{member.Store}, TLS: secure, Logger: zap.NewNop()})
	if err != nil {
		return nil, err
	}
	j.atEnd(func() { etcd.Close() })
	add("store keys", false, func(ctx context.Context) (float64, error) {
		res, err := etcd.Get(ctx, "/", clientv3.WithPrefix(), clientv3.WithCountOnly())
		if err != nil {
			return 0, err
		}
		return float64(res.Count), nil
	})
	add("store file at its peak, MiB", true, func(ctx context.Context) (float64, error) {
		status, err := etcd.Status(ctx, member.Store)
		if err != nil {
			return 0, err
		}
		return float64(status.DbSize) / mebibyte, nil
	})
	return g, nil
}

func goroutines(ctx context.Context, p standalone.Process) (float64, error) {
	page, err := fetchProfile(ctx, p, "goroutine?debug=1")
	if err != nil {
		return 0, err
	}
	first, _, _ := strings.Cut(string(page), "\n")
	return strconv.ParseFloat(strings.TrimPrefix(first, "goroutine profile: total "), 64)
}

// sample reads them all. It tries again, since a store that is starved of CPU may time out.
func (g *gauges) sample(ctx context.Context, quarter int) error {
	for _, one := range g.all {
		value, err := one.read(ctx)
		for tries := 0; err != nil && tries < 5; tries++ {
			time.Sleep(time.Second)
			value, err = one.read(ctx)
		}
		if err != nil {
			return fmt.Errorf("reading %s: %w", one.name, err)
		}
		one.samples[quarter] = append(one.samples[quarter], value)
	}
	return nil
}

func (g *gauge) figure(quarter int) (mean float64) {
	if g.peak {
		return slices.Max(g.samples[quarter])
	}
	for _, value := range g.samples[quarter] {
		mean += value / float64(len(g.samples[quarter]))
	}
	return mean
}

// show prints the quarters up to this one, and after the last the verdicts.
func (g *gauges) show(j *job, upTo int) {
	for _, one := range g.all {
		line := fmt.Sprintf("  %-42s", one.name)
		for quarter := range upTo + 1 {
			line += fmt.Sprintf(" %8s", digits(one.figure(quarter)))
		}
		if upTo == quarters-1 {
			line += "   " + one.verdict(j.Lasting)
		}
		j.printf("%s", line)
	}
}

func (g *gauge) verdict(lasting time.Duration) string {
	step := g.figure(quarters-1) / g.figure(1)
	if lasting < judgedFrom {
		return fmt.Sprintf("last over second %.2fx, not judged in under %s", step, judgedFrom)
	}
	return fmt.Sprintf("last over second %.2fx, %s", step, atMost(flatWithin).verdict(step))
}
