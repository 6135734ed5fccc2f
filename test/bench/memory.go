package main

import (
	"context"
	"errors"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/test/program"
)

var _ = list(benchmark{name: "memory", alone: memoryPerUser, rows: []string{"live heap a user.*at most 4", "resident memory a user, at rest", "40 users"}})

// atRestAfter outlasts the answers that are kept for repeats, and the pod's giving their memory back.
const atRestAfter = 45 * time.Second

// memoryPerUser measures how much two pods grow from an empty directory until every user is registered and affiliated.
func memoryPerUser(ctx context.Context, j *job) error {
	users := sized(j, 25_000, 40) // fills hash tables as far as 100,000 do
	s, err := j.startSite(ctx, 2)
	if err != nil {
		return err
	}
	empty, err := s.footprints(ctx)
	if err != nil {
		return err
	}
	if _, _, err := s.fill(ctx, users); err != nil {
		return err
	}
	if !wait.For(ctx, sized(j, atRestAfter, 0)) {
		return ctx.Err()
	}
	full, err := s.footprints(ctx)
	if err != nil {
		return err
	}
	var growth, largest footprint
	for i, f := range full {
		growth = growth.max(f.since(empty[i]))
		largest = largest.max(f)
	}
	perUser := func(bytes int) float64 { return float64(bytes) / 1024 / float64(users) }
	j.showValue("live heap a user", perUser(growth.live), "KiB", atMost(4))
	j.showValue("resident memory a user, at rest", perUser(growth.resident), "KiB", atMost(4))
	j.showValue("resident memory a user, at the peak of registering", perUser(growth.peak), "KiB", goal{})
	j.printf("  %d users in %d groups; the larger of 2 pods is resident with %d MiB empty, %d MiB at its peak and %d MiB at rest",
		users, users/usersPerGroup, empty[0].max(empty[1]).resident>>20, largest.peak>>20, largest.resident>>20)
	j.printf("  beside the live heap, it has grown by %d MiB of gaps between objects, %d MiB of free pages and %d MiB of the collector's own",
		growth.gaps>>20, growth.free>>20, growth.collector>>20)
	return j.profile(ctx, s.dataplanes(), func() error { return s.expectDevices(ctx, users) })
}

// footprint is a process's memory, in bytes.
type footprint struct{ live, resident, peak, gaps, free, collector int }

func (f footprint) max(other footprint) footprint {
	return footprint{
		max(f.live, other.live), max(f.resident, other.resident), max(f.peak, other.peak),
		max(f.gaps, other.gaps), max(f.free, other.free), max(f.collector, other.collector),
	}
}

func (f footprint) since(before footprint) footprint {
	return footprint{
		f.live - before.live, f.resident - before.resident, f.peak - before.resident,
		f.gaps - before.gaps, f.free - before.free, f.collector - before.collector,
	}
}

// footprints reads resident memory first, so that no collection of ours has a part in it.
func (s *site) footprints(ctx context.Context) (all []footprint, err error) {
	for _, p := range s.dataplanes() {
		bytes := func(name string) int {
			value, failure := p.Metric(ctx, "go_memstats_"+name+"_bytes", nil)
			err = errors.Join(err, failure)
			return int(value)
		}
		f := footprint{
			resident: program.Resident(p.PID), peak: program.PeakResident(p.PID), gaps: bytes("heap_inuse") - bytes("heap_alloc"),
			free: bytes("heap_idle") - bytes("heap_released"), collector: bytes("gc_sys") + bytes("mspan_sys"),
		}
		live, failure := liveHeap(ctx, p)
		f.live, err = live, errors.Join(err, failure)
		all = append(all, f)
	}
	return all, err
}
