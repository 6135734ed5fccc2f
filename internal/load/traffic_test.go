package load

import (
	"strings"
	"testing"
	"time"
)

func TestTheSearchClosesInFromBelow(t *testing.T) {
	for _, limit := range []float64{10, 14.9, 15, 77, 5000} {
		if got := (Search{From: 10, Halving: 2}).run(func(rate float64) bool { return rate <= limit }); got > limit || got < limit/1.11 {
			t.Errorf("a capacity of %g is found as %g", limit, got)
		}
	}
	if got := (Search{From: 10, Halving: 2}).run(func(float64) bool { return false }); got != 0 {
		t.Errorf("no capacity is found as %g", got)
	}
}

func TestTheTalkersWaitIsNeverTheServersDelay(t *testing.T) {
	at := func(ms int) time.Time { return time.UnixMilli(int64(ms)) }
	spoken := []utterance{{sent: at(100)}, {sent: at(120)}, {sent: at(140)}, {sent: at(160)}}
	for _, c := range []struct {
		taken       time.Time
		first, want int
	}{
		{at(105), 120, 15},
		{at(105), 160, 20}, // two packets that it missed are the server's
		{at(125), 120, 0},
		{time.Time{}, 120, 0},
	} {
		if got := talkersWait(spoken, c.taken, at(c.first)); got.Milliseconds() != int64(c.want) {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestWhatARadioIsOwed(t *testing.T) {
	caller, member, second := &Radio{}, &Radio{}, &Radio{}
	c := &conversation{caller: &Call{Radio: caller}}
	for n, by := range []*Radio{caller, caller, caller, second, second} {
		c.spoken = append(c.spoken, utterance{by, time.UnixMilli(int64(n))})
	}
	for _, one := range []struct {
		radio *Radio
		heard Heard
		want  int
	}{
		{caller, Heard{FirstSent: time.UnixMilli(4)}, 2},
		{member, Heard{FirstSent: time.UnixMilli(1)}, 4},
		{member, Heard{}, 5},
		{second, Heard{FirstSent: time.UnixMilli(0)}, 3},
	} {
		if got := c.owedTo(one.radio, one.heard); got != one.want {
			t.Errorf("%+v: got %d", one, got)
		}
	}
}

func TestVerdictsNameTheirCause(t *testing.T) {
	for want, r := range map[string]Report{
		"100 calls a second: held":                   {Access: Times{P99: 300}, PacketsOwed: 1000, PacketsLost: 1, Failures: map[string]int64{"x": 1}},
		"NOT HELD: late entry is over 150 ms":        {LateEntry: Times{P99: 151}},
		"NOT HELD: 2 of 1000 packets":                {PacketsOwed: 1000, PacketsLost: 2},
		"NOT HELD: 2 failures in 100 calls":          {Failures: map[string]int64{"x": 2}},
		"the generator is a bottleneck: it ran 21":   {Generator: Generator{Lag: Times{P99: 21}}},
		"the generator is a bottleneck: its sockets": {Generator: Generator{Dropped: 1}},
		"raise the MCPTTSystem's rates.perSource":    {Refusals: map[string]int64{"503 too many requests from this source": 1}},
	} {
		var out strings.Builder
		r.CallsPerSecond, r.Calls = 100, 100
		r.judge()
		if r.Print(&out); !strings.Contains(out.String(), want) {
			t.Errorf("want %q in\n%s", want, &out)
		}
	}
}
