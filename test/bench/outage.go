package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var _ = list(benchmark{name: "outage", suite: scaleSuite, alone: backFromOutage, rows: []string{
	"until the last is registered", "CPU per radio", "alert meanwhile", `peer lost +0 +0`,
}})

const (
	// The radios begin in so many waves, evenly over a second.
	outageWaves = 100
	// The crew is a group that was on the air throughout. One of it alerts the rest, so often.
	crewSize, crewAlertsEvery = 10, 200 * time.Millisecond
)

// crewSources are apart from the other radios' addresses.
var crewSources = netip.MustParsePrefix("127.63.0.0/24")

// backFromOutage has every radio register at once, at two pods that know none of them.
func backFromOutage(ctx context.Context, j *job) error {
	var t sizeTable
	err := j.eachSize(ctx, func(ctx context.Context, j *job, users int) error {
		o, err := prepareOutage(ctx, j, users)
		if err != nil {
			return err
		}
		return j.profile(ctx, o.site.processes(), func() error { return o.measure(ctx, &t) })
	})
	if err == nil {
		j.showTable("radios that register within a second, at two pods", &t)
	}
	return err
}

type outage struct {
	site         *site
	plan         plan.Plan
	radios, crew *load.Fleet
	stored       *deviceWatch
	group        string         // the crew's
	alerted      chan time.Time // for each alert that one of the crew gets
}

func prepareOutage(ctx context.Context, j *job, users int) (o *outage, err error) {
	o = &outage{
		plan:    plan.Plan{Namespace: "city", Users: users, Groups: users / crewSize, Members: crewSize, Password: password, Implicit: true},
		alerted: make(chan time.Time, crewSize),
	}
	crew := plan.Plan{Namespace: "crew", Users: crewSize, Groups: 1, Members: crewSize, Password: password, Implicit: true}
	if o.site, err = j.startSiteOf(ctx, 2, o.plan); err != nil {
		return nil, err
	}
	if err := o.site.applyPlan(ctx, crew); err != nil {
		return nil, err
	}
	servers := o.site.sipAddresses()
	if o.radios, err = j.newRegistrants(o.plan, servers...); err != nil {
		return nil, err
	}
	if o.crew, err = load.New(load.Config{Servers: servers, IDs: crew.UserIDs(), Password: password, Sources: crewSources}); err != nil {
		return nil, err
	}
	j.atEnd(o.crew.Close)
	o.crew.OnMessage(func(r *load.Radio, m load.Message) {
		if m.Alert() == body.True && r.Index > 0 {
			select {
			case o.alerted <- m.Arrived:
			default:
			}
		}
	})
	o.group, o.stored = crew.GroupID(0), o.site.followDevices(ctx)
	return o, o.crew.Radios.Register(ctx, 0)
}

func (o *outage) measure(ctx context.Context, t *sizeTable) error {
	users, before, start := o.plan.Users, cpuOf(o.site.processes()...), time.Now()
	var registered, stored time.Time
	var alerts series
	over := make(chan struct{})
	both, running := errgroup.WithContext(ctx)
	both.Go(func() (err error) {
		defer close(over)
		if err := o.registerAll(running); err != nil {
			return err
		}
		registered = time.Now()
		stored, err = o.stored.await(running, users+crewSize)
		return err
	})
	both.Go(func() (err error) {
		alerts.samples, err = o.alertUntil(running, over)
		return err
	})
	if err := both.Wait(); err != nil {
		return err
	}
	time.Sleep(storeCommitsWithin)
	settle(o.site.processes())
	cpu, counts := cpuOf(o.site.processes()...)-before, o.radios.Counts()
	challenges, lost, err := o.tally(ctx)
	if err := errors.Join(err, o.stored.check(o.plan, o.radios.Radios)); err != nil {
		return err
	}
	refusals := int64(0)
	for _, n := range counts.Refusals {
		refusals += n
	}
	each := func(n int64) float64 { return float64(n) / float64(users) }
	t.add("until the last is registered and affiliated, s", linear, users, registered.Sub(start).Seconds())
	t.add("until the last is in the store, s", linear, users, stored.Sub(start).Seconds())
	t.add("CPU per radio, pods and store, µs", flat, users, each(cpu.Microseconds()))
	t.add("challenges per radio", flat, users, each(challenges-crewSize))
	t.add("retransmissions per radio", unjudged, users, each(counts.Repeats))
	t.add("refusals with Retry-After per radio", unjudged, users, each(refusals))
	t.add("an alert meanwhile, to the last of 9, median, ms", unjudged, users, alerts.percentile(50).Seconds()*1000)
	t.add("  the slowest, ms", unjudged, users, alerts.percentile(100).Seconds()*1000)
	t.add("  alerts", unjudged, users, float64(len(alerts.samples)))
	t.add("datagrams per radio that the generator dropped", unjudged, users, each(counts.Dropped))
	t.add("times that a pod thought its peer lost", unjudged, users, float64(lost))
	return nil
}

func (o *outage) registerAll(ctx context.Context) error {
	waves, ctx := errgroup.WithContext(ctx)
	all, start := o.radios.Radios, time.Now()
	for n := range outageWaves {
		time.Sleep(time.Until(start.Add(time.Duration(n) * time.Second / outageWaves)))
		waves.Go(func() error { return all[n*len(all)/outageWaves:(n+1)*len(all)/outageWaves].Register(ctx, 0) })
	}
	return waves.Wait()
}

// alertUntil gives, for each alert, the time until the last of the crew had it.
func (o *outage) alertUntil(ctx context.Context, over <-chan struct{}) (took []time.Duration, err error) {
	for sender := o.crew.Radios[0]; ; {
		time.Sleep(crewAlertsEvery)
		start := time.Now()
		if err := sender.Alert(ctx, o.group); err != nil {
			return nil, fmt.Errorf("an alert: %w", err)
		}
		var waits []time.Duration
		for len(waits) < crewSize-1 {
			select {
			case arrived := <-o.alerted:
				waits = append(waits, arrived.Sub(start))
			case <-ctx.Done():
				return nil, fmt.Errorf("an alert reaches only %d of %d: %w", len(waits), crewSize-1, context.Cause(ctx))
			}
		}
		took = append(took, slices.Max(waits))
		if err := sender.CancelAlert(ctx, o.group); err != nil {
			return nil, fmt.Errorf("a cancel: %w", err)
		}
		select {
		case <-over:
			return took, nil
		default:
		}
	}
}

// tally counts the challenges that the pods made, and how often one lost the other.
func (o *outage) tally(ctx context.Context) (challenges int64, lost int, err error) {
	for _, p := range o.site.pods {
		made, err := p.Metric(ctx, "mcptt_sip_requests_total", map[string]string{"method": "REGISTER", "status": "401"})
		if err != nil {
			return 0, 0, err
		}
		challenges, lost = challenges+int64(made), lost+strings.Count(p.program.Output(), "peer is down")
	}
	return challenges, lost, nil
}
