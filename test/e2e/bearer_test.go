package e2e

import (
	"fmt"
	"maps"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/pcf"
)

// bearer is what the network is asked for at one level.
type bearer struct{ resourcePriority, dscp uint8 }

// network is a story that watches what three members' legs ask of the network.
type network struct {
	*story
	normal, peril, emergency bearer
	pcf                      *pcf.PCF // nil if there is none
	north                    *group
	ann, bob, cat            *handset
	// A policy function knows a radio by its address, so each has its own.
	addresses map[*handset]string
}

func (s *story) network(normal, peril, emergency bearer) *network {
	s.Helper()
	if runtime.GOOS != "linux" {
		s.Skip("only Linux tells a radio the DSCP, and has many loopback addresses")
	}
	n := &network{story: s, normal: normal, peril: peril, emergency: emergency, north: s.group("north", everybody), addresses: map[*handset]string{}}
	onAir := func(name string, at pod, address string) *handset {
		h := s.onAir(name, at, n.north, func(c *radio.Config) { c.ReadDSCP, c.LocalIP = true, netip.MustParseAddr(address) })
		n.addresses[h] = address
		return h
	}
	n.ann, n.bob, n.cat = onAir("ann", podA, "127.0.0.11"), onAir("bob", podB, "127.0.0.12"), onAir("cat", podB, "127.0.0.13")
	return n
}

func (s *story) withDefaultBearers() *network {
	return s.network(bearer{0, 40}, bearer{8, 44}, bearer{15, 46})
}

// withPolicyFunction needs a system of its own. The story fails if a request breaks the API's schema.
func (s *story) withPolicyFunction() *network {
	s.Helper()
	policyFunction := pcf.Start(s)
	s.setsSystem(fmt.Sprintf("policyFunction: {url: %q}", policyFunction.URL()), "bearers: {normal: {resourcePriority: 2, dscp: 10}, "+
		"imminentPeril: {resourcePriority: 9, dscp: 26}, emergency: {resourcePriority: 14, dscp: 34}}")
	n := s.network(bearer{2, 10}, bearer{9, 26}, bearer{14, 34})
	n.pcf = policyFunction
	return n
}

// gives wants these bearers for Ann, Bob and Cat: in SIP, on the packets that they get, and at the policy function.
func (n *network) gives(ann, bob, cat bearer) {
	n.Helper()
	want := map[*handset]bearer{n.ann: ann, n.bob: bob, n.cat: cat}
	n.signalsAndMarks(want)
	n.hasSessions(want)
}

func (n *network) givesAll(b bearer) {
	n.Helper()
	n.gives(b, b, b)
}

func (n *network) signalsAndMarks(want map[*handset]bearer) {
	n.Helper()
	for h, b := range want {
		testkit.Eventually(n, fmt.Sprint(h.name, " has the Resource-Priority ", b.resourcePriority), func() error {
			if got := h.call.Status().ResourcePriority; got != fmt.Sprint("mcpttp.", b.resourcePriority) {
				return fmt.Errorf("it is %q", got)
			}
			return nil
		})
	}
	n.ann.says(n.bob, n.cat)
	n.bob.says(n.ann, n.cat)
	for h, b := range want {
		packets := h.call.Packets()
		equal(n.story, "the DSCP of the speech to "+h.name, packets[len(packets)-1].DSCP, b.dscp)
	}
}

// hasSessions waits until the policy function, if there is one, has one app session for each of exactly these radios.
func (n *network) hasSessions(want map[*handset]bearer) {
	n.Helper()
	if n.pcf == nil {
		return
	}
	testkit.Eventually(n, "the policy function has the bearers", func() error {
		sessions := n.pcf.Sessions()
		if len(sessions) != len(want) {
			return fmt.Errorf("it has %+v", sessions)
		}
		for h, b := range want {
			if !slices.ContainsFunc(sessions, func(session pcf.Session) bool { return n.isFor(session, h, b) }) {
				return fmt.Errorf("none is for %s with %+v in %+v", h.name, b, sessions)
			}
		}
		return nil
	})
}

func (n *network) isFor(session pcf.Session, h *handset, b bearer) bool {
	priority, server := fmt.Sprint("PRIO_", b.resourcePriority+1), h.call.Status().Remote.Audio.Addr
	speech := fmt.Sprintf("from %s %d to %s ", server.Addr(), server.Port(), n.addresses[h])
	return session.UE() == n.addresses[h] && session.ResPrio == priority &&
		slices.ContainsFunc(session.Flows(), func(flow string) bool { return strings.Contains(flow, speech) }) &&
		!slices.ContainsFunc(slices.Collect(maps.Values(session.MedComponents)), func(c pcf.Component) bool { return c.ResPrio != priority })
}

func (n *network) endsTheCall() {
	n.Helper()
	endCall(n.ann, n.bob, n.cat)
	n.hasSessions(nil)
}

func TestBearersFollowTheCondition(t *testing.T) {
	newStory(t).withDefaultBearers().followsTheCondition()
}

func (n *network) followsTheCondition() {
	n.ann.calls(n.north, n.bob, n.cat)
	n.givesAll(n.normal)
	n.bob.upgrades(radio.Upgrade{ImminentPeril: true})
	n.givesAll(n.peril)
	n.must(n.bob.call.CancelImminentPeril(n.soon()))
	n.givesAll(n.normal)
	n.ann.upgrades(radio.Upgrade{})
	n.givesAll(n.emergency)

	// The next call begins at the group's level.
	n.endsTheCall()
	n.cat.calls(n.north, n.ann, n.bob)
	n.givesAll(n.emergency)
	n.must(n.ann.call.CancelEmergency(n.soon(), radio.Cancellation{}))
	n.givesAll(n.normal)
	n.endsTheCall()
}

func TestBearerFollowsTheUsersOwnState(t *testing.T) {
	newStory(t).withDefaultBearers().followsTheUser()
}

func (n *network) followsTheUser() {
	n.ann.calls(n.north, n.bob, n.cat)
	n.givesAll(n.normal)
	n.bob.alerts(n.north, n.ann, n.cat)
	n.bob.gets(reinvited)
	n.gives(n.normal, n.emergency, n.normal)
	equal(n.story, "the level of Bob's call", n.bob.call.Status().Level, radio.Normal)

	// His bearer moves with him.
	n.bob.movesInCallTo(podA)
	n.gives(n.normal, n.emergency, n.normal)

	n.bob.cancels(n.north, ownAlert)
	n.givesAll(n.normal)
	n.ann.neverGot(reinvited)
	n.cat.neverGot(reinvited)
	n.endsTheCall()
}

// delaysNoCall has a call start, become an emergency call and carry speech before the policy function has answered anything.
func (n *network) delaysNoCall(disable func(*pcf.PCF)) {
	disable(n.pcf)
	n.ann.calls(n.north, n.bob, n.cat)
	n.bob.upgrades(radio.Upgrade{})
	want := map[*handset]bearer{n.ann: n.emergency, n.bob: n.emergency, n.cat: n.emergency}
	n.signalsAndMarks(want)
	equal(n.story, "app sessions", len(n.pcf.Sessions()), 0)

	n.pcf.Recover()
	n.hasSessions(want)
	n.endsTheCall()
}
