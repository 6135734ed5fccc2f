package e2e

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// The stories in this file are turns of TestSystemSettings.

// crew is two radios on different pods, and the call that one makes to the other.
type crew struct {
	caller, member *handset
	group          *group // nil if the call is private
	options        radio.CallOptions
}

// privateCrew has its caller on this pod.
func (s *story) privateCrew(name string, at pod, options radio.CallOptions) crew {
	s.Helper()
	other := map[pod]pod{podA: podB, podB: podA}[at]
	return crew{caller: s.switchOn(name+"-caller", at), member: s.switchOn(name+"-member", other), options: options}
}

// crew has a group of its own, with these further lines of spec.
func (s *story) crew(name string, at pod, options radio.CallOptions, spec ...string) crew {
	s.Helper()
	c := s.privateCrew(name, at, options)
	c.group = s.group(name, append(spec, "hangTime: 1h", "members: [{user: "+c.caller.name+"}, {user: "+c.member.name+"}]")...)
	c.caller.affiliates(c.group)
	c.member.affiliates(c.group)
	return c
}

func (c crew) dial(ctx context.Context) (err error) {
	if c.group == nil {
		_, err = c.caller.CallUser(ctx, c.member.ID(), c.options)
	} else {
		_, err = c.caller.Call(ctx, c.group.id, c.options)
	}
	return err
}

func (c crew) calls() {
	c.caller.s.Helper()
	c.caller.s.must(c.dial(c.caller.s.soon()))
	c.isOnAir()
}

func (c crew) isOnAir() {
	c.caller.s.Helper()
	for _, h := range []*handset{c.caller, c.member} {
		h.settlesIn(h.gets(radio.Is(radio.CallStarted)).Call)
	}
	c.caller.says(c.member)
}

// waits makes a call that is queued. The function that it gives waits until that is on the air.
func (c crew) waits() (getsItsTurn func()) {
	s := c.caller.s
	s.Helper()
	answered := s.inBackground(c.dial)
	c.caller.gets(radio.Is(radio.Queued))
	return func() {
		s.Helper()
		s.must(answered())
		c.isOnAir()
	}
}

func (c crew) wasNotInvited() {
	c.caller.s.Helper()
	c.member.catchesUp()
	c.member.neverGot(radio.Is(radio.Invited))
}

// isPreempted wants both radios to be told why their call ends (RFC 4411).
func (c crew) isPreempted() {
	c.caller.s.Helper()
	for _, h := range []*handset{c.caller, c.member} {
		if reason := h.isReleased().Text; !strings.HasPrefix(reason, `preemption;cause=1;text="`) {
			h.s.Fatalf("%s was released with the Reason %s", h.name, reason)
		}
	}
	if c.group != nil {
		c.group.showsNoCall()
	}
}

func (c crew) findsNoRoom() {
	s := c.caller.s
	s.Helper()
	err := c.dial(s.soon())
	refusal, ok := errors.AsType[*radio.Refusal](err)
	if !ok || refusal.Status != sip.StatusInternalServerError || refusal.RetryAfter == 0 || !strings.Contains(refusal.Warning.Text, "capacity") {
		s.Fatalf("%s got %v, want 500 with Retry-After and a Warning about capacity", c.caller.name, err)
	}
}

func eachCallPreemptsTheOneBelow(s *story) {
	s.setsSystem("capacity: {calls: 1, queueTime: 0s}")
	// A private call has its caller's priority, and in any call above the normal ones priority counts for nothing.
	s.user("private-caller", "priority: 150")
	s.user("private-member", "priority: 0")
	order := []crew{
		s.crew("low", podA, ordinaryCall, "priority: 149"),
		s.privateCrew("private", podB, privateCall),
		s.crew("high", podA, ordinaryCall, "priority: 151"),
		s.crew("peril", podB, perilCall, "priority: 120"),
		s.privateCrew("emergency-private", podA, emergencyPrivateCall),
		s.crew("emergency", podB, emergencyCall, "priority: 0"),
	}

	order[0].calls()
	for i, higher := range order[1:] {
		higher.calls()
		order[i].isPreempted()
		order[i].findsNoRoom()
		higher.member.says(higher.caller)
	}
}

