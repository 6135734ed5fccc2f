package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var _ = list(benchmark{name: "floor", alone: floorBesideTalk, rows: []string{
	"grant, nobody talking +4 ", "grant, 3 calls talking +8 ", "round trip +8 ", "ratio to bare", "all [1-9][0-9]* copies",
}})

const (
	floorMembers = 8
	// A sample follows a pause of at least floorPause, and less than three times that.
	floorPause = time.Millisecond
	// floorPatience fails a sample whose answer does not come.
	floorPatience = 5 * time.Second
)

// floorBesideTalk times requests for an idle floor, whose edge is not the call's owner, while other calls talk.
func floorBesideTalk(ctx context.Context, j *job) error {
	calls, blocks, samples := sized(j, 100, 3), sized(j, 5, 2), sized(j, 1000, 4)
	p := plan.Plan{
		Namespace: "floor", Users: (calls + 1) * floorMembers, Groups: calls + 1, Members: floorMembers, Password: password,
		Implicit: true, ByName: true, HangTime: time.Hour, MaxTalkTime: time.Hour,
	}
	s, fleet, err := startFloorSite(ctx, j, p)
	if err != nil {
		return err
	}
	probe, err := startFloorProbe(ctx, j, s, fleet, p)
	if err != nil {
		return err
	}
	quiet, err := probe.block(ctx, "nobody talking", samples)
	if err != nil {
		return err
	}
	talk, err := startChatter(ctx, j, fleet, p, calls)
	if err != nil {
		return err
	}
	var loaded []*series
	owned, err := callsOwned(ctx, s)
	began, cpu := time.Now(), cpuOf(s.dataplanes()...)
	err = errors.Join(err, j.profile(ctx, s.dataplanes(), func() error {
		for range blocks {
			block, err := probe.block(ctx, fmt.Sprintf("%d calls talking", calls), samples)
			if loaded = append(loaded, block); err != nil {
				return err
			}
		}
		return nil
	}))
	if err != nil {
		return err
	}
	cpus := (cpuOf(s.dataplanes()...) - cpu).Seconds() / time.Since(began).Seconds()
	copies, err := talk.stop(ctx)
	if err != nil {
		return err
	}
	if last, err := callsOwned(ctx, s); err != nil || !slices.Equal(last, owned) {
		return errors.Join(fmt.Errorf("the dataplanes owned %v calls, and then %v", owned, last), err)
	}
	showFloor(j, quiet, loaded)
	j.printf("all %d copies of speech arrived, within %s at p99; the dataplanes used %.2f CPUs", copies, fleet.MouthToEar.Percentile(99), cpus)
	return nil
}

func startFloorSite(ctx context.Context, j *job, p plan.Plan) (*site, *load.Fleet, error) {
	s, err := j.startSite(ctx, 2)
	if err != nil {
		return nil, nil, err
	}
	var objects []client.Object
	for object := range p.Objects() {
		objects = append(objects, object)
	}
	if err := s.apply(ctx, objects...); err != nil {
		return nil, nil, err
	}
	fleet, err := load.New(load.Config{Servers: s.sipAddresses(), IDs: p.UserIDs(), Password: password})
	if err != nil {
		return nil, nil, err
	}
	j.atEnd(fleet.Close)
	if err := fleet.Radios.Register(ctx, 32); err != nil {
		return nil, nil, err
	}
	settle(s.processes())
	return s, fleet, nil
}

func callsOwned(ctx context.Context, s *site) (owned []float64, err error) {
	for _, pod := range s.pods {
		calls, err := pod.Metric(ctx, "mcptt_calls", nil)
		if err != nil {
			return nil, err
		}
		owned = append(owned, calls)
	}
	return owned, nil
}

// showFloor prints all samples together, and then the spread of the blocks' p99.
func showFloor(j *job, quiet *series, blocks []*series) {
	all := &series{name: blocks[0].name, target: target{99, 3 * time.Millisecond}, baseline: &series{name: blocks[0].baseline.name}}
	ours, bare := figure{name: all.name + ", p99", unit: "ms"}, figure{name: all.baseline.name + ", p99", unit: "ms"}
	for _, block := range blocks {
		all.samples, all.baseline.samples = append(all.samples, block.samples...), append(all.baseline.samples, block.baseline.samples...)
		ours.values = append(ours.values, block.percentile(99).Seconds()*1000)
		bare.values = append(bare.values, block.baseline.percentile(99).Seconds()*1000)
	}
	printHeader(j.out)
	printResults(j.out, []*series{quiet, quiet.baseline})
	printResults(j.out, []*series{all, all.baseline})
	j.show(ours, goal{})
	j.show(bare, goal{})
	j.show(ours.over(bare), atMost(5))
}

// floorProbe is the call whose floor is timed.
type floorProbe struct {
	askers []*load.Call // at the dataplane that does not own it
	echo   netip.AddrPort
	heard  chan floorHeard
}

type floorHeard struct {
	by      *load.Call
	message mcpt.Message
	arrived time.Time
}

