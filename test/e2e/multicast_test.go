package e2e

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt/tsharktest"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestMulticast has a system of three dataplanes, which restarts what dies. Its stories take turns.
func TestMulticast(t *testing.T) {
	t.Parallel()
	own := ownSite(t, system.Options{Dataplanes: len(threePods)})
	for _, turn := range []struct {
		name string
		tell func(*story)
	}{
		{"bearers are announced and withdrawn", bearersAreAnnouncedAndWithdrawn},
		{"bad bearers are refused", badBearersAreRefused},
		{"a call goes once on each bearer", callGoesOnceOnEachBearer},
		{"a radio that moves misses nothing", radioThatMovesMissesNothing},
		{"an emergency takes a full bearer", emergencyTakesAFullBearer},
		{"dual floor", dualFloorOnABearer},
		{"broadcast", broadcastOnABearer},
		{"regroup in emergency", regroupOnABearer},
		{"a protected group stays off the bearers", protectedGroupStaysOffTheBearers},
		{"a gateway that cannot be sent to", unreachableGatewayMeansUnicast},
		{"leader drained", fault{"drained", syscall.SIGTERM}.strikesTheLeader},
		{"leader frozen", fault{"frozen", syscall.SIGSTOP}.strikesTheLeader},
		{"leader killed", fault{"killed", syscall.SIGKILL}.strikesTheLeader},
		{"in doubt, unicast", inDoubtUnicast},
	} {
		t.Run(turn.name, func(t *testing.T) { turn.tell(own.story(t)) })
	}
}

type bearerStatus = v1alpha1.MulticastBearerStatus

func (s *story) showsBearers(want ...bearerStatus) {
	s.Helper()
	resource[v1alpha1.MCPTTSystemStatus]{s, "MCPTTSystem", "mcptt-system", "default"}.shows(fmt.Sprint(want), func(status v1alpha1.MCPTTSystemStatus) bool {
		return reflect.DeepEqual(cmp.Or(status.Multicast, &v1alpha1.MulticastStatus{}).Bearers, want)
	})
}

func (g *group) onBearer(listeners int32) []v1alpha1.MulticastCall {
	return []v1alpha1.MulticastCall{{Group: g.ref(), Listeners: listeners}}
}

// copies counts the packets of voice that some pods have sent by unicast.
func (s *story) copies(pods ...pod) (sum int) {
	s.Helper()
	for _, p := range pods {
		process, err := s.site.Process(string(p))
		s.must(err)
		value, err := process.Metric(s.soon(), "mcptt_media_sent_total", map[string]string{"kind": "voice"})
		s.must(err)
		sum += int(value)
	}
	return sum
}

// heardInOrder is the radio's frames of some speech, as a jitter buffer would sort them.
func (h *handset) heardInOrder(words speech) (frames []amr.Frame) {
	packets := slices.DeleteFunc(h.call.Packets(), func(p radio.Packet) bool { return !words.has(p.Frames[0]) })
	slices.SortStableFunc(packets, func(a, b radio.Packet) int { return int(int16(a.Sequence - b.Sequence)) })
	for _, p := range packets {
		frames = append(frames, p.Frames...)
	}
	return frames
}

// missedNothingOf wants a burst that goes on to have come whole, and no frame twice.
func (h *handset) missedNothingOf(b burst) {
	h.s.Helper()
	h.hearsMoreOf(b)
	testkit.Eventually(h.s, h.name+" has every frame once", func() error {
		for i, frame := range h.heardInOrder(b.speech) {
			if !radio.SameFrame(frame, b.speech[i]) {
				return fmt.Errorf("frame %d is missing, or the one before it came twice", i)
			}
		}
		return nil
	})
}

func (h *handset) hearsByUnicast(b burst) {
	h.s.Helper()
	h.hearsMoreOf(b)
	testkit.Eventually(h.s, h.name+" hears by unicast", func() error {
		if packets := h.call.Packets(); packets[len(packets)-1].Multicast {
			return fmt.Errorf("%d packets have come", len(packets))
		}
		return nil
	})
}

func (h *handset) hearsOnBearer() {
	h.s.Helper()
	before := len(h.call.Packets())
	testkit.Eventually(h.s, h.name+" hears on the bearer", func() error {
		if !slices.ContainsFunc(h.call.Packets()[before:], func(p radio.Packet) bool { return p.Multicast }) {
			return fmt.Errorf("%d packets had come before", before)
		}
		return nil
	})
}

