package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	stormGroups, stormMembers = 1000, 10
	// afterwork outlasts what the pods leave for later: saving devices, and the record of deliveries and of what they witness.
	afterwork = 2500 * time.Millisecond
)

var _ = list(benchmark{name: "emergencies", suite: scaleSuite, alone: emergenciesAtOnce, rows: []string{
	`groups, all within a second +2\.00 +4\.00`, "alerts: CPU for each", "cancels: CPU for each", "emergency calls: CPU for each",
}})

// emergenciesAtOnce has a member of each of many groups press the button within one second, and then cancel.
func emergenciesAtOnce(ctx context.Context, j *job) error {
	var table sizeTable
	err := j.eachSize(ctx, func(ctx context.Context, j *job, users int) error {
		p := plan.Plan{Namespace: "storm", Users: users, Groups: users / stormMembers, Members: stormMembers, Password: password, Implicit: true, HangTime: time.Hour}
		s, fleet, err := j.startAffiliated(ctx, p, users)
		if err != nil {
			return err
		}
		st := &storm{job: j, site: s, fleet: fleet, plan: p, ledger: s.followLedger(ctx), groups: min(p.Groups, stormGroups), table: &table}
		table.add("groups, all within a second", unjudged, users, float64(st.groups))
		if err := st.alerts(ctx); err != nil {
			return err
		}
		return st.calls(ctx)
	})
	j.showTable("users", &table)
	return err
}

// startAffiliated starts a site of two pods with a plan's resources, and registers a radio for each of the first users.
func (j *job) startAffiliated(ctx context.Context, p plan.Plan, radios int) (*site, *load.Fleet, error) {
	s, err := j.startSiteOf(ctx, 2, p)
	if err != nil {
		return nil, nil, err
	}
	fleet, err := load.New(load.Config{Servers: s.sipAddresses(), IDs: p.UserIDs()[:radios], Password: p.Password})
	if err != nil {
		return nil, nil, err
	}
	j.atEnd(fleet.Close)
	return s, fleet, fleet.Radios.Register(ctx, 64)
}

type storm struct {
	job    *job
	site   *site
	fleet  *load.Fleet
	plan   plan.Plan
	ledger *storedLedger
	groups int
	table  *sizeTable
}

// sender is at each pod in turn.
func (s *storm) sender(group int) *load.Radio { return s.fleet.Radios[group*stormMembers+group%2] }

func (s *storm) groupOf(on *load.Radio) string { return s.plan.GroupID(on.Index / stormMembers) }

func (s *storm) alerts(ctx context.Context) error {
	everybody := emergency.Delivery{Notified: stormMembers - 1, Acknowledged: stormMembers - 1}
	err := s.measure(ctx, wave{
		name: "alerts", press: (*load.Radio).Alert,
		tells: func(m load.Message) bool { return m.Alert() == body.True },
		stored: func(standing emergency.Records) bool {
			return s.oneEach(standing.Of(emergency.Alert).Where(func(r emergency.Record) bool { return r.Delivered() == everybody }))
		},
	})
	if err != nil {
		return err
	}
	return s.measure(ctx, wave{
		name: "cancels", press: (*load.Radio).CancelAlert,
		tells:  func(m load.Message) bool { return m.Alert() == body.False },
		stored: func(standing emergency.Records) bool { return len(standing) == 0 },
	})
}

// calls does not time their end: the members hang up, and are then told of the cancel by MESSAGE.
func (s *storm) calls(ctx context.Context) error {
	err := s.measure(ctx, wave{
		name: "emergency calls",
		press: func(on *load.Radio, ctx context.Context, group string) error {
			_, err := on.Call(ctx, group, load.CallOptions{Emergency: true})
			return err
		},
		tells:  func(m load.Message) bool { return m.Emergency() == body.True },
		stored: func(standing emergency.Records) bool { return s.oneEach(standing.Of(emergency.Emergency)) },
	})
	if err != nil {
		return err
	}
	for _, on := range s.fleet.Radios[:s.groups*stormMembers] { // one that was told by MESSAGE may still await its INVITE
		if in := func() bool { return on.In(s.groupOf(on)) != nil }; !in() && pollUntil(ctx, in) != nil {
			return fmt.Errorf("%s is not in its group's emergency call", on.ID)
		}
	}
	err = inParallel(s.groups*stormMembers, func(n int) error {
		if call := s.fleet.Radios[n].In(s.groupOf(s.fleet.Radios[n])); call != nil {
			return call.HangUp(ctx)
		}
		return nil // the last one is released
	})
	if err != nil {
		return err
	}
	_, _, err = s.play(ctx, wave{
		press: func(on *load.Radio, ctx context.Context, group string) error {
			return on.Request(ctx, "MESSAGE", "", body.Info{RequestURI: group, ClientID: on.ClientID(), Emergency: body.False}.Part())
		},
		tells:  func(m load.Message) bool { return m.Emergency() == body.False },
		stored: func(standing emergency.Records) bool { return len(standing) == 0 },
	})
	return err
}

