package call

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestMain(m *testing.M) {
	// Defaults, which the command line overrides.
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "500")
	_ = flag.Set("rapid.steps", "80")
	os.Exit(m.Run())
}

// chaos draws what happens to a cluster.
type chaos struct {
	*cluster
	t      *rapid.T
	legs   int
	boots  int
	broken map[link]bool // messages were lost, so one end or the other is owed a PeerUp
}

func newChaos(t *rapid.T) *chaos {
	c := &chaos{t: t, broken: map[link]bool{}}
	c.cluster = newCluster(func(format string, args ...any) {
		t.Fatalf("%s\n%s", fmt.Sprintf(format, args...), podNames.Replace(c.log.String()))
	}, podA, podB, podC)
	return c
}

func (c *chaos) pod() *simPod { return c.pods[rapid.SampledFrom(c.ids).Draw(c.t, "pod")] }

func (c *chaos) link() link {
	from := c.pod().id
	return link{from, rapid.SampledFrom(withPod(c.ids, from, false)).Draw(c.t, "peer")}
}

func (c *chaos) participant(leg string) Participant {
	return Participant{
		Leg: leg, MCPTTID: leg, Queueing: true, Level: Level(rapid.IntRange(0, 2).Draw(c.t, "level")),
		HearsOverridden: rapid.Bool().Draw(c.t, "hears overridden"),
	}
}

func (c *chaos) join(role Role) {
	c.legs++
	c.pod().join(Join{Role: role, Participant: c.participant(fmt.Sprint("leg", c.legs)), ImplicitRequest: rapid.Bool().Draw(c.t, "implicit")})
}

func (c *chaos) withRadio(act func(p *simPod, leg string)) func(*rapid.T) {
	return func(t *rapid.T) {
		if p := c.pod(); len(p.radios) > 0 {
			act(p, rapid.SampledFrom(slices.Sorted(maps.Keys(p.radios))).Draw(t, "leg"))
		}
	}
}

// traffic is what happens to a call while its pods disagree and messages are late or lost, short of anybody leaving.
func (c *chaos) traffic() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"call":      func(*rapid.T) { c.join(Caller) },
		"member":    func(*rapid.T) { c.join(Member) },
		"request":   c.withRadio(func(p *simPod, leg string) { p.press(leg, mcpt.Request) }),
		"release":   c.withRadio(func(p *simPod, leg string) { p.press(leg, mcpt.Release) }),
		"upgrade":   c.withRadio(func(p *simPod, leg string) { p.upgrade(c.participant(leg)) }),
		"stabilize": func(*rapid.T) { c.stabilize() },
		"deliver": func(t *rapid.T) {
			for n := rapid.IntRange(1, 8).Draw(t, "messages"); n > 0 && len(c.ready()) > 0; n-- {
				c.deliver(rapid.SampledFrom(c.ready()).Draw(t, "link"))
			}
		},
		"suspect": func(*rapid.T) { l := c.link(); c.pods[l.from].down(l.to) },
		"cut":     func(*rapid.T) { l := c.link(); c.sever(l); c.broken[l] = true },
		"mend":    func(*rapid.T) { c.mend(c.link()) },
	}
}

// mend makes a link whole both ways. Only one end may notice.
func (c *chaos) mend(l link) {
	back := link{l.to, l.from}
	c.cut[l], c.cut[back], c.broken[l], c.broken[back] = false, false, false, false
	c.pods[l.from].up(l.to)
}

func (c *chaos) heal() {
	for _, from := range c.ids {
		for _, id := range c.pods[from].edge.live {
			if c.pods[id] == nil {
				c.pods[from].down(id)
			}
		}
		for _, to := range withPod(c.ids, from, false) {
			if l := (link{from, to}); c.broken[l] || !slices.Contains(c.pods[from].edge.live, to) {
				c.mend(l)
			}
		}
	}
}

func TestPodsConvergeOnOneOwnerAndOneHolder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := newChaos(t)
		t.Repeat(c.mayhem())
		c.converge()
		c.forget()
	})
}

func TestPodsConvergeFromDualFloor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := newChaos(t)
		at := rapid.SampledFrom([]string{"A", "B", "C"})
		c.command("running", []string{at.Draw(t, "first"), "first", at.Draw(t, "listener"), "listener"})
		c.command("member", []string{at.Draw(t, "dispatcher"), "dispatcher", "hears-overridden"})
		c.stabilize()
		c.command("call", []string{at.Draw(t, "second"), "second", "implicit", "emergency"})
		t.Repeat(c.mayhem())
		c.converge()
		c.forget()
	})
}

func TestPodsConvergeOnAPrivateCallOfTwo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := newChaos(t)
		c.private = Private{On: true, Duplex: rapid.Bool().Draw(t, "duplex")}
		c.settings.MaxDuration = rapid.SampledFrom([]time.Duration{0, 20 * time.Second}).Draw(t, "max duration")
		c.join(Caller)
		actions := c.mayhem()
		delete(actions, "call")
		t.Repeat(actions)
		if _, legs := c.converge(); legs > 2 {
			c.fatalf("%d legs are in a private call", legs)
		}
		c.forget()
	})
}

