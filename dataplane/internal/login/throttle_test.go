package login

import (
	"fmt"
	"net/netip"
	"testing"
	"time"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

// from is an attempt from one of many loopback addresses.
func from(name string, address, port int) Attempt {
	source := netip.AddrFrom4([4]byte{127, byte(address >> 16), byte(address >> 8), byte(address)})
	return Attempt{Name: name, Source: source, Socket: fmt.Sprint(source, ":", port)}
}

// pods tell each other everything at once.
type pods struct {
	all  []throttle
	turn int
	now  time.Time
}

func newPods(n int) *pods {
	p := &pods{now: noon}
	for range n {
		p.all = append(p.all, newThrottle(maxRecords))
	}
	return p
}

// try gives an attempt to the next pod.
func (p *pods) try(a Attempt, right bool) (checked bool, wait time.Duration) {
	p.turn = (p.turn + 1) % len(p.all)
	_, wait, n := p.all[p.turn].judge(a, func() bool { checked = true; return right }, p.now)
	for i, other := range p.all {
		if i != p.turn {
			other.learn(n, p.now)
		}
	}
	return checked, wait
}

// guesses counts how many of so many wrong passwords are checked.
func (p *pods) guesses(n int, attempt func(i int) Attempt) (count int) {
	for i := range n {
		if checked, _ := p.try(attempt(i), false); checked {
			count++
		}
	}
	return count
}

func TestAllowances(t *testing.T) {
	for name, tc := range map[string]struct {
		attempt        func(i int) Attempt
		atOnce, hourly int
	}{
		"one socket, one user":     {func(int) Attempt { return from("ann", 1, 1) }, 8, 30},
		"one address, one user":    {func(i int) Attempt { return from("ann", 1, i) }, 20, 60},
		"many addresses, one user": {func(i int) Attempt { return from("ann", i, 1) }, 140, 120},
		"one socket, many users":   {func(i int) Attempt { return from(fmt.Sprint(i), 1, 1) }, 50, 600},
		"one address, many users":  {func(i int) Attempt { return from(fmt.Sprint(i), 1, i) }, 200, 1200},
		"one IPv6 subscriber": {func(i int) Attempt {
			return Attempt{Name: "ann", Source: netip.AddrFrom16([16]byte{14: byte(i >> 8), 15: byte(i)}), Socket: fmt.Sprint(i)}
		}, 20, 60},
	} {
		for _, n := range []int{1, 5} {
			p := newPods(n)
			atOnce, hourly := p.guesses(300, tc.attempt), 0
			for minute := range 60 {
				p.now = p.now.Add(time.Minute)
				hourly += p.guesses(30, func(i int) Attempt { return tc.attempt(300 + 30*minute + i) })
			}
			if atOnce != tc.atOnce || hourly != tc.hourly {
				t.Errorf("%s at %d pods: %d guesses at once and %d in an hour, want %d and %d", name, n, atOnce, hourly, tc.atOnce, tc.hourly)
			}
		}
	}
}

func TestGuessesAtSeveralPodsAtOnceArePaidFor(t *testing.T) {
	a, b, guess := newThrottle(maxRecords), newThrottle(maxRecords), from("ann", 1, 1)
	var unheard []news
	for range userAtSocket.burst {
		a.judge(guess, func() bool { return false }, noon)
		_, _, n := b.judge(guess, func() bool { return false }, noon)
		unheard = append(unheard, n)
	}
	for _, n := range unheard {
		a.learn(n, noon)
	}
	if _, wait := a.laneFor(guess, noon); wait != 9*userAtSocket.every {
		t.Errorf("the wait is %s", wait)
	}
}

func TestWhoIsStillHeard(t *testing.T) {
	const home, elsewhere = 1, 2
	with := func(a Attempt, edit func(*Attempt)) Attempt { edit(&a); return a }
	device := func(a *Attempt) { a.Device = "radio" }
	// Each attack is on top of those before it.
	attacks := []func(i int) Attempt{
		func(int) Attempt { return from("ann", elsewhere, 666) },
		func(i int) Attempt { return from("ann", 100+i%50, i) },
		func(i int) Attempt { return from("ann", 1000+i, i) },
		func(i int) Attempt { return from(fmt.Sprint(i), home, 1000+i) },
		func(i int) Attempt { return from("ann", home, 1000+i) },
		func(i int) Attempt {
			return with(from("ann", 5000+i, i), func(a *Attempt) { a.Device, a.Alert = "radio", true })
		},
	}
	for name, tc := range map[string]struct {
		attempt  Attempt
		outlasts int
	}{
		"beside one guessing socket":     {from("ann", elsewhere, 1), 2},
		"from a new address":             {from("ann", 3, 1), 2},
		"from home":                      {from("ann", home, 2), 4},
		"beside a registered radio":      {with(from("ann", 3, 1), func(a *Attempt) { a.Neighbour = true }), 6},
		"naming its device":              {with(from("ann", 3, 1), device), 5},
		"naming its device at home":      {with(from("ann", home, 2), device), 5},
		"from its registered socket":     {with(from("ann", home, 1), func(a *Attempt) { a.Registered = true }), 6},
		"an alert that names its device": {with(from("ann", 3, 1), func(a *Attempt) { a.Device, a.Alert = "radio", true }), 6},
	} {
		p := newPods(2)
		p.try(from("ann", home, 1), true)
		for i, attack := range attacks[:min(tc.outlasts+1, len(attacks))] {
			p.guesses(500, attack)
			if open, _ := p.all[0].laneFor(tc.attempt, p.now); (open != nil) != (i < tc.outlasts) {
				t.Errorf("%s: heard is %t after attack %d", name, open != nil, i)
			}
		}
	}
}

func TestAGuesserSeesTheSameWhoeverExists(t *testing.T) {
	known, none := newPods(1), newPods(1)
	known.try(from("ann", 1, 1), true)
	for i := range 500 {
		a := from("ann", 1+i%3, i%7)
		_, stranger := none.try(a, false)
		a.Registered, a.Neighbour, a.Device = i%2 == 0, i%5 == 0, []string{"", "radio"}[i%11%2]
		if _, user := known.try(a, false); user != stranger {
			t.Fatalf("guess %d waits %s for a user and %s for a stranger", i, user, stranger)
		}
		known.now, none.now = known.now.Add(time.Second), none.now.Add(time.Second)
	}
}

func TestTheWaitIsTheTruth(t *testing.T) {
	p, a := newPods(1), from("ann", 1, 1)
	p.guesses(100, func(int) Attempt { return a })
	_, wait := p.try(a, true)
	for _, step := range []struct {
		after time.Duration
		heard bool
	}{{wait - time.Second, false}, {wait, true}, {-time.Hour, true}} { // the last is a clock that was set back
		if open, _ := p.all[0].laneFor(a, noon.Add(step.after)); (open != nil) != step.heard {
			t.Errorf("after %s of %s heard is %t", step.after, wait, open != nil)
		}
	}
}

func TestAFloodNeitherFillsMemoryNorClearsADebt(t *testing.T) {
	const limit = 256
	p, a := &pods{all: []throttle{newThrottle(limit)}, now: noon}, from("ann", 1, 1)
	p.guesses(100, func(int) Attempt { return a })
	for i := range 20 * limit {
		p.try(from(fmt.Sprint(i), 2+i, 1), i%2 == 0)
	}
	if debts, homes := len(p.all[0].debts.due), len(p.all[0].homes.due); debts > limit || homes > limit {
		t.Errorf("%d debts and %d homes are kept", debts, homes)
	}
	if checked, _ := p.try(a, false); checked {
		t.Error("the guesser was forgotten")
	}
}
