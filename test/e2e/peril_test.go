package e2e

import (
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// showsPerilOf waits for an imminent peril with exactly these initiators, oldest first.
func (g *group) showsPerilOf(users ...string) groupStatus {
	g.s.Helper()
	return g.shows("imminent peril", func(status groupStatus) bool {
		return inState(status.State, status.Conditions, v1alpha1.StateImminentPeril) && status.Emergency == nil && status.ImminentPeril != nil &&
			slices.EqualFunc(status.ImminentPeril.Initiators, users, func(i v1alpha1.Initiator, user string) bool { return i.User == user })
	})
}

func TestImminentPerilCall(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob, cat := s.switchOn("ann", podA), s.onAir("bob", podB, north), s.onAir("cat", podA, north)

	ann.callsWith(north, radio.CallOptions{ImminentPeril: true, RequestFloor: true}, bob, cat)
	ann.isAffiliatedTo(north)
	ann.wasAnsweredWithTheFloor(true)
	ann.says(bob, cat)
	for _, h := range []*handset{bob, cat} {
		invitation := h.getsInCall(radio.Is(radio.Invited).From(ann.ID()).ImminentPeril(true).AtPriority(perilPriority))
		equal(s, "emergency-ind is true", invitation.Info.Emergency == body.True, false)
		h.gets(radio.TakenBy(ann.ID()).And(floorShows(mcpt.ImminentPeril)))
	}

	status := north.showsPerilOf("ann")
	equal(s, "the initiator", status.ImminentPeril.Initiators[0].MCPTTID, ann.ID())
	equal(s, "alerts", len(status.Alerts), 0)
	ann.user.shows("her peril, and no emergency state", func(status userStatus) bool {
		return len(status.Raised) == 1 && status.Raised[0].Kind == "ImminentPeril" && status.State == v1alpha1.StateNormal
	})
}

func TestUpgradeToImminentPerilAndCancel(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podB, north, declining)
	ann.calls(north, bob, cat)
	dan.gets(radio.Is(radio.Invited))

	ann.upgrades(radio.Upgrade{ImminentPeril: true, RequestFloor: true})
	ann.wasAnsweredWithTheFloor(true)
	ann.says(bob, cat)
	for _, h := range []*handset{bob, cat} {
		h.gets(reinvited.From(ann.ID()).ImminentPeril(true).AtPriority(perilPriority))
	}
	dan.gets(notice(north).From(ann.ID()).ImminentPeril(true))
	north.showsPerilOf("ann")

	equal(s, "imminentperil-ind of the refusal", s.refused(bob.call.CancelImminentPeril(s.soon()), sip.StatusForbidden, noCode).ImminentPeril, body.True)
	s.must(ann.call.CancelImminentPeril(s.soon()))
	for _, h := range []*handset{bob, cat} {
		h.gets(reinvited.From(ann.ID()).ImminentPeril(false).AtPriority(normalPriority))
		h.neverGot(notice(north))
	}
	dan.gets(notice(north).From(ann.ID()).ImminentPeril(false))
	north.showsNoPeril(ann.ID())
	equal(s, "the floor's indicator", bob.asksForFloor(mcpt.Granted).Indicator, mcpt.Normal|mcpt.Queueing)
}

func (g *group) showsNoPeril(cancelledBy string) {
	g.s.Helper()
	equal(g.s, "the imminent peril", g.showsCancelled(cancelledBy).ImminentPeril, nil)
}

func TestImminentPerilOutlivesTheCallAndMarksTheNext(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, perilCall, bob, cat)
	north.showsCall(3)
	before := north.showsPerilOf("ann").ImminentPeril
	endCall(ann, bob, cat)
	equal(s, "the state after the call", north.showsNoCall().State, v1alpha1.StateImminentPeril)

	bob.calls(north, ann, cat)
	equal(s, "the caller's Resource-Priority", bob.call.Status().ResourcePriority, perilPriority)
	bob.getsInCall(floorShows(mcpt.ImminentPeril))
	for _, h := range []*handset{ann, cat} {
		h.getsInCall(radio.Is(radio.Invited).ImminentPeril(true).AtPriority(perilPriority))
	}
	equal(s, "the peril, of which the caller is no initiator", north.showsCall(3).ImminentPeril, before)
}

func TestImminentPerilIsCancelledWithNoCall(t *testing.T) {
	t.Parallel()
	for name, canceller := range map[string]string{"by its initiator": "ann", "by a dispatcher": "bob"} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			s.user("bob", dispatcher)
			north, ann, bob, cat := s.station()
			ann.callsWith(north, perilCall, bob, cat)
			endCall(ann, bob, cat)
			peril := radio.Cancellation{ImminentPeril: true}

			_, err := cat.Cancel(s.soon(), north.id, peril)
			equal(s, "imminentperil-ind of the refusal", s.refused(err, sip.StatusForbidden, noCode).ImminentPeril, body.True)
			north.showsPerilOf("ann")

			by, other := ann, bob
			if canceller == bob.name {
				by, other = bob, ann
			}
			receipt := by.cancels(north, peril)
			equal(s, "imminentperil-ind and emergency-ind-rcvd", []body.Ind{receipt.ImminentPeril, receipt.EmergencyReceived}, []body.Ind{body.False, body.True})
			for _, h := range []*handset{other, cat} {
				h.gets(notice(north).From(by.ID()).ImminentPeril(false))
			}
			north.showsNoPeril(by.ID())

			cat.calls(north, ann, bob)
			equal(s, "the level of the next call", bob.call.Status().Level, radio.Normal)
		})
	}
}

