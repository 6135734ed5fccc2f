package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const fewWords = 5 * radio.FrameTime

// speech outlasts any fault.
var speech = radio.Clip("chaos", 10*patience)

// talkgroup is a call that goes on throughout. In a busy one all contend for the floor; in the others one radio keeps it.
type talkgroup struct {
	name    string
	busy    bool
	members []*member

	mu      sync.Mutex
	holds   []hold
	answers []answer
}

// hold is a time for which a radio had the floor, and talked.
type hold struct {
	by string
	// edge is where it began, and lastEdge where it ended.
	edge, lastEdge netip.Addr
	from, to       time.Time
	// cut is why it ended before the radio meant it to.
	cut error
}

// answer is the time that a floor request took to be answered.
type answer struct {
	edge netip.Addr
	took time.Duration
}

// take gives the history since it was last called.
func (g *talkgroup) take() (holds []hold, answers []answer) {
	g.mu.Lock()
	defer g.mu.Unlock()
	holds, answers, g.holds, g.answers = g.holds, g.answers, nil, nil
	return holds, answers
}

// ensureCall starts the call if nobody is in it, and waits until all are.
func (g *talkgroup) ensureCall(ctx context.Context) error {
	if !slices.ContainsFunc(g.members, func(m *member) bool { return m.call() != nil }) {
		callCtx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		if _, err := g.members[0].Call(callCtx, id(g.name), radio.CallOptions{Queueing: true}); err != nil {
			return err
		}
	}
	return await(ctx, "all are in the call", func() error {
		for _, m := range g.members {
			if calls := len(m.Calls()); calls != 1 {
				return fmt.Errorf("%s is in %d", m.name, calls)
			}
		}
		return nil
	})
}

// keepTalking has a radio talk until ctx ends, and ask again whenever it loses the floor.
func (g *talkgroup) keepTalking(ctx context.Context, m *member) {
	for ; ctx.Err() == nil; wait.For(ctx, 100*time.Millisecond) {
		if call := m.call(); call != nil && call.TakeFloor(ctx) == nil {
			g.talk(ctx, m, call, speech)
		}
	}
}

// contend has a radio ask for the floor now and then, and say a few words if it gets it.
func (g *talkgroup) contend(ctx context.Context, m *member) {
	for wait.For(ctx, rand.N(time.Second)) {
		call, edge, asked := m.call(), m.edge(), time.Now()
		if call == nil {
			continue
		}
		got, err := call.RequestFloor(ctx)
		if ctx.Err() == nil {
			g.mu.Lock()
			g.answers = append(g.answers, answer{edge, time.Since(asked)})
			g.mu.Unlock()
		}
		queueing, giveUp := context.WithTimeout(ctx, rand.N(500*time.Millisecond))
		if err == nil && call.AwaitFloor(queueing) == nil {
			g.talk(ctx, m, call, speech[:fewWords/radio.FrameTime])
		} else if got.Type != mcpt.Deny {
			release(ctx, call)
		}
		giveUp()
	}
}

func (g *talkgroup) talk(ctx context.Context, m *member, call *radio.Call, words []amr.Frame) {
	h := hold{by: m.name, edge: m.edge(), from: time.Now()}
	if _, err := call.Talk(ctx, words); ctx.Err() == nil {
		h.cut = err
	}
	h.to, h.lastEdge = time.Now(), cmp.Or(m.edge(), h.edge)
	g.mu.Lock()
	g.holds = append(g.holds, h)
	g.mu.Unlock()
	release(ctx, call)
}

// release gives up when the radio does: the server's own timer then frees the floor.
func release(ctx context.Context, call *radio.Call) {
	_ = call.ReleaseFloor(context.WithoutCancel(ctx))
}

func holders(members []*member) []*member {
	return slices.DeleteFunc(slices.Clone(members), func(m *member) bool {
		call := m.call()
		return call == nil || !call.Status().HasFloor
	})
}

// oneIsHeard wants one of these radios to have the floor, and the rest to have heard something since.
func oneIsHeard(members []*member, since time.Time) error {
	talkers := holders(members)
	if len(talkers) != 1 {
		return fmt.Errorf("%d radios beside %s have the floor", len(talkers), members[0].name)
	}
	for _, m := range members {
		if m != talkers[0] && !m.ear.heardSince(since) {
			return fmt.Errorf("%s, at %s, does not hear %s", m.name, m.edge(), talkers[0].name)
		}
	}
	return nil
}

// twoHolders finds two radios that had the floor at once, unless something lay between their pods when that began.
func twoHolders(holds []hold, apart func(a, b netip.Addr, at time.Time) bool) error {
	slices.SortFunc(holds, func(a, b hold) int { return a.from.Compare(b.from) })
	for i, first := range holds {
		for _, second := range holds[i+1:] {
			moved := first.edge != first.lastEdge && apart(first.lastEdge, second.edge, second.from)
			if second.from.Before(first.to) && !apart(first.edge, second.edge, second.from) && !moved {
				return fmt.Errorf("%s at %s and %s at %s both held the floor at %s",
					first.by, first.edge, second.by, second.edge, second.from.Format("15:04:05.000"))
			}
		}
	}
	return nil
}
