package e2e

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const podC pod = "dataplane-2"

var threePods = []pod{podA, podB, podC}

// TestFaults has a system of three dataplanes and three store members, which restarts what dies. Its stories take turns.
func TestFaults(t *testing.T) {
	t.Parallel()
	own := ownSite(t, system.Options{Dataplanes: len(threePods), StoreMembers: 3})
	for _, f := range []fault{{"killed", syscall.SIGKILL}, {"frozen", syscall.SIGSTOP}, {"drained", syscall.SIGTERM}} {
		t.Run("owner "+f.name, func(t *testing.T) { f.strikesTheOwner(own.story(t)) })
		t.Run("talker's edge "+f.name, func(t *testing.T) { f.strikesTheTalkersEdge(own.story(t)) })
	}
	t.Run("crowd through a revocation and a kill", func(t *testing.T) { fault{signal: syscall.SIGKILL}.crowdIsCopiedTo(own.story(t)) })
	t.Run("frozen edge takes back a radio that nobody else can reach", func(t *testing.T) { frozenEdgeTakesBack(own.story(t)) })
	t.Run("cancel that lay in a frozen pod", func(t *testing.T) { staleCancel(own.story(t)) })
	t.Run("logged off while its edge was frozen", func(t *testing.T) { loggedOffMeanwhile(own.story(t)) })
	t.Run("drain waits for a ringing call", func(t *testing.T) { drainWaitsForARingingCall(own.story(t)) })
	t.Run("every kind of call outlives a pod", func(t *testing.T) { everyKindOfCallOutlivesAPod(own.story(t)) })
	t.Run("documents outlive their edge", func(t *testing.T) { documentsOutliveTheirEdge(own.story(t)) })
	t.Run("one store member killed", func(t *testing.T) { storeMemberKilled(own.story(t)) })
	t.Run("store without quorum", func(t *testing.T) { serviceGoesOnWithout(own.story(t), "store-0", "store-1") })
	t.Run("operator and API server down", func(t *testing.T) { serviceGoesOnWithout(own.story(t), "operator", "apiserver") })
}

type fault struct {
	name   string
	signal syscall.Signal
}

// strike gives a function that waits until the pod, or its successor, serves again.
func (f fault) strike(s *story, p pod) (heal func()) {
	s.Helper()
	before, err := s.site.Process(string(p))
	s.must(err)
	s.must(s.site.Signal(string(p), f.signal))
	heal = func() {
		s.Helper()
		if f.signal == syscall.SIGSTOP {
			s.must(s.site.Signal(string(p), syscall.SIGCONT))
		}
		testkit.Eventually(s, string(p)+" serves again", func() error {
			now, err := s.site.Process(string(p))
			if err != nil {
				return err
			}
			if f.signal != syscall.SIGSTOP && now.PID == before.PID {
				return errors.New("it has not been restarted")
			}
			return now.Ready(s.Context())
		})
	}
	if f.signal == syscall.SIGSTOP {
		s.Cleanup(func() { _ = s.site.Signal(string(p), syscall.SIGCONT) })
	}
	return heal
}

// crewInACall has a radio at each pod, in one call. The first is at the call's owner.
func (s *story) crewInACall(north *group) (crew []*handset, pods []pod) {
	s.Helper()
	for i, name := range []string{"ann", "bob", "cat"} {
		crew = append(crew, s.onAir(name, threePods[i], north))
	}
	crew[0].calls(north, crew[1:]...)
	first := slices.Index(threePods, s.theOwner())
	return slices.Concat(crew[first:], crew[:first]), slices.Concat(threePods[first:], threePods[:first])
}

func (s *story) metric(p pod, name string) float64 {
	s.Helper()
	process, err := s.site.Process(string(p))
	s.must(err)
	value, err := process.Metric(s.soon(), name, nil)
	s.must(err)
	return value
}

// theOwner waits until the system has one call, with one owner.
func (s *story) theOwner() (owner pod) {
	s.Helper()
	testkit.Eventually(s, "one pod owns one call", func() error {
		var owners []pod
		for _, p := range threePods {
			owners = append(owners, slices.Repeat([]pod{p}, int(s.metric(p, "mcptt_calls")))...)
		}
		if len(owners) != 1 {
			return fmt.Errorf("the owners are %v", owners)
		}
		owner = owners[0]
		return nil
	})
	return owner
}

// isAdopted waits for another pod's re-INVITE.
func (h *handset) isAdopted() {
	h.s.Helper()
	h.getsInCall(reinvited)
}

// overlap is how many frames a radio that moves may get from both pods, until the old one has heard of the move. A frozen
// pod that played what it had queued would repeat about twice as many.
const overlap = 25

// heardOnce wants a burst without repeats, beyond an overlap, and gives how many frames are missing up to the last heard.
func (h *handset) heardOnce(b burst) (missing int) {
	h.s.Helper()
	rest, repeated, longest, before := b.speech, h.call.Strays(), time.Duration(0), time.Time{}
	for _, packet := range h.call.Packets() {
		for _, frame := range packet.Frames {
			if !b.has(frame) {
				continue
			}
			skipped := slices.IndexFunc(rest, func(own amr.Frame) bool { return radio.SameFrame(own, frame) })
			if skipped < 0 {
				repeated++
				continue
			}
			if !before.IsZero() {
				longest = max(longest, packet.Time.Sub(before))
			}
			rest, missing, before = rest[skipped+1:], missing+skipped, packet.Time
		}
	}
	h.s.Logf("%s missed %d frames, and got %d twice or late; the longest silence was %s", h.name, missing, repeated, longest.Round(time.Millisecond))
	equal(h.s, h.name+" heard more repeats than a move explains", repeated > overlap, false)
	return missing
}

