package e2e

import (
	"context"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

const bobIsRequired = "members: [{user: bob, required: true}, {selector: {}}]"

// dials starts a call that will be answered only after later steps.
func (h *handset) dials(g *group, options radio.CallOptions) (outcome func() error) {
	return h.s.inBackground(func(ctx context.Context) (err error) {
		h.call, err = h.Call(ctx, g.id, options)
		return err
	})
}

func (h *handset) warnings() (codes []int) {
	for _, w := range h.call.Status().Warnings {
		codes = append(codes, w.Code)
	}
	return codes
}

func idsOf(radios []*handset) (ids []string) {
	for _, h := range radios {
		ids = append(ids, h.ID())
	}
	return ids
}

// isToldMissing waits for an INFO that names exactly these.
func (h *handset) isToldMissing(missing ...*handset) {
	h.s.Helper()
	h.getsInCall(radio.Is(radio.CallInfo).And(func(e radio.Event) bool {
		return e.Info.Missing != nil && e.Info.Missing.Total == len(missing) && slices.Equal(e.Info.Missing.Users, idsOf(missing))
	}))
}

// isToldParticipants waits for a NOTIFY that lists exactly these.
func (h *handset) isToldParticipants(participants ...*handset) radio.Event {
	h.s.Helper()
	return h.getsInCall(radio.Is(radio.Participants).And(func(e radio.Event) bool {
		var listed []string
		for _, user := range e.Conference.Users {
			listed = append(listed, user.ID)
		}
		return e.Conference.Total == len(participants) && slices.Equal(listed, idsOf(participants))
	}))
}

func (h *handset) watchesParticipants() {
	h.s.Helper()
	_, err := h.call.WatchParticipants(h.s.soon())
	h.s.must(err)
}

func TestSetupWaitsForARequiredMember(t *testing.T) {
	s := newStory(t)
	north := s.group("north", bobIsRequired, "acknowledgedSetup: {timeout: 30s}")
	ann, bob, cat := s.onAir("ann", podA, north), s.onAir("bob", podB, north, ringing), s.onAir("cat", podB, north)

	outcome := ann.dials(north, radio.CallOptions{RequestFloor: true})
	ringing := bob.gets(radio.Is(radio.Invited)).Call
	cat.gets(radio.Is(radio.CallStarted))
	north.showsCall(2)
	ann.catchesUp()
	ann.neverGot(radio.Is(radio.CallStarted))
	cat.neverGot(radio.Is(radio.FloorMessage))

	s.must(ringing.Answer())
	s.must(outcome())
	equal(s, "Ann's warnings", ann.warnings(), nil)
	ann.wasAnsweredWithTheFloor(true)
	bob.enters(north)
	cat.in(north).settlesIn(cat.Calls()[0])
	ann.says(bob, cat.in(north))
}

func TestSetupProceedsAndTellsWhoIsMissing(t *testing.T) {
	s := newStory(t)
	north := s.group("north", bobIsRequired, "acknowledgedSetup: {timeout: 1s}")
	ann, bob, cat := s.onAir("ann", podA, north), s.onAir("bob", podB, north, ringing), s.onAir("cat", podB, north)

	ann.calls(north, cat)
	equal(s, "Ann's warnings", ann.warnings(), []int{111})
	ann.isToldMissing(bob)
	s.must(bob.gets(radio.Is(radio.Invited)).Call.Answer())
	ann.isToldMissing()
	cat.hangsUp()
	ann.isToldMissing(cat)
	ann.movesTo(podB)
	cat.calls(north)
	ann.isToldMissing()
	cat.neverGot(radio.Is(radio.CallInfo))
}

func TestSetupIsAbandoned(t *testing.T) {
	s := newStory(t)
	north := s.group("north", bobIsRequired, "acknowledgedSetup: {timeout: 1s, otherwise: Abandon}")
	ann, cat := s.onAir("ann", podA, north), s.onAir("cat", podB, north)
	bob := s.switchOn("bob", podB, ringing)
	isAbandoned := func() {
		t.Helper()
		s.refused(ann.triesToCall(north, ordinaryCall), sip.StatusTemporarilyUnavailable, 112)
	}

	isAbandoned() // Bob is not even affiliated.
	cat.catchesUp()
	cat.neverGot(radio.Is(radio.Invited))

	bob.affiliates(north)
	north.showsAffiliated(3)
	isAbandoned()
	cat.gets(radio.Is(radio.CallEnded))
	bob.gets(radio.Is(radio.CallEnded))
	north.showsNoCall()

	// A refusal does not wait for the timeout, nor for others who still ring.
	north.apply(bobIsRequired, "acknowledgedSetup: {timeout: 30s, otherwise: Abandon}")
	dan := s.onAir("dan", podA, north, ringing)
	outcome := ann.dials(north, ordinaryCall)
	bob.gets(radio.Is(radio.Invited))
	refusing := bob.gets(radio.Is(radio.Invited)).Call
	dan.gets(radio.Is(radio.Invited))
	s.must(refusing.HangUp(s.soon()))
	s.refused(outcome(), sip.StatusTemporarilyUnavailable, 112)
	dan.gets(radio.Is(radio.CallEnded))
	north.showsNoCall()

	ann.callsWith(north, emergencyCall)
	equal(s, "the warnings of an emergency call", ann.warnings(), nil)
}

func TestSetupAtTheCallersRequest(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("acknowledgedSetup: {when: OnRequest, minimum: 3, otherwise: Abandon}")
	dan := s.onAir("dan", podB, north, declining)
	north.showsAffiliated(4)

	ann.calls(north, bob, cat)
	endCall(ann, bob, cat)
	s.refused(ann.triesToCall(north, radio.CallOptions{Acknowledged: true}), sip.StatusTemporarilyUnavailable, 112)
	north.showsNoCall()

	// A group that says nothing waits for all.
	north.apply(everybody)
	ann.callsWith(north, radio.CallOptions{Acknowledged: true})
	equal(s, "Ann's warnings", ann.warnings(), []int{111})
	ann.isToldMissing(dan)
}

func TestConferenceEventsListTheParticipants(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)

	bob.watchesParticipants()
	first := bob.isToldParticipants(ann, bob, cat)
	cat.hangsUp()
	bob.isToldParticipants(ann, bob)
	bob.movesTo(podA)
	dan := s.onAir("dan", podB, north)
	last := bob.isToldParticipants(ann, bob, dan)
	equal(s, "the version has risen", last.Conference.Version > first.Conference.Version, true)
	equal(s, "the entity", last.Conference.Group, north.id)

	_, err := cat.call.WatchParticipants(s.soon())
	s.refused(err, sip.StatusForbidden, 138)
	dan.enters(north)
	endCall(ann, dan, bob)
	north.showsNoCall()
	_, err = bob.call.WatchParticipants(s.soon())
	s.refused(err, sip.StatusNotFound, 137)
}
