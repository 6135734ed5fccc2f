package connlimit

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"
)

// socket only notes that it was closed.
type socket struct {
	net.Conn
	closed bool
}

func (s *socket) Close() error { s.closed = true; return nil }

type rig struct {
	*Gate
	clock time.Time
}

func newRig(edit func(*Limits)) *rig {
	limits := Limits{Connections: 100, PerSource: 100, StrangersPerSource: 100, PerOwner: 100, Handshakes: 100, Grace: time.Second, Bytes: 1 << 20}
	edit(&limits)
	r := &rig{Gate: New(limits, func(Reason) {})}
	r.now = func() time.Time { return r.clock }
	return r
}

func (r *rig) from(addr string) *Conn {
	r.clock = r.clock.Add(time.Microsecond)
	return r.admit(&socket{}, netip.MustParseAddr(addr))
}

func (r *rig) wait() { r.clock = r.clock.Add(r.limits.Grace) }

// wantOpen takes a letter for each connection: o if it is open, x if it was closed, and - if it was refused.
func wantOpen(t *testing.T, want string, conns ...*Conn) {
	t.Helper()
	got := ""
	for _, c := range conns {
		switch {
		case c == nil:
			got += "-"
		case c.Conn.(*socket).closed:
			got += "x"
		default:
			got += "o"
		}
	}
	if got != want {
		t.Errorf("the connections are %s, want %s", got, want)
	}
}

func TestAFloodDisplacesOnlyItself(t *testing.T) {
	r := newRig(func(l *Limits) { l.Connections = 5 })
	radio, slow := r.from("127.0.0.9"), r.from("127.0.0.2")
	radio.Vouch("medic")
	a, b, c := r.from("127.0.0.9"), r.from("127.0.0.9"), r.from("127.0.0.9")
	newcomer := r.from("127.0.0.3")
	wantOpen(t, "ooxooo", radio, slow, a, b, c, newcomer)
	for range 50 {
		r.wait()
		r.from("127.0.0.9")
	}
	wantOpen(t, "ooo", radio, slow, newcomer)
}

func TestARushIsRefusedAndNotChurned(t *testing.T) {
	r := newRig(func(l *Limits) { l.Connections = 2 })
	a, b := r.from("127.0.0.1"), r.from("127.0.0.2")
	wantOpen(t, "oo-", a, b, r.from("127.0.0.3"))
	r.wait()
	c := r.from("127.0.0.3")
	wantOpen(t, "xoo", a, b, c)
	b.Vouch("medic")
	c.Vouch("engine")
	r.wait()
	wantOpen(t, "oo-", b, c, r.from("127.0.0.4"))
}

func TestASourceIsAnAddressOrASlash64(t *testing.T) {
	r := newRig(func(l *Limits) { l.PerSource, l.StrangersPerSource = 2, 1 })
	wantOpen(t, "o-oo-o", r.from("::1"), r.from("::2:1"), r.from("0:0:0:1::1"), r.from("127.0.0.1"), r.from("::ffff:127.0.0.1"), r.from("127.0.0.2"))
	for _, user := range []string{"medic", "engine"} {
		r.from("127.0.0.5").Vouch(user)
	}
	r.wait()
	wantOpen(t, "-", r.from("127.0.0.5"))
}

func TestOneUserCannotFillTheGate(t *testing.T) {
	r := newRig(func(l *Limits) { l.Connections, l.PerOwner = 4, 2 })
	var all []*Conn
	for range 4 {
		all = append(all, r.from("127.0.0.9"))
		all[len(all)-1].Vouch("stolen")
	}
	wantOpen(t, "xoooo", append(all, r.from("127.0.0.2"))...)
}

func TestWhoHoldsMostGoesWhenMemoryRunsOut(t *testing.T) {
	r := newRig(func(*Limits) {})
	registering, stranger, behind, radio := r.from("127.0.0.1"), r.from("127.0.0.2"), r.from("127.0.0.3"), r.from("127.0.0.4")
	behind.Vouch("medic")
	radio.Vouch("engine")
	_, _, _ = registering.Unsent(600), stranger.Unsent(300_000), behind.Unsent(700_000)
	for _, step := range []struct {
		bytes int
		want  string
	}{{1000, "oooo"}, {100_000, "oxoo"}, {400_000, "oxxo"}} {
		if err := radio.Unsent(step.bytes); err != nil {
			t.Fatal(err)
		}
		wantOpen(t, step.want, registering, stranger, behind, radio)
	}
}

// A proxy with an alert for thousands of radios holds far more than any one stranger.
func TestStrangersCannotCostAnAuthenticatedConnectionItsMemory(t *testing.T) {
	r := newRig(func(l *Limits) { l.Connections, l.PerSource, l.StrangersPerSource = 2000, 2000, 2000 })
	proxy := r.from("127.0.0.2")
	proxy.Vouch("proxy")
	for range 1500 {
		_ = r.from("127.0.0.9").Unsent(1000)
	}
	if err := proxy.Unsent(r.limits.Bytes / 4 * 3); err != nil {
		t.Fatal(err)
	}
	if held := r.Usage().Bytes; held > r.limits.Bytes {
		t.Errorf("%d bytes are held", held)
	}
}

func TestStalledHandshakesMakeRoom(t *testing.T) {
	r := newRig(func(l *Limits) { l.Handshakes = 2 })
	a, b, c, radio := r.from("127.0.0.9"), r.from("127.0.0.9"), r.from("127.0.0.9"), r.from("127.0.0.2")
	for _, conn := range []*Conn{a, b, c, radio} {
		_ = r.beginHandshake(conn)
	}
	wantOpen(t, "xoxo", a, b, c, radio)
}

func TestTheBooksBalance(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRig(func(l *Limits) {
			l.Connections, l.PerSource, l.StrangersPerSource, l.PerOwner, l.Handshakes, l.Bytes = 12, 6, 4, 2, 3, 5000
		})
		var open []*Conn
		for step := range 500 {
			if c := r.from(fmt.Sprint("127.0.0.", random.IntN(4))); c != nil {
				open = append(open, c)
			}
			switch c := open[random.IntN(len(open))]; random.IntN(5) {
			case 0:
				_ = c.Close()
			case 1:
				c.Vouch(fmt.Sprint("user", random.IntN(3)))
			case 2:
				_ = c.Unsent(random.IntN(3000))
			case 3:
				if c.removed == nil {
					_ = r.beginHandshake(c)
				}
			default:
				r.wait()
			}
			open = slices.DeleteFunc(open, func(c *Conn) bool { return c.Conn.(*socket).closed })
			if got, want := r.Usage(), tally(open); got != want || got.Connections > 12 || got.Handshakes > 3 || got.Bytes > 5000 {
				t.Fatalf("seed %d, step %d: the gate has %+v, the connections %+v", seed, step, got, want)
			}
		}
		for _, c := range open {
			_ = c.Close()
		}
		if left := len(r.perSource) + len(r.owned) + len(r.strangers.queues) + len(r.greetings.queues); left > 0 {
			t.Fatalf("seed %d: %d entries outlive their connections", seed, left)
		}
	}
}

func tally(open []*Conn) Usage {
	u := Usage{Connections: len(open), MaxConnections: 12}
	for _, c := range open {
		if u.Bytes += c.unsent; c.owner == "" {
			u.Strangers++
		}
		if c.greeting.element != nil {
			u.Handshakes++
		}
	}
	return u
}
