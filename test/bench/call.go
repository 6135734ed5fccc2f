package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

// lateEntriesPerCall is how many more late entries are timed than calls, which take far longer.
const lateEntriesPerCall = 10

// callToCrowd times a call to a large group until its last member hears, and then late entry to such a call.
func callToCrowd(ctx context.Context, r *rig) ([]*series, error) {
	members, err := r.gatherCrowd(ctx, "everybody")
	if err != nil {
		return nil, err
	}
	b := bigCall{caller: r.radios[0], latecomer: r.radios[1], group: r.id("everybody"), speech: radio.Clip("bench", r.sampling+patience)}
	b.members = members.fleet.Radios
	calls := &series{name: fmt.Sprintf("call until all %d members hear", len(b.members)), target: target{100, time.Second}}
	entries := &series{name: "late entry to such a call", target: target{95, 150 * time.Millisecond}}
	err = r.repeat(func(n int) error {
		if n%lateEntriesPerCall == 0 {
			if err := b.end(ctx); err != nil {
				return err
			}
			settle(r.processes)
			if err := calls.add(b.timeSetup(ctx)); err != nil {
				return err
			}
		}
		return entries.add(b.timeLateEntry(ctx))
	})
	return []*series{calls, entries}, errors.Join(err, b.end(ctx))
}

type bigCall struct {
	caller, latecomer *radio.Radio
	group             string
	members           load.Radios
	speech            []amr.Frame

	call *radio.Call // nil unless one is going on
}

func (b *bigCall) timeSetup(ctx context.Context) (took time.Duration, err error) {
	start := time.Now()
	if b.call, err = b.caller.Call(ctx, b.group, radio.CallOptions{RequestFloor: true}); err != nil {
		return 0, err
	}
	if err := b.call.AwaitFloor(ctx); err != nil {
		return 0, err
	}
	go b.call.Talk(ctx, b.speech) //nolint:errcheck // it ends with the call, and the members show whether it works
	if err := b.awaitAll(ctx, "hear", func(c *load.Call) bool { return c != nil && c.Heard().Packets > 0 }); err != nil {
		return 0, err
	}
	for _, m := range b.members {
		c := m.In(b.group)
		if c == nil {
			return 0, fmt.Errorf("%s was put out of the call", m.ID)
		}
		took = max(took, c.Heard().First.Sub(start))
	}
	return took, nil
}

// timeLateEntry is from a radio's asking to affiliate until it hears the talker.
func (b *bigCall) timeLateEntry(ctx context.Context) (time.Duration, error) {
	time.Sleep(rand.N(radio.FrameTime)) // or every sample would meet the talker's packets in the same phase
	start := time.Now()
	if err := b.latecomer.Affiliate(ctx, b.group); err != nil {
		return 0, err
	}
	speech, err := b.latecomer.Await(ctx, radio.Is(radio.Speech).Since(start))
	if err == nil {
		err = b.latecomer.Affiliate(ctx)
	}
	if err == nil {
		_, err = speech.Call.Await(ctx, radio.Is(radio.CallEnded))
	}
	return speech.Time.Sub(start), err
}

// end leaves the call to run out.
func (b *bigCall) end(ctx context.Context) error {
	if b.call == nil {
		return nil
	}
	err := b.call.HangUp(ctx)
	b.call = nil
	return errors.Join(err, b.awaitAll(ctx, "leave", func(c *load.Call) bool { return c == nil }))
}

func (b *bigCall) awaitAll(ctx context.Context, what string, done func(*load.Call) bool) error {
	waiting := slices.Clone(b.members)
	err := wait.PollUntilContextCancel(ctx, 20*time.Millisecond, true, func(context.Context) (bool, error) {
		waiting = slices.DeleteFunc(waiting, func(m *load.Radio) bool { return done(m.In(b.group)) })
		return len(waiting) == 0, nil
	})
	if err != nil {
		return fmt.Errorf("%d of %d members did not %s: %w", len(waiting), len(b.members), what, err)
	}
	return nil
}