// opensFloor makes the call's first grant, for which it is mapped.
func (h *handset) opensFloor(listeners ...*handset) {
	h.s.Helper()
	h.s.must(h.call.TakeFloor(h.s.soon()))
	h.releasesFloor()
	leaveUnicast(listeners...)
}

func bearersAreAnnouncedAndWithdrawn(s *story) {
	north := s.group("north", "members: [{user: ann}]")
	ann, bob := s.onAir("ann", podA, north, receivingIn()), s.switchOn("bob", podB)
	ann.gets(radio.Is(radio.Configured))
	ann.catchesUp()
	ann.neverGot(radio.Is(radio.Announced))

	open, restricted := s.gateway(1), s.gateway(2)
	s.setsBearers(open.spec("serviceAreas: [1, 65535]"), restricted.spec("qci: 66", "port: 6000", "groups: ["+north.ref()+", no/such]"))
	ann.gets(radio.Is(radio.Listening))
	bob.gets(radio.Is(radio.Announced))
	known := func(h *handset) (lines []string) {
		for _, b := range h.Bearers() {
			lines = append(lines, fmt.Sprint(b.TMGI, " ", b.QCI, " ", b.ServiceAreas, " ", b.General))
		}
		return lines
	}
	want := []string{"00000100f110 65 [1 65535] 233.252.0.1:5000", "00000200f110 66 [2] [ff01::db8:0:2]:6000"}
	equal(s, "Ann's bearers", known(ann), want)
	equal(s, "the bearers of Bob, who is no member", known(bob), want[:1])
	s.showsBearers(bearerStatus{Name: open.name, Listeners: 1}, bearerStatus{Name: restricted.name, Listeners: 1, UnknownGroups: []string{"no/such"}})
	ann.gotOnce(radio.Is(radio.Announced))

	var most []string // the largest announcement still fits a datagram
	for n := range uint16(16) {
		areas := make([]string, 32)
		for i := range areas {
			areas[i] = fmt.Sprint(i)
		}
		most = append(most, s.gateway(10+n).spec("serviceAreas: ["+strings.Join(areas, ", ")+"]"))
	}
	s.setsBearers(most...)
	bob.gets(radio.Is(radio.Announced))
	equal(s, "the number of Bob's bearers", len(bob.Bearers()), 16)

	s.setsBearers()
	bob.gets(radio.Is(radio.Announced))
	equal(s, "Bob's bearers", known(bob), nil)
	s.showsBearers()
	equal(s, "packets without a call", len(open.raw())+len(restricted.raw()), 0)
}

func badBearersAreRefused(s *story) {
	first, second := s.gateway(1).spec(), s.gateway(2).spec()
	edit := func(spec, from, to string) string { return strings.Replace(spec, from, to, 1) }
	for bearers, want := range map[string]string{
		edit(first, "00000100F110", "00001"):                               "6 or 12 hexadecimal digits",
		edit(first, "233.252.0.1", "127.0.0.1"):                            "must be a multicast address",
		edit(first, "127.0.0.1", "localhost"):                              "must be a unicast IP address",
		edit(first, "[1]", "[65536]"):                                      "less than or equal to 65535",
		edit(first, "[1]", "[1], port: 5001"):                              "multiple of 2",
		edit(second, `source: "::1"`, "calls: 1"):                          "same IP version",
		first + ", " + edit(second, "00000200F110", "00000100f110"):        "a tmgi of its own",
		second + ", " + edit(edit(second, "r-2", "r-3"), "0200F", "0300F"): "a multicast address of its own",
	} {
		_, err := resource[v1alpha1.Observed]{s, "MCPTTSystem", "mcptt-system", "default"}.submit("multicast: {bearers: [" + bearers + "]}")
		if err == nil || !strings.Contains(err.Error(), want) {
			s.Errorf("%s: got %v, want %q", bearers, err, want)
		}
	}
}