func (f fault) strikesTheOwner(s *story) {
	north := s.group("north", everybody, "hangTime: 1h")
	crew, pods := s.crewInACall(north)
	struck, talker, listener := crew[0], crew[1], crew[2]
	south := s.group("south", everybody)
	idle, sender := s.onAir("dan", pods[0], south), s.onAir("eve", pods[1], south)
	burst := talker.keepsTalking(struck, listener)

	heal := f.strike(s, pods[0])
	sender.raises(radio.AlertOptions{Target: south.id})
	struck.isAdopted()
	struck.hearsMoreOf(burst)
	idle.gets(alertOf(sender, south))
	listener.isQueuedAt(1)

	heal()
	struck.affiliates(north) // through its first pod, which has by then done all that it had queued
	s.theOwner()
	struck.hearsMoreOf(burst)
	talker.neverGot(radio.Floor(mcpt.Revoke))
	talker.releasesFloor()
	listener.getsFloor()
	listener.says(struck, talker)
	struck.says(talker, listener)
	equal(s, "frames lost between the other pods", listener.heardOnce(burst), 0)
	struck.heardOnce(burst)
	north.showsCall(3)
	sender.cancels(south, ownAlert)
	idle.gets(endOfAlert(sender, south))
	endCall(crew...)
	s.logsRecord("^(call-started|(de)?affiliated north|raised|cancelled|floor-granted north "+talker.name+")",
		"affiliated north ann", "affiliated north bob", "affiliated north cat", "call-started north ann", "floor-granted north "+talker.name,
		"raised Alert south eve", "cancelled Alert south eve eve radio")
}

func (f fault) strikesTheTalkersEdge(s *story) {
	north := s.group("north", everybody, "hangTime: 1h")
	crew, pods := s.crewInACall(north)
	talker, listeners := crew[1], []*handset{crew[0], crew[2]}
	talker.upgrades(radio.Upgrade{})
	before := north.showsEmergency(talker.name)
	burst := talker.keepsTalking(listeners...)

	heal := f.strike(s, pods[1])
	talker.isAdopted()
	for _, l := range listeners {
		l.hearsMoreOf(burst)
	}

	heal()
	talker.affiliates(north)
	for _, l := range listeners {
		l.hearsMoreOf(burst)
		l.heardOnce(burst)
	}
	talker.releasesFloor()
	listeners[1].says(talker, listeners[0])
	equal(s, "the emergency", north.showsCall(3).Emergency, before.Emergency)
	endCall(crew...)
}

func drainWaitsForARingingCall(s *story) {
	ann, bob := s.switchOn("ann", podA), s.switchOn("bob", podA, ringing)
	s.switchOn("cat", podA)
	connected := ann.rings(s.soon(), radio.CallOptions{Commencement: radio.Manual}, bob)

	heal := fault{signal: syscall.SIGTERM}.strike(s, podA)
	s.devicesAt(1, podB, podC)
	s.must(bob.call.Answer())
	s.must(connected())
	ann.isConnectedTo(bob)
	heal()
	ann.isAdopted()
	bob.isAdopted()
	ann.says(bob)
	endCall(ann, bob)
}

// devicesAt waits until these pods together have so many.
func (s *story) devicesAt(want float64, pods ...pod) {
	s.Helper()
	testkit.Eventually(s, fmt.Sprint(pods, " have ", want, " devices"), func() error {
		var got float64
		for _, p := range pods {
			got += s.metric(p, "mcptt_devices")
		}
		if got != want {
			return fmt.Errorf("they have %v", got)
		}
		return nil
	})
}

func storeMemberKilled(s *story) {
	north, ann, bob, cat := s.station("hangTime: 1h")
	ann.calls(north, bob, cat)
	burst := ann.keepsTalking(bob, cat)

	s.must(s.site.Signal("store-0", syscall.SIGKILL))
	bob.alerts(north, ann, cat)
	north.showsAlerts("bob")
	s.onAir("dan", podC, north).enters(north)
	bob.hearsMoreOf(burst)
	equal(s, "frames lost", bob.heardOnce(burst), 0)
	cat.neverGot(reinvited)
}

// serviceGoesOnWithout freezes these processes, and restarts a dataplane meanwhile.
func serviceGoesOnWithout(s *story, processes ...string) {
	north, ann, bob, cat := s.station()
	s.user("dan")
	ann.alerts(north, bob, cat)

	signal := func(signal syscall.Signal) { s.must(s.site.SignalAll(signal, processes...)) }
	resume := sync.OnceFunc(func() { signal(syscall.SIGCONT) })
	defer resume()
	signal(syscall.SIGSTOP)
	fault{signal: syscall.SIGKILL}.strike(s, podA)()
	dan := s.onAir("dan", podA, north)
	dan.gets(alertOf(ann, north))
	dan.callsWith(north, emergencyCall, ann, bob, cat)
	dan.says(ann, bob, cat)
	ann.cancels(north, ownAlert)
	bob.gets(radio.Is(radio.Notice, radio.Reinvited).Alert(false))

	resume()
	north.showsEmergency("dan")
	north.showsAlerts()
	north.showsAffiliated(4)
}
