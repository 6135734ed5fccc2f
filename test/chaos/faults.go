package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// harm is the most that a fault may do to calls.
type harm int

const (
	harmless    harm = iota // no frame is lost
	movesRadios             // a radio that is handed over may lose a frame
	breaksAPod              // its radios hear nothing until they are adopted
	splitsCalls             // each side has a floor, and a radio that is alone on its side is out until the sides meet
	endsCalls
)

type fault struct {
	name string
	harm harm
	// mixes says that it may come during an outage of the operator or the store.
	mixes bool
	// prepare comes before anybody talks. After play, all that was stopped runs again.
	prepare, play func(*round, context.Context) error
}

func (f fault) String() string { return fmt.Sprintf("%q", f.name) }

var faults = []fault{
	{name: "pod killed", harm: breaksAPod, mixes: true, play: (*round).killPod},
	{name: "pod frozen", harm: breaksAPod, mixes: true, play: (*round).freezePod},
	{name: "pod drained", harm: movesRadios, mixes: true, play: (*round).drainPod},
	{name: "rolling update", harm: movesRadios, mixes: true, play: (*round).rollPods},
	{name: "scale up and down", harm: movesRadios, play: (*round).scale},
	{name: "wrong clock", harm: movesRadios, play: (*round).skewClock},
	{name: "mesh partition", harm: splitsCalls, play: (*round).partitionMesh},
	{name: "site partition", harm: splitsCalls, prepare: (*round).followEdges, play: (*round).partitionSite},
	{name: "pod cut off from all but radios", harm: splitsCalls, play: (*round).isolatePod},
	{name: "everything killed", harm: endsCalls, play: (*round).cutPower},
	{name: "operator and API server down", harm: movesRadios, play: (*round).stopKubernetes},
	{name: "store without quorum", harm: movesRadios, play: (*round).stopQuorum},
	{name: "store member lost", play: (*round).loseMember},
	{name: "store member's disk replaced", play: (*round).replaceDisk},
	{name: "store wiped", play: (*round).wipeStore},
	{name: "store restored", prepare: (*round).takeSnapshot, play: (*round).restoreStore},
	{name: "store full", play: (*round).fillStore},
	{name: "watch compacted", play: (*round).compactWatch},
}

func (r *round) choosePod() *pod {
	r.struck = choose(r, r.pods[:lastingPods])
	r.note("%s", r.struck)
	return r.struck
}

func (r *round) killPod(ctx context.Context) error {
	p := r.choosePod()
	p.kill()
	err := r.endure(ctx)
	r.mended = time.Now()
	return errors.Join(err, r.start(ctx, p))
}

func (r *round) freezePod(ctx context.Context) error {
	p := r.choosePod()
	p.signal(syscall.SIGSTOP)
	err := r.endure(ctx)
	if r.rand.IntN(4) == 0 {
		r.note("past its lease")
		wait.For(ctx, 5*time.Second)
	}
	r.mended = time.Now()
	p.signal(syscall.SIGCONT)
	wait.For(ctx, time.Second) // for it to do any harm
	return err
}

func (r *round) drainPod(ctx context.Context) error {
	p := r.choosePod()
	p.drain()
	return errors.Join(r.everyoneHears(ctx), r.judgeVoice(true), r.start(ctx, p))
}

// rollPods surges by one pod, as a Deployment does, and goes to the other release if there is one.
func (r *round) rollPods(ctx context.Context) error {
	slices.Reverse(r.releases)
	surge := r.pods[lastingPods]
	err := r.start(ctx, surge)
	for _, p := range r.pods[:lastingPods] {
		p.drain()
		err = errors.Join(err, r.start(ctx, p))
	}
	surge.drain()
	return err
}

func (r *round) scale(ctx context.Context) error {
	more := r.pods[lastingPods:]
	if err := r.start(ctx, more...); err != nil {
		return err
	}
	err := await(ctx, "the new pods have a share", func() error {
		for _, p := range more {
			if devices, err := p.Metric(ctx, "mcptt_devices", nil); err != nil || int(devices) < len(r.members)/allPods/2 {
				return errors.Join(err, fmt.Errorf("%s has %v devices", p, devices))
			}
		}
		return nil
	})
	err = errors.Join(err, r.endure(ctx))
	for _, p := range more { // both at once
		p.signal(syscall.SIGTERM)
	}
	for _, p := range more {
		<-p.exited
		p.exited = nil
	}
	return err
}

// skewClock restarts a pod on a machine whose clock is hours off. It stays so, through the faults that follow.
func (r *round) skewClock(ctx context.Context) error {
	p := r.pods[0]
	p.skew = choose(r, []time.Duration{-3 * time.Hour, 3 * time.Hour})
	r.note("%s by %s", p, p.skew)
	p.drain()
	return errors.Join(r.start(ctx, p), r.endure(ctx))
}

