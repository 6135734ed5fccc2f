package overload

import (
	"testing"
	"time"
)

// A pod that registers 5,000 radios a second meets crowds that come within one second, and obey Retry-After.
func TestACrowdIsRefusedAboutOnceWhateverItsSize(t *testing.T) {
	const tick, perTick = 10 * time.Millisecond, 50
	for _, crowd := range []int{20_000, 100_000} {
		g := newGate(1_000_000)
		first, second := Arrival{Flow: neighbour}, Arrival{Flow: neighbour, Kind: Answering}
		due := map[int]int{}
		for n := range 100 {
			due[n] = crowd / 100
		}
		registered, refused, ticks := 0, 0, 0
		for credit := 0; registered < crowd && ticks < 10_000; ticks, g.now = ticks+1, g.now.Add(tick) {
			admitted, _ := g.send(due[ticks], first)
			for range due[ticks] - admitted {
				due[ticks+100*g.Book(neighbour, g.now)]++
				refused++
			}
			for credit = min(credit, 0) + 2*perTick; credit > 0 && g.Len() > 0; {
				for _, served := range g.Take() {
					if credit--; served == second {
						registered++
					} else {
						g.expect(t, 1, second, 1, Admitted)
					}
				}
			}
		}
		if least := crowd / perTick; ticks > least*11/10 || refused > crowd*14/10 {
			t.Errorf("%d radios take %d ticks where %d would do, and %d refusals", crowd, ticks, least, refused)
		}
	}
}

func TestAFullCalendarStillGivesEarlyTurns(t *testing.T) {
	var c calendar
	now, turns := time.Now(), map[int]int{}
	for range 2 * maxTurn {
		turns[c.book(1, now)]++
	}
	if len(turns) != maxTurn || turns[1] != 2 || turns[maxTurn] != 2 {
		t.Errorf("the turns are %v", turns)
	}
	if turn := c.book(1, now.Add(time.Hour)); turn != 1 {
		t.Errorf("an hour later the first turn is after %d s", turn)
	}
}