// startFloorProbe starts the call of the plan's last group, which must be the system's first.
func startFloorProbe(ctx context.Context, j *job, s *site, fleet *load.Fleet, p plan.Plan) (*floorProbe, error) {
	e, err := startEcho(ctx)
	if err != nil {
		return nil, err
	}
	j.atEnd(e.stop)
	group := p.Groups - 1
	probe := &floorProbe{echo: netip.MustParseAddrPort(e.conn.RemoteAddr().String()), heard: make(chan floorHeard, 16*floorMembers)}
	fleet.OnFloor(func(c *load.Call, m mcpt.Message, arrived time.Time) {
		if c.Radio.Index/floorMembers == group {
			select {
			case probe.heard <- floorHeard{c, m, arrived}:
			default: // only repeats of Floor Idle, between blocks
			}
		}
	})
	members, err := callWholeGroup(ctx, fleet, p, group, 0)
	if err != nil {
		return nil, err
	}
	if _, err := probe.await(ctx, time.Time{}, floorMembers, func(h floorHeard) bool { return h.message.Type == mcpt.Idle }); err != nil {
		return nil, fmt.Errorf("the first Floor Idle: %w", err)
	}
	owned, err := callsOwned(ctx, s)
	if err != nil || owned[0]+owned[1] != 1 {
		return nil, errors.Join(fmt.Errorf("the dataplanes own %v calls, where there is one", owned), err)
	}
	probe.askers = slices.DeleteFunc(members, func(c *load.Call) bool { return owned[c.Radio.Index%len(owned)] == 1 })
	return probe, nil
}

// block times requests in turn with bare round trips, which are its baseline.
func (p *floorProbe) block(ctx context.Context, beside string, samples int) (*series, error) {
	s := &series{name: "request to grant, " + beside, baseline: &series{name: "bare UDP round trip"}}
	for n := range samples {
		asker := p.askers[n%len(p.askers)]
		if err := s.add(p.timeGrant(ctx, asker)); err != nil {
			return nil, fmt.Errorf("%s, sample %d: %w", s.name, n, err)
		}
		if err := s.baseline.add(p.timeEcho(ctx, asker)); err != nil {
			return nil, fmt.Errorf("%s, sample %d: %w", s.baseline.name, n, err)
		}
	}
	return s, nil
}

// pauseAndAsk sleeps in the kernel. The runtime's timers would wake it together with the talkers.
func pauseAndAsk(asker *load.Call, to netip.AddrPort) time.Time {
	pause := unix.NsecToTimeval(int64(floorPause + rand.N(2*floorPause)))
	for _, err := unix.Select(0, nil, nil, nil, &pause); errors.Is(err, unix.EINTR); {
		_, err = unix.Select(0, nil, nil, nil, &pause)
	}
	return asker.SendFloor(mcpt.Message{Type: mcpt.Request}, to)
}

// timeGrant has a radio take the floor and give it back. All the others must be told of both.
func (p *floorProbe) timeGrant(ctx context.Context, asker *load.Call) (time.Duration, error) {
	_, server := asker.Media()
	sent := pauseAndAsk(asker, server)
	answers, err := p.await(ctx, sent, floorMembers, func(h floorHeard) bool {
		if h.by == asker {
			return h.message.Type == mcpt.Granted
		}
		return h.message.Type == mcpt.Taken && h.message.GrantedParty == asker.Radio.ID
	})
	if err != nil {
		return 0, fmt.Errorf("after the request: %w", err)
	}
	released := asker.SendFloor(mcpt.Message{Type: mcpt.Release}, server)
	if _, err := p.await(ctx, released, floorMembers, func(h floorHeard) bool { return h.message.Type == mcpt.Idle }); err != nil {
		return 0, fmt.Errorf("after the release: %w", err)
	}
	return answers[asker].Sub(sent), nil
}

func (p *floorProbe) timeEcho(ctx context.Context, asker *load.Call) (time.Duration, error) {
	sent := pauseAndAsk(asker, p.echo)
	answers, err := p.await(ctx, sent, 1, func(h floorHeard) bool { return h.by == asker && h.message.Type == mcpt.Request })
	return answers[asker].Sub(sent), err
}

// await gives, for so many radios, the arrival of the first wanted message since a time.
func (p *floorProbe) await(ctx context.Context, since time.Time, radios int, wanted func(floorHeard) bool) (map[*load.Call]time.Time, error) {
	ctx, cancel := context.WithTimeout(ctx, floorPatience)
	defer cancel()
	arrivals := map[*load.Call]time.Time{}
	for len(arrivals) < radios {
		select {
		case h := <-p.heard:
			if arrivals[h.by].IsZero() && h.arrived.After(since) && wanted(h) {
				arrivals[h.by] = h.arrived
			}
		case <-ctx.Done():
			return nil, fmt.Errorf("%d of %d radios have had their floor message: %w", len(arrivals), radios, ctx.Err())
		}
	}
	return arrivals, nil
}
