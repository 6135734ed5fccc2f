package multicast

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const tick = 100 * time.Millisecond

// leader runs the rules as a pod does, and notes what goes on the bearer.
type leader struct {
	Situation
	table    Table
	schedule Schedule
	start    time.Time
	ended    map[device.Call]bool
	said     []string
}

func newLeader(calls int) *leader {
	l := &leader{start: time.Unix(1, 0), ended: map[device.Call]bool{}}
	ids := uint32(0)
	l.Situation = Situation{
		Now: l.start, Bearers: directory.Multicast{{TMGI: "000001", Calls: calls, General: netip.MustParseAddrPort("233.252.0.1:5000")}},
		NewID: func() uint32 { ids++; return ids }, Ended: func(m Mapping) bool { return l.ended[m.Call] },
	}
	return l
}

func demand(call string, level emergency.Level, listeners int) Demand {
	return Demand{TMGI: "000001", Call: device.Call(call), Session: "s", GroupID: call, Level: level, Listeners: listeners}
}

func (l *leader) run(d time.Duration, demands ...Demand) {
	l.Demands = demands
	for end := l.Now.Add(d); l.Now.Before(end); l.Now = l.Now.Add(tick) {
		l.table = l.table.Next(l.Situation)
		ready := map[uint32]bool{}
		for _, m := range l.table {
			ready[m.ID] = true
		}
		for _, s := range l.schedule.Due(l.table, ready, l.Now) {
			what := fmt.Sprint("unmap ", s.Message.Group, " on ", s.To.Port())
			if s.Message.Type == mcpt.MapGroup {
				what = fmt.Sprint("map ", s.Message.Group, " to ", s.Message.Subchannel.Audio.Port(), " on ", s.To.Port())
			}
			l.said = append(l.said, fmt.Sprint(l.Now.Sub(l.start), " ", what))
		}
	}
}

func (l *leader) hasSaid(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(l.said, want) {
		t.Fatalf("it said\n%s\nwant\n%s", strings.Join(l.said, "\n"), strings.Join(want, "\n"))
	}
	l.said = nil
}

func TestMapIsRepeatedAndUnmapFollowsSilenceOrTheEnd(t *testing.T) {
	l, a, b := newLeader(2), demand("a", 0, 2), demand("b", 0, 1)
	l.run(time.Second, b, a)
	l.hasSaid(t, "0s map a to 5004 on 5000", "0s map b to 5008 on 5000", "500ms map a to 5004 on 5000", "500ms map b to 5008 on 5000")
	l.ended["b"] = true
	l.run(time.Second)
	l.hasSaid(t, "1s unmap a on 5006", "1s unmap b on 5010", "1.2s unmap a on 5006", "1.4s unmap a on 5006")
	if len(l.table) > 0 {
		t.Errorf("%v is left", l.table)
	}
}

func TestOnlyAHigherLevelDisplacesACall(t *testing.T) {
	l, a, b := newLeader(2), demand("a", 0, 2), demand("b", 0, 1)
	l.run(tick, a, b)
	l.said = nil
	l.run(tick, a, b, demand("crowd", 0, 1000))
	l.hasSaid(t)
	l.run(7*tick, a, b, demand("crowd", 0, 1000), demand("fire", emergency.LevelEmergency, 1))
	l.hasSaid(t, "200ms unmap b on 5010", "400ms unmap b on 5010", "500ms map a to 5004 on 5000", "600ms unmap b on 5010", "800ms map fire to 5008 on 5000")
}

func TestNothingNewWhileFrozenOrForOtherGroups(t *testing.T) {
	l := newLeader(2)
	l.Bearers[0].Groups = []directory.Key{"a", "b"}
	l.run(tick, demand("a", 0, 1), demand("other", 0, 1))
	l.Frozen = true
	l.run(5*tick, demand("a", 0, 1), demand("b", 0, 1))
	l.hasSaid(t, "0s map a to 5004 on 5000", "500ms map a to 5004 on 5000")
}

func TestNoMapUntilEveryPodSends(t *testing.T) {
	l := newLeader(1)
	l.Demands = []Demand{demand("a", 0, 1)}
	if due := l.schedule.Due(l.table.Next(l.Situation), nil, l.Now); len(due) > 0 {
		t.Errorf("it sends %v", due)
	}
}

func TestTwoCallsNeverShareAPort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := newLeader(2)
		for range 40 {
			if rapid.IntRange(0, 7).Draw(t, "edit") == 0 {
				b := &l.Bearers[0]
				b.Calls, b.General = rapid.IntRange(1, 3).Draw(t, "calls"), netip.AddrPortFrom(b.General.Addr(), 5000+2*rapid.Uint16Range(0, 2).Draw(t, "port"))
			}
			var demands []Demand
			for _, call := range rapid.SliceOfDistinct(rapid.SampledFrom([]string{"a", "b", "c", "d"}), rapid.ID).Draw(t, "talking") {
				demands = append(demands, demand(call, emergency.Level(rapid.IntRange(0, 2).Draw(t, "level")), 1))
			}
			l.run(time.Duration(rapid.IntRange(1, 8).Draw(t, "ticks"))*tick, demands...)
			used := map[netip.AddrPort]bool{}
			for _, m := range l.table {
				if used[m.Audio()] || used[m.Floor()] || m.Open() && !m.Fits(l.Bearers) {
					t.Fatalf("%+v", l.table)
				}
				used[m.Audio()], used[m.Floor()] = true, true
			}
		}
	})
}

func TestNotifyGoesOnceForEachChangeAndAgainFromASuccessor(t *testing.T) {
	var n Notifier
	topic, now, over := Topic{Group: "a"}, time.Unix(1, 0), true
	step := func(status mcpt.GroupStatus, tookOver bool, want string) {
		t.Helper()
		standing := map[Topic]mcpt.BearerMessage{}
		if status != mcpt.StatusNormal {
			standing[topic] = mcpt.BearerMessage{Status: status}
		}
		var got string
		for _, s := range n.Due(standing, func(Topic) (mcpt.BearerMessage, bool) { return mcpt.BearerMessage{}, over }, tookOver, now) {
			got += s.Message.Status.String()
		}
		if now = now.Add(time.Second); got != want {
			t.Fatalf("it sends %q, want %q", got, want)
		}
	}
	step(mcpt.StatusNormal, true, "")
	step(mcpt.StatusImminentPeril, false, "imminent-peril")
	step(mcpt.StatusEmergency, false, "emergency")
	step(mcpt.StatusEmergency, false, "")
	step(mcpt.StatusEmergency, true, "emergency")
	over = false // only the listeners go, and come back
	step(mcpt.StatusNormal, false, "")
	step(mcpt.StatusEmergency, false, "emergency")
	over = true
	step(mcpt.StatusNormal, false, "normal")
	step(mcpt.StatusNormal, false, "")
	step(mcpt.StatusNormal, true, "normal")
	now = now.Add(rememberEnd)
	step(mcpt.StatusNormal, true, "")
}