func callGoesOnceOnEachBearer(s *story) {
	east, west := s.gateway(1), s.gateway(2)
	s.setsBearers(east.spec(), west.spec())
	north := s.group("north", everybody)
	ann, bob, cat, dan := east.listener("ann", podA, north), east.listener("bob", podB, north), east.listener("cat", podC, north), west.listener("dan", podB, north)
	eve := s.onAir("eve", podC, north)
	ann.callsWith(north, radio.CallOptions{OctetAligned: true, PayloadType: 110}, bob, cat, dan, eve)
	equal(s, "packets before the first grant", len(east.raw()), 0)
	ann.opensFloor(ann, bob, cat, dan)
	s.showsBearers(bearerStatus{Name: east.name, Listeners: 3, Calls: north.onBearer(3)}, bearerStatus{Name: west.name, Listeners: 1, Calls: north.onBearer(1)})

	// Unicast overlaps the bearer until every pod has said that it sends there, which no radio can see.
	var anns, eves speech
	testkit.Eventually(s, "the unicast copies are for Eve alone", func() error {
		before := s.copies(threePods...)
		words := ann.says(bob, cat, dan, eve)
		anns, eves = append(anns, words...), append(eves, eve.says(ann, bob, cat, dan)...)
		if n := s.copies(threePods...) - before; n != len(words) {
			return fmt.Errorf("there were %d for %d frames", n, len(words))
		}
		return nil
	})
	ann.heardNoneOf(anns)
	ann.neverGot(radio.TakenBy(ann.ID()))
	for _, h := range []*handset{bob, cat, dan} {
		h.gets(radio.TakenBy(eve.ID()).OnBearer())
		h.gets(radio.Floor(mcpt.Idle).OnBearer())
	}
	for _, g := range []*gateway{east, west} {
		g.carriedOnce(slices.Concat(anns, eves))
		g.said(2, mcpt.MapGroup, north)
	}

	s.group("north", "members: [{user: ann}, {user: cat}, {user: dan}, {user: eve}]")
	bob.isReleased()
	bob.heardNoneOf(ann.says(cat, dan))

	endCall(ann, cat, dan, eve)
	s.showsBearers(bearerStatus{Name: east.name, Listeners: 3}, bearerStatus{Name: west.name, Listeners: 1})
	east.said(1, mcpt.UnmapGroup, north)
	west.said(1, mcpt.UnmapGroup, north)
	s.Run("tshark", func(t *testing.T) {
		lines := tsharktest.Fields(t, slices.Concat(east.raw(), west.raw()), []string{"udp.port==5000,rtcp", "udp.port==5004,rtp", "udp.port==5006,rtcp"},
			"ip.dst", "ipv6.dst", "udp.dstport", "udp.checksum.status", "ip.dsfield.dscp", "ipv6.tclass.dscp", "rtp.p_type", "rtcp.app.name", "rtcp.app.subtype")
		var want []string
		for _, g := range []*gateway{east, west} {
			for _, line := range []string{"5000 1 40 MCMC 0", "5004 1 40 96", "5006 1 40 MCMC 1", "5006 1 40 MCPT 2", "5006 1 40 MCPT 5"} {
				want = append(want, g.address+" "+line)
			}
		}
		if slices.Sort(lines); !slices.Equal(slices.Compact(lines), want) {
			t.Errorf("tshark reads\n%q, want\n%q", lines, want)
		}
	})
}

func radioThatMovesMissesNothing(s *story) {
	east, west := s.gateway(1), s.gateway(2)
	s.setsBearers(east.spec(), west.spec())
	north := s.group("north", everybody)
	ann, bob, cat := s.onAir("ann", podA, north), east.listener("bob", podB, north), east.listener("cat", podA, north)
	ann.calls(north, bob, cat)
	words := ann.keepsTalking()
	leaveUnicast(bob, cat)
	east.carriesAlone(words)
	east.loses(cat) // she finds out only when Map Group To Bearer stays away

	east.loses(bob)
	lost := east.framesOf(words.speech)
	testkit.Eventually(s, "Bob has missed something", func() error {
		if east.framesOf(words.speech) < lost+5 {
			return fmt.Errorf("the bearer has carried %d frames", lost)
		}
		return nil
	})
	s.must(bob.LeaveCoverage())
	bob.hearsByUnicast(words)
	bob.missedNothingOf(words)

	west.reaches(bob)
	s.must(bob.EnterCoverage(west.area))
	leaveUnicast(bob)
	bob.hearsOnBearer() // on unicast, a move may cost a frame
	bob.movesInCallTo(podC)
	bob.missedNothingOf(words)

	cat.getsInCall(radio.Is(radio.NotListening))
	cat.missedNothingOf(words)

	s.setsBearers()
	bob.hearsByUnicast(words)
	bob.missedNothingOf(words)
	ann.releasesFloor()
}