func TestAllInitiatorsOfImminentPerilAreKept(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.callsWith(north, perilCall, bob, cat)
	bob.upgrades(radio.Upgrade{ImminentPeril: true})
	cat.gets(notice(north).From(bob.ID()).ImminentPeril(true))
	north.showsPerilOf("ann", "bob")

	ann.hangsUp()
	s.must(ann.Unregister(s.soon()))
	north.showsAffiliated(2)
	north.showsPerilOf("ann", "bob")

	s.must(bob.call.CancelImminentPeril(s.soon()))
	cat.gets(reinvited.From(bob.ID()).ImminentPeril(false))
	north.showsNoPeril(bob.ID())
}

func TestRefusedImminentPerilChangesNothing(t *testing.T) {
	t.Parallel()
	for name, policy := range map[string]string{"disabled": "{disabled: true}", "not an initiator": "{initiators: {users: [cat]}}"} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.station()
			dan := s.switchOn("dan", podB)
			s.policy("imminentPeril: " + policy)
			refused := func(err error) {
				t.Helper()
				equal(s, "imminentperil-ind of the refusal", s.refused(err, sip.StatusForbidden, noCode).ImminentPeril, body.False)
			}

			refused(dan.triesToCall(north, perilCall))
			s.refused(dan.triesToCall(north, ordinaryCall), sip.StatusForbidden, 120) // It has not affiliated him.
			ann.calls(north, bob, cat)
			burst := bob.keepsTalking(ann, cat)
			refused(ann.call.Upgrade(s.soon(), radio.Upgrade{ImminentPeril: true, RequestFloor: true}))
			ann.isQueuedAt(1)
			ann.hearsMoreOf(burst)

			equal(s, "the state", north.showsCall(3).State, v1alpha1.StateNormal)
			for _, h := range []*handset{bob, cat} {
				h.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).ImminentPeril(true))
			}
		})
	}
}

func TestImminentPerilBesideAnAlert(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	bob.alerts(north, ann, cat)

	ann.callsWith(north, perilCall, bob, cat)
	cat.getsInCall(radio.Is(radio.Invited).ImminentPeril(true).AtPriority(perilPriority))
	equal(s, "alerts", len(north.showsPerilOf("ann").Alerts), 1)

	s.must(ann.call.CancelImminentPeril(s.soon()))
	cat.gets(reinvited.ImminentPeril(false))
	equal(s, "alerts", len(north.showsState(v1alpha1.StateAlert).Alerts), 1)
	cat.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).Alert(false))
}

func TestEmergencySupersedesImminentPeril(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	dan := s.onAir("dan", podA, north, declining)
	ann.callsWith(north, perilCall, bob, cat)
	dan.gets(radio.Is(radio.Invited))
	ann.keepsTalking(bob, cat)
	north.showsPerilOf("ann")

	bob.upgrades(radio.Upgrade{RequestFloor: true})
	bob.wasAnsweredWithTheFloor(true)
	ann.gets(revoked(mcpt.RevokePreempted))
	bob.says(ann, cat)
	for _, h := range []*handset{ann, cat} {
		h.gets(reinvited.From(bob.ID()).Emergency(true).ImminentPeril(false).AtPriority(emergencyPriority))
	}
	dan.gets(notice(north).From(bob.ID()).Emergency(true))
	equal(s, "the imminent peril", north.showsEmergency("bob").ImminentPeril, nil)

	// The peril does not come back.
	s.must(bob.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	for _, h := range []*handset{ann, cat} {
		h.gets(reinvited.Emergency(false).AtPriority(normalPriority))
	}
	north.showsNoPeril(bob.ID())
}

func TestImminentPerilCannotDisplaceAnEmergency(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	isToldOfTheEmergency := func(h *handset) {
		t.Helper()
		h.wasGrantedInPart()
		h.getsInCall(radio.Is(radio.CallInfo).ImminentPeril(false).Emergency(true))
		equal(s, h.name+"'s Resource-Priority", h.call.Status().ResourcePriority, emergencyPriority)
	}
	ann.callsWith(north, emergencyCall, bob, cat)
	burst := ann.keepsTalking(bob, cat)

	bob.upgrades(radio.Upgrade{ImminentPeril: true, RequestFloor: true})
	isToldOfTheEmergency(bob)
	bob.wasAnsweredWithTheFloor(false)
	cat.hearsMoreOf(burst)
	ann.neverGot(radio.Floor(mcpt.Revoke))
	endCall(bob, ann, cat)

	bob.callsWith(north, perilCall, ann, cat)
	isToldOfTheEmergency(bob)
	cat.getsInCall(radio.Is(radio.Invited).Emergency(true).AtPriority(emergencyPriority))
	cat.neverGot(radio.Is(radio.Invited, radio.Reinvited, radio.Notice).ImminentPeril(true))
	equal(s, "the imminent peril", north.showsEmergency("ann").ImminentPeril, nil)

	s.must(ann.call.CancelEmergency(s.soon(), radio.Cancellation{}))
	cat.gets(reinvited.Emergency(false).AtPriority(normalPriority))
	north.showsNoPeril(ann.ID())
}