// followEdges has each radio in a call send its requests to the pod that has its media, so that it is on one side.
func (r *round) followEdges(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for _, g := range r.talkgroups {
		for _, m := range g.members {
			if err := m.MoveTo(ctx, r.podAt(m.edge()).SIP); err != nil {
				return err
			}
		}
	}
	return nil
}

// split keeps addresses apart while during runs.
func (r *round) split(some, others []netip.Addr, during func() error) error {
	onAll := func(do func(host) error) error {
		var all errgroup.Group
		all.Go(func() error { return do(host{}) })
		for _, p := range r.running() {
			all.Go(func() error { return do(p.host) })
		}
		return all.Wait()
	}
	err := onAll(func(h host) error { return h.drop(some, others) })
	if err == nil {
		err = during()
	}
	r.mended = time.Now()
	return errors.Join(err, onAll(host.mend))
}

func (r *round) otherPods() (ips []netip.Addr) {
	for _, p := range r.pods {
		if p != r.struck {
			ips = append(ips, p.ip)
		}
	}
	return ips
}

func (r *round) partitionMesh(ctx context.Context) error {
	return r.partition(ctx, time.Second, []netip.Addr{r.choosePod().ip}, r.otherPods())
}

// partitionSite leaves a pod with its own radios, and without the store.
func (r *round) partitionSite(ctx context.Context) error {
	p := r.choosePod()
	site, rest := []netip.Addr{p.ip}, append(r.otherPods(), hub)
	for m, edge := range r.edges {
		if edge == p.ip {
			site = append(site, m.ip)
		} else {
			rest = append(rest, m.ip)
		}
	}
	return r.partition(ctx, time.Second, site, rest)
}

// partition wants a talker heard on each side of each call that has a listener there. Both talk on until the sides meet.
func (r *round) partition(ctx context.Context, least time.Duration, some, others []netip.Addr) error {
	rivals, stopRivals := context.WithCancel(r.talk)
	defer stopRivals()
	err := r.split(some, others, func() error {
		wait.For(ctx, least)
		speakers := slices.Collect(maps.Values(r.talkers))
		return await(ctx, "each side hears a talker", func() (err error) {
			for g := range r.talkers {
				for _, side := range r.sides(g) {
					if !slices.ContainsFunc(side, func(m *member) bool { return slices.Contains(speakers, m) }) {
						speakers = append(speakers, side[0])
						r.talking.Go(func() { g.keepTalking(rivals, side[0]) })
					}
					err = errors.Join(err, oneIsHeard(side, time.Now().Add(-10*radio.FrameTime)))
				}
			}
			return err
		})
	})
	return errors.Join(err, await(ctx, "each call has one talker again", func() error {
		for g := range r.talkers {
			talkers := holders(g.members)
			if len(talkers) > 1 {
				return fmt.Errorf("%s has %d", g.name, len(talkers))
			}
		}
		return nil
	}))
}

// sides are a call's radios at the struck pod, and the rest, where there are two to talk. Radios change sides by
// being adopted, or by sending a request across.
func (r *round) sides(g *talkgroup) (sides [][]*member) {
	for _, struck := range []bool{true, false} {
		side := slices.DeleteFunc(slices.Clone(g.members), func(m *member) bool { return m.call() == nil || (m.edge() == r.struck.ip) != struck })
		if len(side) > 1 {
			sides = append(sides, side)
		}
	}
	return sides
}

// isolatePod leaves a pod in reach of the radios, which the others adopt, for as long as its floor's timers take to run out.
func (r *round) isolatePod(ctx context.Context) error {
	return r.partition(ctx, 6*time.Second, []netip.Addr{r.choosePod().ip}, append(r.otherPods(), hub))
}

func (r *round) cutPower(ctx context.Context) error {
	wait.For(ctx, r.between(0, time.Second))
	pods := r.running()
	for _, p := range pods {
		p.signal(syscall.SIGKILL)
	}
	r.Kill()
	cut := time.Now()
	for _, p := range pods {
		p.kill()
		p.skew = 0 // the first to start has no other clock to go by, and would date new presses wrongly
	}
	if err := errors.Join(r.Restart(ctx), r.start(ctx, pods...), r.presses.Wait()); err != nil {
		return err
	}
	// The one limit of the promise: the pods answered for a store that was slow, and all died.
	for _, in := range r.incidents {
		var unsafe bool
		in.with(func(h *history) {
			unsafe = h.pressed.After(r.began) && h.acknowledged.Before(cut) && h.acknowledged.Sub(h.pressed) >= 250*time.Millisecond
		})
		if unsafe {
			r.note("%s pressed again", in.sender.name)
			r.presses.Go(func() error { return in.insist(ctx) })
		}
	}
	return await(ctx, "the radios are told that their calls are over", func() error {
		for m := range r.edges {
			if m.call() != nil {
				return fmt.Errorf("%s is not", m.name)
			}
		}
		return nil
	})
}