func emergencyTakesAFullBearer(s *story) {
	g := s.gateway(1)
	s.setsBearers(g.spec("calls: 1"))
	north, south := s.group("north", everybody), s.group("south", everybody)
	ann, bob, cat, dan := s.onAir("ann", podA, north), g.listener("bob", podB, north), s.onAir("cat", podC, south), g.listener("dan", podA, south)
	ann.calls(north, bob)
	routine := ann.keepsTalking()
	leaveUnicast(bob)
	g.carriesAlone(routine)
	cat.calls(south, dan)
	equal(s, "frames of a second call on a full bearer", g.framesOf(cat.says(dan)), 0)

	isIn := func(state string) radio.Match {
		return radio.Is(radio.GroupState).In(south.id).And(func(e radio.Event) bool { return e.Text == state })
	}
	cat.upgrades(radio.Upgrade{RequestFloor: true})
	urgent := cat.keepsTalking()
	dan.gets(isIn("emergency").From(cat.ID()))
	leaveUnicast(dan)
	dan.missedNothingOf(urgent)
	bob.hearsByUnicast(routine)
	bob.missedNothingOf(routine)
	bob.heardNoneOf(urgent.speech)
	dan.heardNoneOf(routine.speech)
	g.said(1, mcpt.UnmapGroup, north) // a busy leader leaves out the repeats that are overdue
	cat.alerts(south, dan)

	cat.releasesFloor()
	cat.cancels(south, radio.Cancellation{Alert: true, Emergency: true})
	dan.gets(isIn("normal").From(cat.ID()))
	cat.upgrades(radio.Upgrade{ImminentPeril: true})
	dan.gets(isIn("imminent-peril").From(cat.ID()))
	cat.cancels(south, radio.Cancellation{ImminentPeril: true})
	dan.gets(isIn("normal"))
	equal(s, "the notifications", len(g.said(4, mcpt.GroupNotify, south)), 4)
	ann.releasesFloor()
}

func dualFloorOnABearer(s *story) {
	g := s.gateway(1)
	s.setsBearers(g.spec())
	north := s.group("north", "members: [{user: control, hearsOverridden: true}, {selector: {}}]")
	ann, bob, cat, control := g.listener("ann", podA, north), g.listener("bob", podB, north), g.listener("cat", podC, north), g.listener("control", podC, north)
	ann.calls(north, bob, cat, control)
	overridden := bob.keepsTalking()
	leaveUnicast(ann, bob, cat, control)
	g.carriesAlone(overridden)

	ann.upgrades(radio.Upgrade{RequestFloor: true})
	ann.gets(radio.Floor(mcpt.Granted).DualFloor(true))
	override := ann.keepsTalking(bob, cat, control)
	cat.gets(radio.TakenBy(ann.ID()).DualFloor(true).OnBearer())
	carried := g.framesOf(overridden.speech)
	control.hearsMoreOf(overridden)
	control.hearsMoreOf(overridden)
	equal(s, "the overridden talker's frames on the bearer", g.framesOf(overridden.speech), carried)
	ann.heardNoneOf(override.speech)

	ann.releasesFloor()
	cat.hearsMoreOf(overridden)
	equal(s, "Bob still has the floor", bob.call.Status().HasFloor, true)
	bob.releasesFloor()
}

func broadcastOnABearer(s *story) {
	g := s.gateway(1)
	s.setsBearers(g.spec())
	s.user("ann")
	north := s.group("north", everybody, "owner: ann")
	ann, bob := s.onAir("ann", podA, north), g.listener("bob", podB, north)
	ann.callsWith(north, radio.CallOptions{Broadcast: true, RequestFloor: true}, bob)
	words := ann.keepsTalking()
	leaveUnicast(bob)
	g.carriesAlone(words)
	bob.missedNothingOf(words)
	bob.hearsOnBearer()
	ann.hangsUp()
	g.said(1, mcpt.UnmapGroup, north)
}

func regroupOnABearer(s *story) {
	g := s.gateway(1)
	s.setsBearers(g.spec())
	red, blue := s.group("red", "members: [{user: ann}]"), s.group("blue", "members: [{user: bob}]")
	ann, bob := s.onAir("ann", podA, red), g.listener("bob", podB, blue)
	s.refused(ann.triesToCall(red, emergencyCall), 480, noCode) // the emergency stands, though nobody answers

	fire := s.group("fire", "groups: [red, blue]")
	equal(s, "who began the regroup's emergency", g.said(1, mcpt.GroupNotify, fire)[0].ChangedBy, ann.ID())
	ann.calls(fire, bob)
	ann.opensFloor(bob)
	g.carriedOnce(ann.says(bob))
	ann.cancels(fire, theEmergency)
	equal(s, "the regroup's state", g.said(2, mcpt.GroupNotify, fire)[1].Status, mcpt.StatusNormal)
}

