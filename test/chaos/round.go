package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// round is one fault, from a whole system to a whole system.
type round struct {
	*site
	*load
	fault fault
	rand  *rand.Rand
	notes []string

	talkers map[*talkgroup]*member
	edges   map[*member]netip.Addr // as they were before
	talking sync.WaitGroup
	talk    context.Context
	presses errgroup.Group

	// struck is the pod that fails, if one does.
	struck *pod
	// mended is when the pod could be reached again, and whole when all had come together again.
	began, mended, whole time.Time
	figures              figures
}

func (r *round) String() string {
	return strings.Join(append([]string{r.fault.name}, r.notes...), ", ")
}

func (r *round) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func choose[T any](r *round, list []T) T { return list[r.rand.IntN(len(list))] }

func (r *round) between(least, most time.Duration) time.Duration {
	return least + time.Duration(r.rand.Int64N(int64(most-least)))
}

func (r *round) play(ctx context.Context) (err error) {
	var stopTalking func()
	r.talk, stopTalking = context.WithCancel(ctx)
	defer func() {
		stopTalking()
		r.talking.Wait()
		err = errors.Join(err, r.judgeFloor())
	}()
	if err := r.startTalking(ctx); err != nil {
		return err
	}
	r.began = time.Now()
	for _, in := range r.incidents {
		if delay := r.between(0, time.Second); r.rand.IntN(4) > 0 {
			r.presses.Go(func() error { wait.For(ctx, delay); return in.toggle(ctx) })
		}
	}
	wait.For(ctx, r.between(0, 300*time.Millisecond))
	for _, step := range []func(context.Context) error{r.strike, r.awaitWhole, r.judgeCalls} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (r *round) startTalking(ctx context.Context) error {
	r.talkers, r.edges = map[*talkgroup]*member{}, map[*member]netip.Addr{}
	for _, g := range r.talkgroups {
		if err := g.ensureCall(ctx); err != nil {
			return fmt.Errorf("%s: %w", g.name, err)
		}
	}
	if r.fault.prepare != nil {
		if err := r.fault.prepare(r, ctx); err != nil {
			return err
		}
	}
	for _, g := range r.talkgroups {
		for _, m := range g.members {
			if r.edges[m] = m.edge(); g.busy {
				r.talking.Go(func() { g.contend(r.talk, m) })
			}
		}
		if talker := choose(r, g.members); !g.busy {
			r.talkers[g] = talker
			r.talking.Go(func() { g.keepTalking(r.talk, talker) })
		}
	}
	err := r.everyoneHears(ctx)
	for _, m := range r.members {
		m.heard()
	}
	return err
}

// strike plays the fault, at times during an outage of something else.
func (r *round) strike(ctx context.Context) error {
	if !r.fault.mixes || r.rand.IntN(3) > 0 {
		return r.fault.play(r, ctx)
	}
	down := choose(r, [][]string{{"operator", "apiserver"}, {choose(r, storeMembers)}, storeMembers[1:]})
	r.note("without %s", strings.Join(down, " and "))
	return r.without(down, func() error { return r.fault.play(r, ctx) })
}

// everyoneHears waits until each listener hears more of its call's talker.
func (r *round) everyoneHears(ctx context.Context) error {
	since := time.Now()
	return await(ctx, "everyone hears", func() (err error) {
		for g, talker := range r.talkers {
			if !slices.Contains(holders(g.members), talker) {
				since = time.Now()
				return fmt.Errorf("%s does not have the floor", talker.name)
			}
			err = errors.Join(err, oneIsHeard(g.members, since))
		}
		return err
	})
}

// endure lets a fault last a while, and wants the talkers heard by everyone before it ends.
func (r *round) endure(ctx context.Context) error {
	wait.For(ctx, r.between(1200*time.Millisecond, 2500*time.Millisecond))
	if err := r.everyoneHears(ctx); err != nil {
		return err
	}
	return r.judgeVoice(true)
}

func (r *round) awaitWhole(ctx context.Context) error {
	if err := r.presses.Wait(); err != nil {
		return err
	}
	pods := len(r.running())
	for _, g := range r.talkgroups {
		if err := g.ensureCall(ctx); err != nil {
			return fmt.Errorf("%s: %w", g.name, err)
		}
	}
	err := await(ctx, "each call has one owner, and each radio one edge", func() error {
		return errors.Join(r.wantSum(ctx, "mcptt_mesh_peers", pods*(pods-1)), r.wantSum(ctx, "mcptt_calls", len(r.talkgroups)),
			r.wantSum(ctx, "mcptt_devices", len(r.members)), r.wantSum(ctx, "mcptt_legs", len(r.talkgroups)*groupSize))
	})
	if r.whole = time.Now(); err != nil {
		return err
	}
	if err := errors.Join(r.editApplies(ctx), r.incidentsSettle(ctx)); err != nil {
		return err
	}
	return r.systemShows(ctx, "all that it has", func(status v1alpha1.MCPTTSystemStatus) bool {
		t := status.Totals
		return !degraded(status) && int(t.Pods) >= pods && int(t.Devices) == len(r.members) && int(t.Calls) == len(r.talkgroups)
	})
}

func (r *round) judgeCalls(ctx context.Context) error {
	if err := errors.Join(r.everyoneHears(ctx), r.judgeVoice(false)); err != nil || r.fault.harm >= splitsCalls {
		return err
	}
	for _, g := range r.talkgroups {
		for _, m := range g.members {
			if ended := m.Events(radio.Is(radio.CallEnded).Since(r.began)); len(ended) > 0 {
				return fmt.Errorf("%s was dropped: %s", m.name, ended[0])
			}
		}
	}
	return nil
}

// The most frames that a radio may lose in a hand-over, and in an adoption, and get twice in a hand-over. They are far
// above the usual, so that a busy machine passes and a radio that was forgotten does not.
const lostInHandOver, lostInAdoption, repeatedInHandOver = 25, 150, 25

// allowed is the worst that a listener may have heard. A bystander is one whose voice the fault was not in the way of.
func (r *round) allowed(m, talker *member, lasting bool) (worst hearing, bystander bool) {
	var struck netip.Addr
	if r.struck != nil {
		struck = r.struck.ip
	}
	bystander = r.fault.harm == harmless || lasting && struck.IsValid() && r.edges[m] != struck && r.edges[talker] != struck
	switch {
	case bystander:
	case lasting && r.fault.harm == breaksAPod:
		worst.lost = lostInAdoption
	default:
		worst.lost = lostInHandOver
	}
	switch {
	case r.fault.harm == movesRadios, !lasting && m.edge() == struck: // it may have been handed over
		worst.repeated = repeatedInHandOver
	case !lasting && r.edges[m] == struck:
		worst.repeated = 1 // a pod that wakes cannot call back what it was in the act of sending
	}
	return worst, bystander
}

// judgeVoice judges what was heard since it was last called: while a fault lasts, or else around one.
func (r *round) judgeVoice(lasting bool) (err error) {
	for _, g := range r.talkgroups {
		for _, m := range g.members {
			heard, talker := m.heard(), r.talkers[g]
			if r.fault.harm >= splitsCalls {
				continue
			}
			allowed, bystander := r.allowed(m, talker, lasting)
			if g.busy || m == talker { // they hear no steady talker
				heard.gap, heard.lost = 0, 0
			}
			if heard.lost > allowed.lost || heard.repeated > allowed.repeated || heard.interleaved > 0 {
				err = errors.Join(err, fmt.Errorf("%s, at %s, heard %+v", m.name, r.edges[m], heard))
			}
			r.figures.add(heard, bystander)
		}
	}
	return err
}

func (r *round) judgeFloor() (err error) {
	// Two holders are no fault while their pods are apart, or the sides of a partition are meeting.
	apart := func(a, b netip.Addr, at time.Time) bool {
		switch {
		case r.fault.harm < breaksAPod || at.Before(r.began) || !r.whole.IsZero() && at.After(r.whole):
			return false
		case r.mended.IsZero() || at.Before(r.mended):
			return r.struck == nil || (a == r.struck.ip) != (b == r.struck.ip)
		}
		return r.fault.harm == splitsCalls
	}
	for _, g := range r.talkgroups {
		holds, answers := g.take()
		err = errors.Join(err, twoHolders(holds, apart))
		if r.fault.harm >= splitsCalls {
			continue
		}
		if i := slices.IndexFunc(holds, func(h hold) bool { return h.cut != nil }); i >= 0 && !g.busy {
			err = errors.Join(err, fmt.Errorf("%s lost the floor at %s: %w", holds[i].by, holds[i].to.Format("15:04:05.000"), holds[i].cut))
		}
		for _, w := range answers {
			if r.fault.harm != breaksAPod || r.struck == nil || w.edge != r.struck.ip {
				r.figures.floor = max(r.figures.floor, w.took)
			}
		}
	}
	return err
}
