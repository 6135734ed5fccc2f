package login

import (
	"flag"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "2379") // the command line, parsed later, can choose another
	m.Run()
}

// mesh has the pods that live. A nil one is frozen.
type mesh map[pod.ID]*Guard

func newMesh(ids ...pod.ID) mesh {
	m := mesh{}
	for _, self := range ids {
		send := func(to pod.ID, message Message) {
			if m[to] != nil && to != self {
				m[to].Receive(self, message)
			}
		}
		m[self] = New(Config{
			Self: self, Now: time.Now, Send: send,
			Secret: func(id pod.ID) []byte {
				if _, lives := m[id]; lives {
					return []byte("secret of " + id)
				}
				return nil
			},
			Broadcast: func(message Message) {
				for to := range m {
					send(to, message)
				}
			},
		})
	}
	return m
}

func spend(g *Guard, nonce string, count int) bool {
	answer := make(chan bool, 1)
	fresh, known := g.Spend(&directory.Digest{Nonce: nonce, QOP: "auth", NC: fmt.Sprintf("%08x", count)}, func(fresh bool) { answer <- fresh })
	return known && fresh || !known && <-answer
}

func TestNonces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const source = "127.0.0.1:5060"
		m := newMesh("a", "b", "c")
		b, nonce, other := m["b"], m["a"].Issue("a", source), m["a"].Issue("c", source)
		check := func(what string, got, want bool) {
			if t.Helper(); got != want {
				t.Errorf("%s: got %t", what, got)
			}
		}
		check("at another pod", b.Valid(nonce, source), true)
		check("in the name of the pod that was asked", strings.HasPrefix(other, "c.") && b.Valid(other, source), true)
		check("from another source", b.Valid(nonce, "127.0.0.1:5061"), false)
		check("at XCAP", b.Valid(nonce, XCAP), false)
		check("with another issuer", b.Valid("b"+nonce[1:], source), false)
		check("a first use", spend(b, nonce, 2), true)
		check("a replay at the issuer", spend(m["a"], nonce, 2), false)
		check("a replay at a third pod", spend(m["c"], nonce, 2), false)
		check("a use that was overtaken", spend(m["c"], nonce, 1), true)
		m["c"] = nil
		check("with a frozen issuer", spend(b, other, 1), false)
		delete(m, "c")
		check("with a dead issuer", b.Valid(other, source), false)
		check("for a pod that has died meanwhile", b.Valid(b.Issue("c", source), source), true)
		time.Sleep(NonceLifetime + time.Second)
		check("an old one", b.Valid(nonce, source), false)
		b.mu.Lock()
		defer b.mu.Unlock()
		check("nothing waits", len(b.asking) == 0, true)
	})
}

func TestPodsShareFailures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, a := newMesh("a", "b"), from("ann", 1, 1)
		for range userAtSocket.burst {
			m["a"].Judge(a, func() bool { return false })
		}
		time.Sleep(2 * gatherFor)
		if proved, wait := m["b"].Judge(a, func() bool { return true }); proved || wait == 0 {
			t.Errorf("at the other pod proved is %t, and the wait %s", proved, wait)
		}
	})
}

// However small the memory, nothing is taken twice; with room, all that is unused and not far behind is taken.
func TestCounts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, now := counts{limit: rapid.SampledFrom([]int{1, 3, maxNonces}).Draw(t, "limit")}, noon
		var issued []time.Time
		taken, highest := map[[2]int]bool{}, map[int]int{}
		for range 200 {
			now = now.Add(time.Duration(rapid.IntRange(0, 10_000).Draw(t, "ms")) * time.Millisecond)
			nonce := max(len(issued)-rapid.IntRange(0, 8).Draw(t, "age"), 0)
			if nonce == len(issued) {
				issued = append(issued, now.Truncate(time.Second))
			}
			if now.Sub(issued[nonce]) > NonceLifetime {
				continue
			}
			count := rapid.IntRange(1, 2*reordering).Draw(t, "count")
			use := [2]int{nonce, count}
			switch fresh := c.spend(key(nonce), issued[nonce], count, now); {
			case fresh && taken[use]:
				t.Fatalf("%v was taken twice", use)
			case fresh:
				taken[use], highest[nonce] = true, max(highest[nonce], count)
			case c.limit == maxNonces && !taken[use] && highest[nonce]-count < reordering:
				t.Fatalf("%v was refused", use)
			}
			if n := len(c.used) + len(c.usedBefore); n > 2*c.limit {
				t.Fatalf("%d nonces are kept", n)
			}
		}
	})
}

func FuzzNonce(f *testing.F) {
	g := newMesh("a")["a"]
	for _, seed := range []string{"", "...", "a.zzzzzzzzzzzzz.x.y", "a.-1.x.y.z", g.Issue("a", "elsewhere")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, nonce string) {
		if g.Valid(nonce, XCAP) {
			t.Errorf("%q was never issued", nonce)
		}
	})
}
