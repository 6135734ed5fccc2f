package clock

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// machine is a pod whose machine's clock is off by skew.
type machine struct {
	*Clock
	id   pod.ID
	skew time.Duration
}

var started int

// start has a pod meet these peers, and then serve.
func start(skew time.Duration, peers ...*machine) *machine {
	return startOn(fmt.Sprint(started), skew, peers...)
}

func startOn(host string, skew time.Duration, peers ...*machine) *machine {
	started++
	m := &machine{id: pod.ID(fmt.Sprint(started)), skew: skew}
	m.Clock = New(host, func() time.Time { return time.Now().Add(m.skew) })
	exchange(append(peers, m)...)
	m.Settle()
	return m
}

func exchange(all ...*machine) {
	for range readingsKept + 1 {
		for _, from := range all {
			reading := from.Read()
			for _, to := range all {
				if to != from {
					to.Hear(from.id, reading)
				}
			}
		}
		time.Sleep(TellEvery)
	}
}

func wantAhead(t *testing.T, by time.Duration, all ...*machine) {
	t.Helper()
	exchange(all...)
	for i, m := range all {
		if got := time.Until(m.Now()); got != by {
			t.Errorf("pod %d is %s ahead, want %s", i, got, by)
		}
	}
}

func TestAPodWithAWrongClockGoesByTheOthersEvenWhenTheyAreGone(t *testing.T) {
	for _, skew := range []time.Duration{3 * time.Hour, -3 * time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			right := start(0)
			wrong := start(skew, right)
			wantAhead(t, 0, right, wrong)
			if wrong.Skew() != skew {
				t.Errorf("its skew is %s, want %s", wrong.Skew(), skew)
			}
			wrong.Forget(right.id)
			wantAhead(t, 0, wrong)
			wantAhead(t, 0, wrong, start(0, wrong))
		})
	}
}

func TestAMajorityPutsTheFirstPodRight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		wrong := start(time.Hour)
		second := start(0, wrong)
		wantAhead(t, time.Hour, wrong, second)
		wantAhead(t, 0, wrong, second, start(0, wrong, second))
	})
}

func TestAClockThatJumpsIsFollowedOnlyWithMostOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(0)
		a.skew = time.Minute
		wantAhead(t, time.Minute, a)
		b := start(time.Minute, a)
		b.skew = time.Hour
		wantAhead(t, time.Minute, a, b)
		a.skew = time.Hour
		wantAhead(t, time.Hour, a, b)
	})
}

func TestPodsThatServedApartTakeTheEarlierTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { wantAhead(t, 0, start(time.Hour), start(0)) })
}

func TestADelayedReadingSetsNoClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := start(0)
		b := start(0, a)
		delayed := b.Read()
		time.Sleep(time.Minute)
		if a.Hear(b.id, delayed); !a.Now().Equal(time.Now()) {
			t.Errorf("it is %s ahead", time.Until(a.Now()))
		}
	})
}

func TestPodsOnOneMachineHaveOneVote(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		right := start(0)
		wrong := startOn("wrong", time.Hour, right)
		wantAhead(t, 0, right, wrong, startOn("wrong", time.Hour, right, wrong))
	})
}

func TestAClockIsDoubtedUntilAnotherAgreesOrNoneHasCome(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, lone := start(0), start(0)
		if start(time.Hour, first); !first.Doubtful() {
			t.Error("one against one leaves no doubt")
		}
		if start(0, first); first.Doubtful() || !lone.Doubtful() {
			t.Errorf("doubtful: %t with a majority, and %t alone", first.Doubtful(), lone.Doubtful())
		}
		if time.Sleep(doubtFor); lone.Doubtful() {
			t.Error("a lone pod doubts for good")
		}
	})
}