// mayhem adds to traffic that legs and pods come and go.
func (c *chaos) mayhem() map[string]func(*rapid.T) {
	actions := c.traffic()
	actions["leave"] = c.withRadio(func(p *simPod, leg string) { p.leave(leg) })
	actions["invited"] = func(*rapid.T) { c.pod().do(func(e *edge) { e.setInviting(false) }) }
	actions["wait"] = func(t *rapid.T) {
		c.wait(rapid.SampledFrom([]time.Duration{300, 1100, 6000, 31000}).Draw(t, "ms")*time.Millisecond, func() {})
	}
	actions["adopt"] = c.withRadio(func(p *simPod, leg string) {
		if adopter := c.pod(); adopter != p {
			p.handOver(leg, "")
			adopter.join(Join{Role: Member, Participant: c.participant(leg)})
		}
	})
	actions["replace"] = func(*rapid.T) {
		c.kill(c.pod().id)
		c.boots++
		c.add(named(fmt.Sprint("N", c.boots)), nil)
	}
	return actions
}

func (c *chaos) converge() (holder string, legs int) {
	c.heal()
	c.wait(2*claimWait+adoptionGrace, c.stabilize)
	return c.checkAgreement()
}

func (c *chaos) forget() {
	c.wait(10*time.Minute, c.stabilize)
	for id, p := range c.pods {
		if !p.edge.idle() || len(p.radios) > 0 || p.started != nil {
			c.fatalf("%s has not forgotten a call that was silent for ten minutes", id)
		}
	}
}

func TestWrongSuspicionDropsNoLegAndKeepsTheTalker(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := newChaos(t)
		c.command("running", []string{rapid.SampledFrom([]string{"A", "B", "C"}).Draw(t, "talker at"), "talker", "A", "a", "B", "b", "C", "c"})
		actions := c.traffic()
		maps.DeleteFunc(actions, func(name string, _ func(*rapid.T)) bool {
			return !slices.Contains([]string{"stabilize", "deliver", "suspect", "cut", "mend"}, name)
		})
		talk := func() {
			for _, id := range c.ids {
				c.pods[id].speak("talker")
			}
		}
		actions["wait"] = func(*rapid.T) {
			if talk(); c.now.Sub(epoch) < 2*time.Second {
				c.wait(claimWait, func() {})
			}
		}
		t.Repeat(actions)
		c.heal()
		c.wait(claimWait, func() { talk(); c.stabilize() })
		if holder, legs := c.checkAgreement(); holder != "talker" || legs != 4 {
			c.fatalf("%q holds the floor, among %d legs", holder, legs)
		}
	})
}

// checkAgreement demands one owner, whose participants are exactly the pods' legs, and one holder.
func (c *chaos) checkAgreement() (holder string, legs int) {
	var o *owner
	for _, id := range c.ids {
		if p := c.pods[id]; p.edge.owner != nil {
			if o != nil {
				c.fatalf("two owners: %v and %v", o.term, p.edge.term)
			}
			o = p.edge.owner
		}
	}
	for id, p := range c.pods {
		switch {
		case o == nil && (p.started != nil || len(p.radios) > 0):
			c.fatalf("%s has a call or legs, and there is no owner", id)
		case o != nil && (p.started == nil || p.started.ID != o.claim.Session.ID || p.edge.term != o.term):
			c.fatalf("%s follows %v, not the owner %v", id, p.edge.term, o.term)
		}
		for leg, r := range p.radios {
			legs++
			c.checkLeg(o, p, leg, r)
		}
	}
	if o == nil {
		return "", 0
	}
	if len(o.members) != legs {
		c.fatalf("the owner has %v, and the pods %d legs", slices.Sorted(maps.Keys(o.members)), legs)
	}
	return o.floor.Holder(), legs
}

func (c *chaos) checkLeg(o *owner, p *simPod, leg string, r *simRadio) {
	holder := o.floor.Holder()
	others := withPod(slices.Collect(maps.Keys(o.legsAt)), p.id, false)
	slices.Sort(others)
	switch {
	case !o.heldBy(p.id, leg):
		c.fatalf("the owner does not have %s at %s", leg, p.id)
	case r.awaits && len(o.members) > 1:
		c.fatalf("%s has had no answer", leg)
	case !r.admitted:
	case r.permitted && leg != holder && leg != o.floor.Overridden():
		c.fatalf("%s believes it may talk while %q holds the floor", leg, holder)
	case p.relay.grant.Overridden != o.floor.Overridden():
		c.fatalf("%s relays %q as overridden, want %q", p.id, p.relay.grant.Overridden, o.floor.Overridden())
	case p.relay.grant.Holder != holder || !p.relay.legs[leg] || !slices.Equal[[]pod.ID](p.relay.others, others):
		c.fatalf("%s relays %q to %v and %v; want %q to %v and %s", p.id, p.relay.grant.Holder, p.relay.others, p.relay.legs, holder, others, leg)
	}
}
