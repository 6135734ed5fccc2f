package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// chatter is calls in each of which one radio talks without a break.
type chatter struct {
	fleet   *load.Fleet
	calls   []*monologue
	silence context.CancelFunc
	talking sync.WaitGroup
}

type monologue struct {
	talker  *load.Call
	members []*load.Call
	sent    int
	err     error
}

// startChatter starts the calls of a plan's first groups. Their talkers are at the dataplanes in turn, and spread
// evenly over the time of a packet. It returns when every listener hears.
func startChatter(ctx context.Context, j *job, fleet *load.Fleet, p plan.Plan, calls int) (*chatter, error) {
	talk, silence := context.WithCancel(ctx)
	c := &chatter{fleet: fleet, silence: silence}
	j.atEnd(silence)
	for group := range calls {
		members, err := callWholeGroup(ctx, fleet, p, group, group%p.Members)
		if err != nil {
			return nil, err
		}
		c.calls = append(c.calls, &monologue{talker: members[group%p.Members], members: members})
	}
	if err := c.awaitLegs(ctx); err != nil {
		return nil, err
	}
	start := time.Now().Add(load.FrameTime)
	for n, m := range c.calls {
		c.talking.Go(func() {
			time.Sleep(time.Until(start.Add(load.FrameTime * time.Duration(n) / time.Duration(calls))))
			m.sent, m.err = m.talker.Talk(talk, math.MaxInt)
		})
	}
	return c, untilPasses(ctx, func() error { return c.check(func(_ *monologue, heard int) bool { return heard > 0 }) })
}

// awaitLegs has each member take the floor once, which shows that its leg is open, and leaves it with the talkers.
func (c *chatter) awaitLegs(ctx context.Context) error {
	for _, m := range c.calls {
		for _, member := range m.members {
			if _, err := member.RequestFloor(ctx); err != nil {
				return fmt.Errorf("%s asks for the floor: %w", member.Radio.ID, err)
			}
			if err := member.ReleaseFloor(ctx); err != nil {
				return fmt.Errorf("%s releases the floor: %w", member.Radio.ID, err)
			}
		}
	}
	for _, m := range c.calls {
		if _, err := m.talker.RequestFloor(ctx); err != nil {
			return fmt.Errorf("%s asks for the floor: %w", m.talker.Radio.ID, err)
		}
	}
	return nil
}

// stop fails unless every listener has had every packet. It gives how many that is.
func (c *chatter) stop(ctx context.Context) (copies int, err error) {
	c.silence()
	c.talking.Wait()
	for _, m := range c.calls {
		if !errors.Is(m.err, context.Canceled) {
			return 0, fmt.Errorf("%s stopped talking after %d packets: %w", m.talker.Radio.ID, m.sent, m.err)
		}
		copies += m.sent * (len(m.members) - 1)
	}
	if err := untilPasses(ctx, func() error { return c.check(func(m *monologue, heard int) bool { return heard == m.sent }) }); err != nil {
		counts := c.fleet.Counts()
		return 0, fmt.Errorf("%w; of %d copies %d were heard, and the radios' own sockets dropped %d", err, copies, counts.Heard, counts.Dropped)
	}
	return copies, nil
}

func (c *chatter) check(enough func(m *monologue, heard int) bool) error {
	for _, m := range c.calls {
		for _, member := range m.members {
			if heard := member.Heard().Packets; member != m.talker && !enough(m, heard) {
				return fmt.Errorf("%s has heard %d packets", member.Radio.ID, heard)
			}
		}
	}
	return nil
}

// callWholeGroup has one of a group's members call it, and gives the part of each once all have answered.
func callWholeGroup(ctx context.Context, fleet *load.Fleet, p plan.Plan, group, caller int) (members []*load.Call, err error) {
	users, id := p.MembersOf(group), p.GroupID(group)
	if _, err := fleet.Radios[users[caller]].Call(ctx, id, load.CallOptions{}); err != nil {
		return nil, fmt.Errorf("calling %s: %w", id, err)
	}
	err = untilPasses(ctx, func() error {
		members = nil
		for _, n := range users {
			if members = append(members, fleet.Radios[n].In(id)); members[len(members)-1] == nil {
				return fmt.Errorf("%s was not invited to the call of %s", p.UserID(n), id)
			}
		}
		return nil
	})
	return members, err
}

// untilPasses gives check's last error, if it has not passed within floorPatience.
func untilPasses(ctx context.Context, check func() error) error {
	ctx, cancel := context.WithTimeout(ctx, floorPatience)
	defer cancel()
	err := check()
	for err != nil && wait.For(ctx, time.Millisecond) {
		err = check()
	}
	return err
}