func lowestCallIsPreempted(s *story) {
	s.setsSystem("capacity: {calls: 3}")
	high, low, middle := s.crew("high", podA, ordinaryCall, "priority: 200"), s.crew("low", podB, ordinaryCall, "priority: 50"), s.crew("middle", podA, ordinaryCall)
	emergency := s.crew("emergency", podA, emergencyCall)
	for _, c := range []crew{high, low, middle} {
		c.calls()
	}
	low.group.showsCall(2)

	emergency.calls()
	emergency.caller.neverGot(radio.Is(radio.Queued))
	low.isPreempted()
	for _, c := range []crew{high, middle} {
		c.member.says(c.caller)
	}
}

func equalsWait(s *story) {
	s.setsSystem("capacity: {calls: 1, queueTime: 1m}")
	first, second := s.crew("first", podA, ordinaryCall), s.crew("second", podB, ordinaryCall)
	first.calls()
	getsItsTurn := second.waits()

	// To join a call that is going on needs no room.
	s.switchOn(first.member.name, podA, declining).joins(first.group)
	first.member.says(first.caller)
	second.wasNotInvited()

	endCall(first.caller, first.member)
	getsItsTurn()
	second.group.showsCall(2)
}

// joins affiliates a radio that declines its invitation, and has it call in and leave again.
func (h *handset) joins(g *group) {
	h.s.Helper()
	h.affiliates(g)
	h.gets(radio.Is(radio.Invited))
	h.calls(g)
	h.neverGot(radio.Is(radio.Queued))
	h.hangsUp()
}

func equalEmergenciesWait(s *story) {
	s.setsSystem("capacity: {calls: 1, queueTime: 1m}")
	first, second := s.crew("first", podB, emergencyCall, "priority: 0"), s.crew("second", podA, emergencyCall, "priority: 255")
	top := s.crew("top", podB, ordinaryCall, "topOfQueue: true")
	first.calls()
	topsTurn, secondsTurn := top.waits(), second.waits()

	// Its members do not wait to hear of it.
	second.member.gets(notice(second.group).From(second.caller.ID()).Emergency(true))
	first.caller.says(first.member)

	endCall(first.caller, first.member)
	secondsTurn()
	top.wasNotInvited()
	endCall(second.caller, second.member)
	topsTurn()
}

func topOfQueueIsFirstInLine(s *story) {
	s.setsSystem("capacity: {calls: 1, queueTime: 1m}")
	running, early, late := s.crew("running", podB, ordinaryCall), s.crew("early", podA, ordinaryCall), s.crew("late", podB, ordinaryCall)
	top := s.crew("top", podB, ordinaryCall, "topOfQueue: true")
	running.calls()
	earlysTurn, latesTurn, topsTurn := early.waits(), late.waits(), top.waits()
	running.member.says(running.caller) // It is first in line, and pre-empts nobody.

	endCall(running.caller, running.member)
	topsTurn()
	early.wasNotInvited()

	endCall(top.caller, top.member)
	earlysTurn()
	late.wasNotInvited()

	endCall(early.caller, early.member)
	latesTurn()
}

func waitingCallTimesOut(s *story) {
	const queueTime = time.Second
	s.setsSystem("capacity: {calls: 1, queueTime: " + queueTime.String() + "}")
	running, waiting := s.crew("running", podA, ordinaryCall), s.crew("waiting", podB, ordinaryCall)
	running.calls()

	began := time.Now()
	waiting.findsNoRoom()
	if waited := time.Since(began); waited < queueTime {
		s.Errorf("it was refused after only %s", waited)
	}
	waiting.caller.gets(radio.Is(radio.Queued))

	// It has left the line.
	endCall(running.caller, running.member)
	running.calls()
	waiting.wasNotInvited()
}

func emergencyCallThatCannotBeHadIsTold(s *story) {
	s.setsSystem("capacity: {calls: 1, queueTime: 1s}")
	running, second := s.crew("running", podA, emergencyCall, "priority: 0"), s.crew("second", podB, emergencyCall, "priority: 255")
	private := s.privateCrew("private", podA, emergencyPrivateCall)
	running.calls()

	for _, c := range []crew{second, private} {
		c.findsNoRoom()
		c.member.gets(radio.Is(radio.Notice).From(c.caller.ID()).Emergency(true))
		c.wasNotInvited()
	}
	second.group.showsEmergency(second.caller.name)
	private.caller.showsTo(private.member, raisedTo{emergency: true, alert: true})
	running.caller.says(running.member)
}
