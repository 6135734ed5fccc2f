package overload

import (
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// If all who are refused came back within a few seconds, a crowd would be refused again and again until the last of it
// was in: twice the radios would cost four times the refusals. So each is told of a second that still has room.

const (
	// maxTurn is the latest turn, in seconds. It is under the time for which a radio repeats a request that has no answer.
	maxTurn = 30
	// leastTurns is the room in a second, however slowly a lane has been served.
	leastTurns = 100
)

// calendar counts the radios that are to come back in each of the next seconds.
type calendar struct {
	booked [maxTurn + 1]int // from now on
	now    int64            // in seconds
	beyond int              // counts those for whom there was no room
}

// Book gives the seconds after which a radio whose REGISTER found its lane full is to try again.
func (g *Gate[T]) Book(f device.Flow, now time.Time) int {
	l := &g.lanes[Strangers]
	if g.registered[sourceOf(f)] > 0 {
		l = &g.lanes[Registered]
	}
	const requestsEach = 2
	perSecond := float64(l.served) / requestsEach / max(now.Sub(l.since), time.Millisecond).Seconds()
	return l.calendar.book(max(int(perSecond), leastTurns), now)
}

func (c *calendar) book(perSecond int, now time.Time) int {
	second := sinceStart(now) / int64(time.Second)
	if passed := second - c.now; passed > 0 {
		clear(c.booked[copy(c.booked[:], c.booked[min(passed, maxTurn+1):]):])
		c.now = second
	}
	turn := 1
	for turn <= maxTurn && c.booked[turn] >= perSecond {
		turn++
	}
	if turn > maxTurn { // a flood that never comes back must not put everybody last
		turn, c.beyond = 1+c.beyond, (c.beyond+1)%maxTurn
	}
	c.booked[turn]++
	return turn
}
