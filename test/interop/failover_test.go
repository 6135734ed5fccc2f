package interop

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestPodsFail has a system of its own, with no dataplanes but those of the story whose turn it is.
func TestPodsFail(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), startTimeout)
	defer cancel()
	top := &site{T: t}
	own, err := system.Start(ctx, system.Options{Dir: t.TempDir(), Dataplanes: 1, NoRestart: true})
	top.must(err)
	t.Cleanup(func() { top.must(own.Stop()) })
	top.kube, err = own.Client()
	top.must(err)
	top.must(trustProxy(ctx, own, top.kube))

	stories := []struct {
		name string
		tell func(*fleet)
	}{
		{"behind Kamailio", behindKamailio}, {"behind a shared address", behindASharedAddress}, {"ways back", waysBack},
		{"request outlives a frozen edge", requestOutlivesAFrozenEdge},
		{"on IPv6", onIPv6}, {"with an advertised address", withAnAdvertisedAddress},
		{"over TLS only", overTLSOnly}, {"Kamailio over mutual TLS", kamailioOverMutualTLS},
	}
	// A story's pods are killed before the store has their last changes, so the next one's may adopt devices of it.
	// Each has a site of its own, where those do no harm.
	var sites []*site
	for range stories {
		sites = append(sites, newCrewSite(t, top))
	}
	top.must(own.Signal("dataplane-0", syscall.SIGKILL)) // it was there only to make the sites Ready
	for i, story := range stories {
		t.Run(story.name, func(t *testing.T) {
			sites[i].T = t
			story.tell(sites[i].newFleet(own))
		})
	}
}

// newCrewSite has a second group, standby, and users for three radios on each transport.
func newCrewSite(t *testing.T, top *site) *site {
	members := []string{medic, dispatch}
	for _, transport := range []string{"udp", "tcp", "tls"} {
		members = append(members, "listener-"+transport, "actor-"+transport, "idle-"+transport)
	}
	s := newSiteIn(t, top.kube, members)
	standby := &v1alpha1.MCPTTGroup{ObjectMeta: s.named("standby")}
	for _, name := range members {
		standby.Spec.Members = append(standby.Spec.Members, v1alpha1.Member{User: v1alpha1.Reference(name)})
	}
	s.must(s.kube.Create(t.Context(), standby))
	awaitStatus(s, standby.Name, "Ready", func(g *v1alpha1.MCPTTGroup) v1alpha1.Observed { return g.Status.Observed }, ready)
	return s
}

// crew is radios that reach the pods through something in front of them, which knows only the oldest when they register.
// Of those on one transport, the listener does
// nothing in a call, the actor makes requests in it, and the idle one is in no call.
type crew struct {
	*fleet
	transports               []string
	listeners, actors, idles []*radio.Radio
}

func (f *fleet) newCrew(ways map[string]radio.Config) *crew {
	f.Helper()
	c := &crew{fleet: f, transports: slices.Sorted(maps.Keys(ways))}
	for _, transport := range c.transports {
		c.listeners = append(c.listeners, f.switchOn("listener-"+transport, ways[transport]))
		c.actors = append(c.actors, f.switchOn("actor-"+transport, ways[transport]))
		idle := f.switchOn("idle-"+transport, ways[transport])
		f.must(idle.Affiliate(f.patience(), f.id("standby")))
		c.idles = append(c.idles, idle)
	}
	f.call(c.actors[0])
	for _, r := range slices.Concat(c.listeners, c.actors[1:]) {
		f.answered(r)
	}
	return c
}

func (c *crew) switchOff() {
	c.Helper()
	for _, r := range slices.Concat(c.listeners, c.actors, c.idles) {
		c.must(r.SwitchOff(c.patience()))
	}
}

func (c *crew) callOf(r *radio.Radio) *radio.Call {
	c.Helper()
	calls := r.Calls()
	if len(calls) != 1 {
		c.Fatalf("%s is in %d calls: %v", r.ID(), len(calls), r.Events(radio.Is(radio.CallEnded)))
	}
	return calls[0]
}

