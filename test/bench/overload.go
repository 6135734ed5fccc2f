package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	overloadFactor = 5
	shiftSize      = 20
	alertEvery     = 200 * time.Millisecond
	// longestBurst is how much of the flood leaves at once. Radios do not all send together what a late generator owes.
	longestBurst = 5 * time.Millisecond
)

// alertUnderOverload times alerts to a shift while its members, and a crowd, ask five times what the pods can serve.
func alertUnderOverload(ctx context.Context, r *rig) ([]*series, error) {
	members, err := r.gatherCrowd(ctx, "busy")
	if err != nil {
		return nil, err
	}
	shift, names := crowd{members.fleet, members.members[:min(shiftSize, r.members)]}, []string{userAt(0), userAt(1)}
	for n := range shift.members {
		names = append(names, memberName(n))
	}
	group := r.group("shift", names...)
	group.Spec.ImplicitAffiliation = true
	if _, err := r.apply(ctx, group); err != nil {
		return nil, err
	}
	settle(r.processes)
	f := members.fleet.NewFlood()
	capacity := f.Capacity(ctx, time.Duration(r.rounds)*alertEvery/15)
	settle(r.processes)

	alerts := &series{name: fmt.Sprintf("alert to %d at %dx capacity", len(shift.members), overloadFactor), target: target{99, 300 * time.Millisecond}}
	var memory []int
	sent, served, shed, start := f.Sent.Load(), f.Served.Load(), f.Shed.Load(), time.Now()
	flooding, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		rate := overloadFactor * capacity
		f.Run(flooding, func() int64 {
			return min(sent+int64(rate*time.Since(start).Seconds()), f.Sent.Load()+int64(rate*longestBurst.Seconds()))
		})
	})
	err = r.repeat(func(n int) error {
		time.Sleep(time.Until(start.Add(time.Duration(n+1) * alertEvery)))
		memory = append(memory, largestMiB(r.pods))
		return alerts.add(alertAndCancel(ctx, r.radios[n%2], r.id("shift"), shift))
	})
	stop()
	running.Wait()
	seconds := time.Since(start).Seconds()
	// A request at each pod gets its answer only once the backlog there is served.
	if err := errors.Join(err, members.fleet.Radios[:len(r.pods)].Register(ctx, 0)); err != nil {
		return nil, err
	}
	settle(r.processes)
	if wrong := f.Mistaken.Load(); wrong > 0 || capacity == 0 {
		return nil, errors.New("normal work was not served, or got another answer than 200 or 503 with Retry-After")
	}

	var dropped float64
	for _, p := range r.pods {
		drops, err := p.Metric(ctx, "mcptt_sip_socket_drops_total", nil)
		if dropped += drops; err != nil {
			return nil, err
		}
	}
	sent, served, shed = f.Sent.Load()-sent, f.Served.Load()-served, f.Shed.Load()-shed
	share := func(n int64) float64 { return float64(n) / seconds / capacity }
	var quarters []int
	for quarter := range slices.Chunk(memory, (len(memory)+3)/4) {
		quarters = append(quarters, slices.Max(quarter))
	}
	alerts.notes = []string{
		fmt.Sprintf("capacity %.0f requests/s; sent %.2fx that, served %.2fx, refused %.2fx, unanswered %.2fx; the kernel dropped %.2f%%",
			capacity, share(sent), share(served), share(shed), share(sent-served-shed), 100*dropped/float64(sent)),
		fmt.Sprintf("the larger pod's memory at its peak in each quarter of %.0f s: %d MiB", seconds, quarters),
	}
	return []*series{alerts}, nil
}

// alertAndCancel gives the time until the last member had the alert.
func alertAndCancel(ctx context.Context, sender *radio.Radio, group string, members crowd) (time.Duration, error) {
	start := time.Now()
	if _, err := sender.Alert(ctx, group, &scene); err != nil {
		return 0, err
	}
	took, err := members.await(ctx, "the alert", start, func(info body.Info, _ body.Parts) bool { return tells(info, body.True, sender.ID(), group) })
	if err != nil {
		return 0, err
	}
	_, err = sender.Cancel(ctx, group, radio.Cancellation{Alert: true})
	return took, err
}

// largestMiB is the most resident memory that one of the processes has. Without Linux's /proc it is 0.
func largestMiB(processes []standalone.Process) (largest int) {
	for _, p := range processes {
		kiB, _ := strconv.Atoi(fromProc(fmt.Sprint(p.PID, "/status"), `VmRSS:\s*(\d+)`)) // The pattern lets only digits through.
		largest = max(largest, kiB>>10)
	}
	return largest
}
