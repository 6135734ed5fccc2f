package overload

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

func flow(addr string) device.Flow {
	return device.Flow{Transport: device.UDP, Remote: netip.MustParseAddrPort(addr)}
}

var radio, neighbour, proxy = flow("127.0.0.1:1"), flow("127.0.0.1:2"), flow("127.0.0.9:5060")

type gate struct {
	*Gate[Arrival]
	now time.Time
}

func newGate(perSource int) *gate {
	g := &gate{NewGate[Arrival](perSource), time.Now()}
	g.Registered(radio, 1)
	return g
}

// send gives how many of n were admitted, and the last verdict.
func (g *gate) send(n int, a Arrival) (admitted int, verdict Verdict) {
	for range n {
		var ticket Ticket
		if ticket, verdict = g.Admit(a, g.now); verdict == Admitted {
			g.Put(ticket, a, g.now)
			admitted++
		}
	}
	return admitted, verdict
}

func (g *gate) expect(t *testing.T, n int, a Arrival, want int, wantVerdict Verdict) {
	t.Helper()
	if got, verdict := g.send(n, a); got != want || verdict != wantVerdict {
		t.Errorf("of %d times %+v, %d were admitted, the last with verdict %d; want %d and %d", n, a, got, verdict, want, wantVerdict)
	}
}

func TestEachSourceAndKindHasItsOwnRate(t *testing.T) {
	g := newGate(10)
	g.expect(t, 60, Arrival{Flow: neighbour}, 50, OverRate)
	g.expect(t, 1, Arrival{Flow: flow("127.0.0.1:3")}, 0, OverRate)
	g.expect(t, 1, Arrival{Flow: neighbour, Counted: true}, 1, Admitted)
	g.expect(t, 1, Arrival{Flow: neighbour, Kind: Emergency}, 1, Admitted)
	g.expect(t, 60, Arrival{Flow: radio}, 50, OverRate)
	g.expect(t, 60, Arrival{Flow: radio, Kind: Finishing}, 50, OverRate)
	g.expect(t, 600, Arrival{Flow: radio, Kind: Emergency}, 550, OverRate)
	g.expect(t, 600, Arrival{Flow: proxy, Vouched: true}, 600, Admitted)
	g.expect(t, 60, Arrival{Flow: flow("[fd00::1]:1"), Bytes: 4 * bytesPerMessage}, 10, OverRate)
	g.expect(t, 1, Arrival{Flow: flow("[fd00::2]:1")}, 0, OverRate)
	g.expect(t, 1, Arrival{Flow: flow("[fd00:1::1]:1")}, 1, Admitted)
	g.now = g.now.Add(time.Second)
	g.expect(t, 60, Arrival{Flow: radio}, 10, OverRate)
	g.Registered(radio, -1)
	g.expect(t, 60, Arrival{Flow: radio}, 10, OverRate) // what its address has saved up
	g.expect(t, 1, Arrival{Flow: neighbour}, 0, OverRate)
}

func TestAFloodFillsOnlyItsOwnLane(t *testing.T) {
	g := newGate(1_000_000)
	g.expect(t, maxBurst+1, Arrival{Flow: neighbour}, maxBurst, Overloaded)
	g.expect(t, 1, Arrival{Flow: neighbour, Kind: Finishing}, 0, Overloaded)
	g.expect(t, maxBurst+1, Arrival{Flow: neighbour, Kind: Emergency}, maxBurst, Overloaded)
	g.expect(t, maxBurst+1, Arrival{Flow: radio}, maxBurst, Overloaded)
	g.expect(t, maxWaiting, Arrival{Flow: radio, Kind: Finishing}, maxWaiting-maxBurst, Overloaded)

	alert := Arrival{Flow: radio, Kind: Emergency}
	compressed := Arrival{Flow: radio, Kind: Doubtful}
	g.expect(t, 1, alert, 1, Admitted)
	g.expect(t, 1, compressed, 1, Admitted)
	batch := g.Take()
	for _, want := range []Arrival{alert, compressed, {Flow: radio}, {Flow: neighbour}, {Flow: neighbour, Kind: Emergency}} {
		if !slices.Contains(batch, want) {
			t.Errorf("the next batch has no %+v", want)
		}
	}
}

func TestAnswersToChallengesAndNewRequestsLeaveEachOtherRoom(t *testing.T) {
	first, second := Arrival{Flow: neighbour}, Arrival{Flow: neighbour, Kind: Answering}
	for _, order := range [][]Arrival{{first, second}, {second, first}} {
		full, limited := newGate(1_000_000), newGate(10)
		for _, a := range order {
			full.expect(t, maxBurst+1, a, maxBurst, Overloaded)
			limited.expect(t, 60, a, 50, OverRate)
		}
	}
}

func TestARepeatIsPassedOverOnlyWhileNormalWorkWaits(t *testing.T) {
	g := newGate(10)
	request := Arrival{Flow: neighbour, Hash: 1}
	g.expect(t, 3, request, 1, Repeated)
	g.expect(t, 3, Arrival{Flow: radio, Hash: 2, Kind: Emergency}, 3, Admitted)
	g.Take()
	g.expect(t, 1, request, 1, Admitted)
}

func TestALineThatStandsIsKeptShort(t *testing.T) {
	g := newGate(1_000_000)
	g.expect(t, 1, Arrival{Flow: radio}, 1, Admitted)
	g.now = g.now.Add(standingAfter + 1)
	g.expect(t, maxBurst, Arrival{Flow: radio}, maxStanding-1, Overloaded)
	for taken := g.Take(); len(taken) > 0; {
		taken = g.Take()
	}
	g.expect(t, maxBurst, Arrival{Flow: radio}, maxBurst, Admitted)
}

func TestALaneIsBoundedInBytes(t *testing.T) {
	newGate(1_000_000).expect(t, 600, Arrival{Flow: proxy, Vouched: true, Kind: Emergency, Bytes: 1 << 16}, maxLaneBytes>>16, Overloaded)
}

func TestNothingOvertakesWhileThePodKeepsUp(t *testing.T) {
	g := newGate(10)
	sent := []Arrival{{Flow: neighbour}, {Flow: radio}, {Flow: radio, Kind: Emergency}, {Flow: radio, Kind: Finishing}, {Flow: neighbour, Kind: Doubtful}}
	for _, a := range sent {
		g.send(1, a)
	}
	if got := g.Take(); !slices.Equal(got, sent) || g.Len() != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestRecentForgetsByAgeAndBySize(t *testing.T) {
	now, r := time.Now(), NewRecent[int, string](time.Minute, 100)
	has := func(key int, after time.Duration) bool {
		_, found := r.Get(key, now.Add(after))
		return found
	}
	r.Put(0, "", 10, now)
	if !has(0, time.Minute) || has(0, time.Minute+1) || has(1, 0) {
		t.Error("an entry is not kept for just its time")
	}
	for key := range 1000 {
		r.Put(key, "", 10, now)
		if held := len(r.current) + len(r.before); held > 10 || !has(max(key-4, 0), 0) {
			t.Fatalf("after %d entries it holds %d, or not the last five", key+1, held)
		}
	}
}