// outlives strikes the pod that the crew is at, while a radio at the newest pod talks. The radios on
// the transport whose turn it is raise emergencies at that moment. It calls gone when the pod is.
func (c *crew) outlives(signal syscall.Signal, turn int, gone func(*dataplane)) {
	talker := c.switchOn(medic, radio.Config{Server: c.live[len(c.live)-1].SIP})
	talking := c.answered(talker)
	speech := burst{radio.Clip(fmt.Sprint(c.Name(), turn), testkit.Patience), time.Now()}
	c.must(talking.TakeFloor(c.patience()))
	go func() { _, _ = talking.Talk(c.Context(), speech.frames) }() // the listeners show whether it went well
	var calls []*radio.Call
	for _, r := range c.listeners {
		calls = append(calls, c.callOf(r))
	}
	c.hearMore(speech, calls)

	pager, standby, upgraded := c.idles[turn], c.id("standby"), c.callOf(c.actors[turn])
	since := time.Now()
	pod, await := c.strike(signal)
	requests := map[string]func(context.Context) error{
		"the alert on " + c.transports[turn]: func(ctx context.Context) error {
			_, err := pager.Alert(ctx, standby, nil)
			return err
		},
	}
	for i, actor := range c.actors {
		if i == turn {
			requests["the emergency re-INVITE on "+c.transports[i]] = func(ctx context.Context) error { return upgraded.Upgrade(ctx, radio.Upgrade{}) }
		} else {
			requests["the BYE on "+c.transports[i]] = c.callOf(actor).HangUp
		}
	}
	answered := c.atOnce(requests)
	await()
	gone(pod)
	c.hearMore(speech, calls)
	for i, call := range calls {
		c.Logf("%s: the longest silence on %s was %s", signal, c.transports[i], speech.longestSilence(call))
	}
	answered()

	for _, r := range c.listeners {
		c.event(r, radio.Is(radio.Reinvited, radio.Notice).Emergency(true).Since(since))
	}
	c.must(talker.SwitchOff(c.patience()))
	c.idlesAreReached(pager, since)
	c.must(upgraded.CancelEmergency(c.patience(), radio.Cancellation{}))
	for _, r := range c.listeners {
		c.event(r, radio.Is(radio.Reinvited, radio.Notice).Emergency(false).Since(since))
	}
	for _, call := range calls {
		c.speak(call, upgraded)
	}
}

func (c *crew) idlesAreReached(pager *radio.Radio, since time.Time) {
	standby := c.id("standby")
	others := slices.DeleteFunc(slices.Clone(c.idles), func(r *radio.Radio) bool { return r == pager })
	for _, r := range others {
		c.event(r, radio.Is(radio.Notice).From(pager.ID()).Alert(true).Since(since))
	}
	_, err := pager.Cancel(c.patience(), standby, radio.Cancellation{Alert: true})
	c.must(err)
	call, err := pager.Call(c.patience(), standby, radio.CallOptions{})
	c.must(err)
	var invited []*radio.Call
	for _, r := range others {
		invited = append(invited, c.event(r, radio.Is(radio.CallStarted).In(standby).Since(since)).Call)
		c.speak(call, invited[len(invited)-1])
	}
	for _, call := range invited {
		c.must(call.HangUp(c.patience()))
	}
	_, err = call.Await(c.patience(), radio.Is(radio.CallEnded))
	c.must(err)
}

// atOnce starts requests, and gives a function that waits for their success and prints how long each took.
func (s *site) atOnce(requests map[string]func(context.Context) error) (await func()) {
	type outcome struct {
		what string
		took time.Duration
		err  error
	}
	ctx, start, outcomes := s.patience(), time.Now(), make(chan outcome, len(requests))
	for what, request := range requests {
		go func() {
			err := request(ctx)
			outcomes <- outcome{what, time.Since(start).Round(time.Millisecond), err}
		}()
	}
	return func() {
		s.Helper()
		for range requests {
			o := <-outcomes
			s.Logf("%s took %s", o.what, o.took)
			s.must(o.err)
		}
	}
}

// burst is speech of which no frame is sent before its time.
type burst struct {
	frames []amr.Frame
	start  time.Time
}

func holds(frames []amr.Frame, packet radio.Packet) bool {
	return slices.ContainsFunc(packet.Frames, func(heard amr.Frame) bool {
		return slices.ContainsFunc(frames, func(own amr.Frame) bool { return radio.SameFrame(own, heard) })
	})
}

// hearMore waits until each call has a frame that has yet to be sent.
func (s *site) hearMore(b burst, calls []*radio.Call) {
	s.Helper()
	unsent := b.frames[min(int(time.Since(b.start)/radio.FrameTime)+1, len(b.frames)):]
	for _, call := range calls {
		testkit.Eventually(s, "the talker is heard", func() error {
			if packets := call.Packets(); len(packets) == 0 || !holds(unsent, packets[len(packets)-1]) {
				return errors.New("no new frame has come")
			}
			return nil
		})
	}
}

func (b burst) longestSilence(call *radio.Call) (longest time.Duration) {
	var before time.Time
	for _, packet := range call.Packets() {
		if packet.Time.After(b.start) && holds(b.frames, packet) {
			if !before.IsZero() {
				longest = max(longest, packet.Time.Sub(before))
			}
			before = packet.Time
		}
	}
	return longest.Round(time.Millisecond)
}
