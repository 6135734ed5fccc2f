package cluster

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

const north = "sip:north@ems.mcptt.internal"

// crew is radios of config/samples in one call, on UDP. The first talks.
type crew struct {
	shell
	names  []string
	radios []*radio.Radio
	calls  []*radio.Call
}

// callFrom registers a radio at each address.
func (s shell) callFrom(addresses ...string) *crew {
	s.Helper()
	c := &crew{shell: s, names: []string{"medic-1", "medic-2", "medic-3", "dispatch-1"}[:len(addresses)]}
	s.Cleanup(c.leave)
	for i, name := range c.names {
		r, err := radio.SwitchOn(s.soon(), radio.Config{Server: addresses[i], ID: "sip:" + name + "@ems.mcptt.internal", Password: name + "-demo"})
		s.must(err)
		c.radios = append(c.radios, r)
		s.must(r.Affiliate(s.soon(), north))
	}
	for _, r := range c.radios {
		var call *radio.Call
		var err error
		if r == c.radios[0] {
			call, err = r.Call(s.soon(), north, radio.CallOptions{})
		} else {
			call, err = r.AwaitCall(s.soon(), north)
		}
		s.must(err)
		c.calls = append(c.calls, call)
	}
	s.await("kubectl get mcpttgroup north -n ems -o jsonpath={.status.call.participants}", fmt.Sprint(len(addresses)))
	return c
}

// leave does its best: a radio that was given a pod's own address has lost it with that pod.
func (c *crew) leave() {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	var leaving sync.WaitGroup
	for _, call := range c.calls {
		leaving.Go(func() { _ = call.HangUp(ctx) })
	}
	leaving.Wait()
	for _, r := range c.radios {
		leaving.Go(func() { _ = r.Unregister(ctx); r.Close() })
	}
	leaving.Wait()
}

// talkThrough keeps one talk burst going while disturb runs. The call and the talker's floor must last, and every
// listener must hear again afterwards. It prints what they missed, and holds that to no limit.
func (c *crew) talkThrough(what string, disturb func()) {
	c.Helper()
	talker := c.calls[0]
	c.must(talker.TakeFloor(c.soon()))
	speech, began := radio.Clip(what, 10*time.Minute), time.Now()
	ctx, hush := context.WithCancel(c.Context())
	defer hush()
	stopped := make(chan error, 1)
	go func() {
		_, err := talker.Talk(ctx, speech)
		stopped <- err
	}()
	c.allHear(stopped)
	disturb()
	c.allHear(stopped)
	hush()
	<-stopped
	c.must(talker.ReleaseFloor(c.soon()))

	var report []string
	for i, call := range c.calls[1:] {
		missed, longest := gaps(call, speech, began)
		report = append(report, fmt.Sprintf("%s %d frames, %s", c.names[i+1], missed, longest.Round(time.Millisecond)))
	}
	c.Logf("MISSED, AND LONGEST SILENCE, in %s of %s: %s", time.Since(began).Round(time.Second), what, strings.Join(report, "; "))
}

// allHear waits until each listener has had a second of speech more.
func (c *crew) allHear(stopped <-chan error) {
	c.Helper()
	since, ctx := time.Now(), c.soon()
	for i, call := range c.calls[1:] {
		for len(heardSince(call, since)) < int(time.Second/radio.FrameTime) {
			select {
			case err := <-stopped:
				c.Fatalf("%s had to stop talking: %v", c.names[0], err)
			case <-ctx.Done():
				c.Fatalf("%s does not hear; its events are %v", c.names[i+1], c.radios[i+1].Events(nil))
			case <-time.After(200 * time.Millisecond):
			}
		}
	}
}

func heardSince(call *radio.Call, since time.Time) []radio.Packet {
	return slices.DeleteFunc(call.Packets(), func(p radio.Packet) bool { return p.Time.Before(since) })
}

// gaps counts the frames of speech that are missing up to the last one heard, and finds the longest silence.
func gaps(call *radio.Call, speech []amr.Frame, since time.Time) (missed int, longest time.Duration) {
	var before time.Time
	for _, packet := range heardSince(call, since) {
		for _, frame := range packet.Frames {
			skipped := slices.IndexFunc(speech, func(own amr.Frame) bool { return radio.SameFrame(own, frame) })
			if skipped < 0 {
				continue // a radio that moves can get a frame from both pods
			}
			if !before.IsZero() {
				longest = max(longest, packet.Time.Sub(before))
			}
			speech, missed, before = speech[skipped+1:], missed+skipped, packet.Time
		}
	}
	return missed, longest
}

func (c *crew) cancel(what radio.Cancellation) {
	c.Helper()
	_, err := c.radios[0].Cancel(c.soon(), north, what)
	c.must(err)
}
