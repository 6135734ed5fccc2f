package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var _ = list(benchmark{name: "largecall", suite: scaleSuite, alone: largeCall, rows: []string{
	"members, on 2 pods +300", "CPU of a pod per talker packet, ms +[0-9]", "change of talker, until the last is told, ms +[0-9]",
	`mesh: voice per talker packet, datagrams +1\.00`, "mesh: control per talk burst, messages +[1-9]", "2 pods, to 1/2 of one pod's",
}})

const (
	largestGroup = 10_000
	// slowPacketTime is for a machine whose CPUs, shared by all pods and radios, cannot copy 50 packets a second to so many.
	slowPacketTime = 100 * time.Millisecond
	// proportionSlack allows for what a pod costs whatever its listeners.
	proportionSlack = 1.25
)

// largeCall measures one group's call, spread over more and more pods.
func largeCall(ctx context.Context, j *job) error {
	j.printf("one call on loopback, whose talker sends a packet every %v", slowPacketTime)
	sizes := slices.DeleteFunc(slices.Clone(j.Sizes), func(size int) bool { return size > largestGroup })
	if len(sizes) == 0 {
		return skip(fmt.Sprint("a group has at most ", largestGroup, " members"))
	}
	sizes = sized(j, sizes, []int{300}) // enough for a pod to treat the call as large
	var alone float64
	for _, pods := range sized(j, []int{1, 2, 4}, []int{1, 2}) {
		var table sizeTable
		var cost float64
		for _, members := range sizes {
			err := j.part(ctx, fmt.Sprint(members, "-on-", pods), func(ctx context.Context, j *job) (err error) {
				cost, err = measureLargeCall(ctx, j, pods, members, func(name string, allowed growth, value float64) { table.add(name, allowed, members, value) })
				return err
			})
			if err != nil {
				return err
			}
		}
		if pods == 1 {
			alone = cost
			j.showTable("members, on 1 pod", &table)
			continue
		}
		j.showTable(fmt.Sprintf("members, on %d pods", pods), &table)
		j.showValue(fmt.Sprintf("  a pod's CPU with %d pods, to 1/%[1]d of one pod's", pods), cost*float64(pods)/alone, "x", atMost(proportionSlack))
	}
	return nil
}

// spreadCall is a call of a whole group.
type spreadCall struct {
	*oneGroup
	note   func(name string, allowed growth, value float64)
	talker *load.Call
	due    time.Time // its next packet
}

// measureLargeCall gives a pod's CPU per talker packet, in ms.
func measureLargeCall(ctx context.Context, j *job, pods, members int, note func(string, growth, float64)) (cost float64, err error) {
	s, err := j.startSite(ctx, pods)
	if err != nil {
		return 0, err
	}
	c := &spreadCall{note: note}
	if c.oneGroup, err = gatherGroup(ctx, s, members, nil, load.Config{}); err != nil {
		return 0, err
	}
	settle(s.processes())
	if err := j.profileAs(ctx, j.name+"-setup", s.dataplanes(), func() error { return c.setUp(ctx) }); err != nil {
		return 0, fmt.Errorf("setting up: %w", err)
	}
	err = j.profile(ctx, s.dataplanes(), func() (err error) {
		cost, err = c.takeTurns(ctx, sized(j, 8, 2), sized(j, 5, 1))
		return err
	})
	if err != nil {
		return 0, err
	}
	return cost, j.profileAs(ctx, j.name+"-end", s.dataplanes(), func() error { return c.end(ctx) })
}

// speak sends a packet when the next is due.
func (c *spreadCall) speak(ctx context.Context) error {
	time.Sleep(time.Until(c.due))
	c.due = time.Now().Add(slowPacketTime)
	_, err := c.talker.Talk(ctx, 1)
	return err
}

func (c *spreadCall) heard(r *load.Radio) load.Heard {
	if call := r.In(c.id); call != nil {
		return call.Heard()
	}
	return load.Heard{}
}

func (c *spreadCall) setUp(ctx context.Context) error {
	before, err := c.meshTraffic(ctx)
	if err != nil {
		return err
	}
	start, cpu := time.Now(), cpuOf(c.site.dataplanes()...)
	if c.talker, err = c.fleet.Radios[0].Call(ctx, c.id, load.CallOptions{Floor: true}); err != nil {
		return err
	}
	granted, err := c.talker.AwaitFloor(ctx)
	if err != nil {
		return err
	}
	var last time.Duration
	speak := func() error { return c.speak(ctx) }
	err = c.awaitEach(ctx, "hear", speak, func(r *load.Radio) bool {
		heard := c.heard(r)
		if heard.Packets > 0 {
			last = max(last, heard.First.Sub(start))
		}
		return heard.Packets > 0 || r == c.talker.Radio
	})
	for range 3 { // the store takes a while longer over the devices, and a silent talker would lose the floor
		err = cmp.Or(err, speak())
		settle(c.site.processes())
	}
	after, meshErr := c.meshTraffic(ctx)
	members := float64(c.plan.Members)
	c.note("set-up, until the caller has the floor, ms", unjudged, inMilliseconds(granted.Sub(start)))
	c.note("set-up, until the last hears, ms", linear, inMilliseconds(last))
	c.note("set-up, CPU of all pods per member, ms", flat, inMilliseconds(cpuOf(c.site.dataplanes()...)-cpu)/members)
	if len(c.site.pods) > 1 {
		c.note("mesh: set-up, messages per member", unjudged, (after.control.messages-before.control.messages)/members)
		c.note("mesh: set-up, bytes per member", flat, (after.control.bytes-before.control.bytes)/members)
	}
	return cmp.Or(err, meshErr)
}

