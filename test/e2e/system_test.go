package e2e

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/pcf"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestSystemSettings has a system of its own, on which the stories that need an MCPTTSystem take turns.
func TestSystemSettings(t *testing.T) {
	t.Parallel()
	own := ownSite(t, system.Options{NoRestart: true})
	for _, turn := range []struct {
		name string
		tell func(*story)
	}{
		{"private call ends at its maximum duration", privateCallEndsAtItsMaximumDuration},
		{"private call ends after silence", privateCallEndsAfterSilence},
		{"status names the XCAP servers", statusNamesTheXCAPServers},
		{"a radio over a rate still alerts", radioOverARateStillAlerts},
		{"UDP is challenged but for alerts", udpIsChallengedButForAlerts},
		{"IDs are tied to namespaces", idsAreTiedToNamespaces},
		{"a webhook hears of an alert", aWebhookHearsOfAnAlert},
		{"each call pre-empts the one below", eachCallPreemptsTheOneBelow},
		{"the lowest call is pre-empted", lowestCallIsPreempted},
		{"a system call comes first", systemCallComesFirst},
		{"an emergency broadcast pre-empts", emergencyBroadcastPreempts},
		{"the record follows the system", recordFollowsTheSystem},
		{"equals wait", equalsWait},
		{"equal emergencies wait", equalEmergenciesWait},
		{"top of queue is first in line", topOfQueueIsFirstInLine},
		{"waiting call times out", waitingCallTimesOut},
		{"emergency call that cannot be had is told", emergencyCallThatCannotBeHadIsTold},
		{"N5 follows the condition", func(s *story) { s.withPolicyFunction().followsTheCondition() }},
		{"N5 follows the user", func(s *story) { s.withPolicyFunction().followsTheUser() }},
		{"slow policy function", func(s *story) { s.withPolicyFunction().delaysNoCall((*pcf.PCF).Hold) }},
		{"dead policy function", func(s *story) { s.withPolicyFunction().delaysNoCall((*pcf.PCF).Kill) }},
	} {
		t.Run(turn.name, func(t *testing.T) { turn.tell(own.story(t)) })
	}
}

// setsSystem makes these lines the whole spec of the MCPTTSystem.
func (s *story) setsSystem(spec ...string) {
	s.Helper()
	resource[v1alpha1.Observed]{s, "MCPTTSystem", "mcptt-system", "default"}.apply(spec...)
}

// isReleasedAfter wants the server to end the radio's call, but not before so long after a moment.
func (h *handset) isReleasedAfter(d time.Duration, since time.Time) {
	h.s.Helper()
	if lasted := h.isReleased().Time.Sub(since); lasted < d {
		h.s.Errorf("%s was released after only %s", h.name, lasted)
	}
}

func privateCallEndsAtItsMaximumDuration(s *story) {
	const maxDuration = 2 * time.Second
	s.setsSystem("privateCalls: {hangTime: 1h, maxDuration: " + maxDuration.String() + "}")
	ann, bob := s.twoUsers()
	cat, dan, eve, fay := s.switchOn("cat", podB), s.switchOn("dan", podA), s.switchOn("eve", podA), s.switchOn("fay", podB)
	eve.callsUser(fay, emergencyPrivateCall)

	began := time.Now()
	ann.callsUser(bob, privateCall)
	ann.keepsTalking()
	cat.callsUser(dan, duplexCall)
	for _, h := range []*handset{ann, bob, cat, dan} {
		h.isReleasedAfter(maxDuration, began)
	}

	// The emergency call began before those, and has no such limit.
	eve.talksWith(fay)
}

func privateCallEndsAfterSilence(s *story) {
	const hangTime = 2 * time.Second
	s.setsSystem("privateCalls: {hangTime: " + hangTime.String() + "}")
	ann, bob := s.twoUsers()
	cat, dan := s.switchOn("cat", podB), s.switchOn("dan", podA)

	// It does not run while either party talks.
	words := newSpeech(hangTime + time.Second)
	began := time.Now()
	ann.callsUser(bob, privateCall)
	annSpoke := s.inBackground(func(ctx context.Context) error { return ann.call.Say(ctx, words) })
	cat.callsUser(dan, duplexCall)
	s.must(errors.Join(dan.call.Say(s.soon(), words), annSpoke()))
	for _, h := range []*handset{ann, bob, cat, dan} {
		h.isReleasedAfter(2*hangTime, began)
	}
}