// unreachableGatewayMeansUnicast has an IPv6 gateway, and pods with only IPv4.
func unreachableGatewayMeansUnicast(s *story) {
	good, bad := s.gateway(1), s.gateway(3)
	s.setsBearers(good.spec(), strings.Replace(bad.spec("source: 127.0.0.1"), "address: 127.0.0.1", `address: "::1"`, 1))
	north := s.group("north", everybody)
	ann, bob, cat := s.onAir("ann", podA, north), good.listener("bob", podB, north), bad.listener("cat", podB, north)
	ann.calls(north, bob, cat)
	words := ann.keepsTalking()
	leaveUnicast(bob)
	testkit.Eventually(s, "the listeners' pod knows that the talker's sends on one bearer only", func() error {
		failed, inUse := s.metric(podA, "mcptt_multicast_unreachable_gateways"), s.metric(podB, "mcptt_multicast_subchannels")
		if failed != 1 || inUse != 1 {
			return fmt.Errorf("%v gateways are unreachable, and %v subchannels in use", failed, inUse)
		}
		return nil
	})
	bob.missedNothingOf(words)
	cat.missedNothingOf(words)
	ann.releasesFloor()
}

// strikesTheLeader takes away the pod that shares out the bearers, which is also a listener's edge.
func (f fault) strikesTheLeader(s *story) {
	g := s.gateway(1)
	s.setsBearers(g.spec())
	var pods []pod // the leader first
	testkit.Eventually(s, "one pod leads", func() error {
		leaders := slices.DeleteFunc(slices.Clone(threePods), func(p pod) bool { return s.metric(p, "mcptt_multicast_leader") == 0 })
		if len(leaders) != 1 {
			return fmt.Errorf("the leaders are %v", leaders)
		}
		first := slices.Index(threePods, leaders[0])
		pods = slices.Concat(threePods[first:], threePods[:first])
		return nil
	})
	north := s.group("north", everybody)
	struck, talker, listener := g.listener("ann", pods[0], north), s.onAir("bob", pods[1], north), g.listener("cat", pods[2], north)
	talker.calls(north, struck, listener)
	words := talker.keepsTalking()
	leaveUnicast(struck, listener)
	s.showsBearers(bearerStatus{Name: g.name, Listeners: 2, Calls: north.onBearer(2)})

	heal := f.strike(s, pods[0])
	struck.isAdopted()
	maps := g.said(len(g.said(1, mcpt.MapGroup, north))+1, mcpt.MapGroup, north)
	equal(s, "the successor's mapping", maps[len(maps)-1], maps[0])
	struck.missedNothingOf(words)
	listener.missedNothingOf(words)
	talker.releasesFloor()

	heal()
	testkit.Eventually(s, "the reports still hold, and nobody is on unicast", func() error {
		before := s.copies(threePods...)
		g.carriedOnce(talker.says(struck, listener))
		if n := s.copies(threePods...) - before; n > 0 {
			return fmt.Errorf("%d copies were sent", n)
		}
		return nil
	})
	talker.upgrades(radio.Upgrade{})
	struck.gets(radio.Is(radio.GroupState).From(talker.ID()))
}

// inDoubtUnicast leaves the pods with no way to tell whether the one that is silent still sends to the gateway.
func inDoubtUnicast(s *story) {
	g := s.gateway(1)
	s.setsBearers(g.spec())
	north := s.group("north", everybody)
	ann, bob := s.onAir("ann", podA, north), g.listener("bob", podB, north)
	ann.calls(north, bob)
	words := ann.keepsTalking()
	leaveUnicast(bob)

	s.must(s.site.SignalAll(syscall.SIGSTOP, "store-0", string(podC)))
	s.Cleanup(func() { _ = s.site.SignalAll(syscall.SIGCONT, "store-0", string(podC)) })
	bob.getsInCall(radio.Is(radio.NotListening))
	bob.hearsByUnicast(words)
	s.must(s.site.SignalAll(syscall.SIGCONT, "store-0", string(podC)))
	leaveUnicast(bob)
	bob.missedNothingOf(words)
	ann.releasesFloor()
}