// takeTurns has radios of each pod talk in turn, so that it does not matter which pod owns the call.
func (c *spreadCall) takeTurns(ctx context.Context, turns, packets int) (float64, error) {
	before, err := c.meshTraffic(ctx)
	if err != nil {
		return 0, err
	}
	var grants, changes, costs figure
	for _, next := range c.fleet.Radios[1 : 1+turns] {
		granted, told, err := c.changeTalker(ctx, next.In(c.id))
		if err != nil {
			return 0, fmt.Errorf("changing the talker: %w", err)
		}
		cpu, err := c.burst(ctx, packets)
		if err != nil {
			return 0, err
		}
		grants.values, changes.values = append(grants.values, inMilliseconds(granted)), append(changes.values, inMilliseconds(told))
		costs.values = append(costs.values, inMilliseconds(cpu)/float64(packets*len(c.site.pods)))
	}
	after, err := c.meshTraffic(ctx)
	c.note("CPU of a pod per talker packet, ms", linear, costs.median())
	c.note("change of talker, until granted, ms", unjudged, grants.median())
	c.note("change of talker, until the last is told, ms", linear, changes.median())
	if len(c.site.pods) > 1 {
		c.note("mesh: voice per talker packet, datagrams", flat, (after.voice.messages-before.voice.messages)/float64(turns*packets))
		c.note("mesh: voice per talker packet, bytes", flat, (after.voice.bytes-before.voice.bytes)/float64(turns*packets))
		c.note("mesh: control per talk burst, messages", flat, (after.control.messages-before.control.messages)/float64(turns))
		c.note("mesh: control per talk burst, bytes", flat, (after.control.bytes-before.control.bytes)/float64(turns))
	}
	return costs.median(), err
}

// changeTalker is from one radio's release. The next asks as soon as the first knows that the floor is idle.
func (c *spreadCall) changeTalker(ctx context.Context, next *load.Call) (granted, told time.Duration, err error) {
	if next == nil {
		return 0, 0, errors.New("a member is out of the call")
	}
	start, taken := time.Now(), make([]atomic.Int64, c.plan.Members)
	c.fleet.OnFloor(func(to *load.Call, m mcpt.Message, arrived time.Time) {
		if m.Type == mcpt.Taken && m.GrantedParty == next.Radio.ID {
			taken[to.Radio.Index].CompareAndSwap(0, int64(arrived.Sub(start)))
		}
	})
	if err := c.talker.ReleaseFloor(ctx); err != nil {
		return 0, 0, err
	}
	asked := time.Since(start)
	if granted, err = next.RequestFloor(ctx); err != nil {
		return 0, 0, err
	}
	c.talker = next
	err = c.awaitEach(ctx, "get Floor Taken", nil, func(r *load.Radio) bool {
		at := time.Duration(taken[r.Index].Load())
		told = max(told, at)
		return at != 0 || r == next.Radio
	})
	return asked + granted, told, err
}

// burst gives the CPU that the pods take for some packets, each of which every other member must get.
func (c *spreadCall) burst(ctx context.Context, packets int) (cpu time.Duration, err error) {
	had := make([]int, c.plan.Members)
	for n, r := range c.fleet.Radios {
		had[n] = c.heard(r).Packets
	}
	cpu = cpuOf(c.site.dataplanes()...)
	for n := 1; n <= packets && err == nil; n++ {
		if err = c.speak(ctx); err == nil {
			err = c.awaitEach(ctx, "get each packet once", nil, func(r *load.Radio) bool { return c.heard(r).Packets == had[r.Index]+n || r == c.talker.Radio })
		}
	}
	return cpuOf(c.site.dataplanes()...) - cpu, err
}

// end shortens the hang time, and lets it run out.
func (c *spreadCall) end(ctx context.Context) error {
	c.plan.HangTime = time.Second
	if err := cmp.Or(c.speak(ctx), c.site.apply(ctx, c.plan.Group(0)), c.talker.ReleaseFloor(ctx)); err != nil {
		return err
	}
	due := time.Now().Add(c.plan.HangTime)
	err := c.awaitEach(ctx, "get a BYE", nil, func(r *load.Radio) bool { return r.In(c.id) == nil })
	c.note("release, until the last has its BYE, ms", linear, inMilliseconds(time.Since(due)))
	return err
}

type traffic struct{ messages, bytes float64 }

type meshTraffic struct{ control, voice traffic }

// meshTraffic is what all pods have sent each other so far.
func (c *spreadCall) meshTraffic(ctx context.Context) (all meshTraffic, err error) {
	for _, p := range c.site.dataplanes() {
		for kind, sum := range map[string]*traffic{"control": &all.control, "voice": &all.voice} {
			messages, messagesErr := p.Metric(ctx, "mcptt_mesh_sent_total", map[string]string{"kind": kind})
			bytes, bytesErr := p.Metric(ctx, "mcptt_mesh_sent_bytes_total", map[string]string{"kind": kind})
			*sum, err = traffic{sum.messages + messages, sum.bytes + bytes}, cmp.Or(err, messagesErr, bytesErr)
		}
	}
	return all, err
}