// oneEach reports whether these are one record of each sender's, in its group.
func (s *storm) oneEach(records emergency.Records) bool {
	raised := map[[2]string]bool{}
	for _, r := range records {
		raised[[2]string{r.GroupID, r.MCPTTID}] = true
	}
	for g := range s.groups {
		if !raised[[2]string{s.plan.GroupID(g), s.sender(g).ID}] {
			return false
		}
	}
	return len(records) == s.groups
}

// wave is one request in each group, with what the other members must be sent, and what the store must then hold.
type wave struct {
	name   string
	press  func(on *load.Radio, ctx context.Context, group string) error
	tells  func(load.Message) bool
	stored func(emergency.Records) bool
}

func (s *storm) measure(ctx context.Context, w wave) error {
	processes := s.site.processes()
	var answered, told *series
	var cpu time.Duration
	settle(processes)
	err := s.job.profileAs(ctx, s.job.name+"-"+strings.ReplaceAll(w.name, " ", "-"), processes, func() (err error) {
		before := cpuOf(processes...)
		if answered, told, err = s.play(ctx, w); err == nil {
			time.Sleep(sized(s.job, afterwork, 0))
			settle(processes)
		}
		cpu = cpuOf(processes...) - before
		return err
	})
	if err != nil {
		return fmt.Errorf("%s: %w", w.name, err)
	}
	add := func(what string, allowed growth, d time.Duration) {
		s.table.add(w.name+": "+what+", ms", allowed, s.plan.Users, d.Seconds()*1000)
	}
	add("to the sender's 200, p50", unjudged, answered.percentile(50))
	add("to the sender's 200, p99", unjudged, answered.percentile(99))
	add("to the group's last member, p50", unjudged, told.percentile(50))
	add("to the group's last member, p99", unjudged, told.percentile(99))
	add("CPU for each", flat, cpu/time.Duration(s.groups))
	return nil
}

// play gives each group's times, from when its request was due: to the 200, and until its last member was told.
func (s *storm) play(ctx context.Context, w wave) (answered, told *series, err error) {
	heard, refusedBefore := s.listen(w.tells), s.fleet.Counts().Refusals // a BYE may have crossed the server's
	answered, told = &series{samples: make([]time.Duration, s.groups)}, &series{}
	start, within := time.Now(), sized(s.job, time.Second, 0)
	due := func(group int) time.Time { return start.Add(within * time.Duration(group) / time.Duration(s.groups)) }
	var all errgroup.Group
	for g := range s.groups {
		time.Sleep(time.Until(due(g)))
		all.Go(func() error {
			err := w.press(s.sender(g), ctx, s.plan.GroupID(g))
			answered.samples[g] = time.Since(due(g))
			return err
		})
	}
	if err := all.Wait(); err != nil {
		return nil, nil, err
	}
	if pollUntil(ctx, func() bool { return heard.missing.Load() == 0 }) != nil {
		return nil, nil, fmt.Errorf("%d members were not told", heard.missing.Load())
	}
	for g := range s.groups {
		told.samples = append(told.samples, heard.last(g).Sub(due(g)))
	}
	if refusals := s.fleet.Counts().Refusals; !maps.Equal(refusals, refusedBefore) {
		err = fmt.Errorf("requests were refused: %v", refusals)
	}
	return answered, told, errors.Join(err, s.ledger.await(ctx, "all that was acknowledged", w.stored))
}

// hearing has the time at which each member was first told.
type hearing struct {
	missing atomic.Int64
	mu      sync.Mutex
	at      []time.Time
}

func (s *storm) listen(tells func(load.Message) bool) *hearing {
	h := &hearing{at: make([]time.Time, s.groups*stormMembers)}
	h.missing.Store(int64(s.groups * (stormMembers - 1)))
	note := func(to *load.Radio, m load.Message) {
		g := to.Index / stormMembers
		if g >= s.groups || to == s.sender(g) || !tells(m) || m.Group() != s.groupOf(to) {
			return
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.at[to.Index].IsZero() {
			h.at[to.Index] = m.Arrived
			h.missing.Add(-1)
		}
	}
	s.fleet.OnMessage(note)
	s.fleet.OnInvite(note)
	return h
}

func (h *hearing) last(group int) time.Time {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.MaxFunc(h.at[group*stormMembers:][:stormMembers], time.Time.Compare)
}
