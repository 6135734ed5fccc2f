package e2e

import (
	"errors"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/geo"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const mayBroadcast = "permissions: [BroadcastCall, SystemCall]"

var broadcast = radio.CallOptions{Broadcast: true}

// broadcasts starts a broadcast, and has the listeners enter it.
func (h *handset) broadcasts(to string, options radio.CallOptions, listeners ...*handset) {
	h.s.Helper()
	h.callsWith(&group{id: to}, options)
	for _, l := range listeners {
		l.entersBroadcast()
	}
}

func (h *handset) entersBroadcast() {
	h.s.Helper()
	h.settlesIn(h.gets(radio.Is(radio.CallStarted).And(func(e radio.Event) bool { return e.Call.Listens() })).Call)
}

// endsBroadcast releases the floor, which must release everybody.
func (h *handset) endsBroadcast(listeners ...*handset) {
	h.s.Helper()
	if err := h.call.ReleaseFloor(h.s.soon()); !errors.Is(err, radio.ErrCallEnded) {
		h.s.must(err)
	}
	for _, l := range append(listeners, h) {
		l.isReleased()
	}
}

func (g *group) showsBroadcast(by *handset, participants int32) {
	g.s.Helper()
	g.shows("a broadcast", func(status groupStatus) bool {
		return len(status.Broadcasts) == 1 && status.Broadcasts[0].By == by.ID() && status.Broadcasts[0].Participants == participants
	})
}

func TestBroadcastIsOneTransmission(t *testing.T) {
	s := newStory(t)
	s.user("ann", mayBroadcast)
	s.user("cat", mayBroadcast)
	north, ann, bob, cat := s.station()
	s.refused(bob.triesToCall(north, broadcast), sip.StatusForbidden, 119)

	ann.broadcasts(north.id, broadcast, bob, cat)
	equal(s, "Bob's invitation", bob.invitation().Info,
		body.Info{SessionType: "prearranged", RequestURI: bob.ID(), CallingUserID: ann.ID(), CallingGroupID: north.id, Broadcast: true})
	bob.isDenied(mcpt.DenyReceiveOnly)
	words := ann.keepsTalking(bob, cat)
	taken := bob.getsInCall(radio.TakenBy(ann.ID())).Floor
	equal(s, "Floor Taken's indicator", taken.Indicator, mcpt.Broadcast)
	equal(s, "the permission to request the floor", taken.Permission, false)
	cat.isDenied(mcpt.DenyReceiveOnly)
	s.refused(cat.triesToCall(north, broadcast), sip.StatusBusyHere, 123)
	_, err := bob.call.WatchParticipants(s.soon())
	s.refused(err, sip.StatusTemporarilyUnavailable, 105)

	dan := s.onAir("dan", podB, north)
	dan.entersBroadcast()
	dan.hearsMoreOf(words)
	north.showsBroadcast(ann, 4)

	ann.endsBroadcast(bob, cat, dan)
	north.shows("no broadcast", func(status groupStatus) bool { return len(status.Broadcasts) == 0 && status.Call == nil })

	ann.broadcasts(north.id, broadcast, bob, cat, dan)
	s.user("ann")
	bob.isReleased()
}

func TestBroadcastDoesNotKeepAMemberFromAnEmergencyCall(t *testing.T) {
	s := newStory(t)
	s.user("ann")
	all := s.group("all", "type: Broadcast", "owner: ann", "members: [{user: bob}, {user: cat}]")
	ann, bob, cat := s.switchOn("ann", podA), s.onAir("bob", podB, all), s.onAir("cat", podA, all)
	s.refused(bob.triesToCall(all, ordinaryCall), sip.StatusForbidden, 119)

	ann.broadcasts(all.id, ordinaryCall, bob, cat)
	words := ann.keepsTalking(bob, cat)
	listening := *cat
	bob.callsWith(all, emergencyCall, cat)
	bob.says(cat)
	cat.says(bob)
	all.showsEmergency("bob")
	listening.hearsMoreOf(words)
	bob.cancels(all, theEmergency)
	cat.isReleased()
	listening.hearsMoreOf(words)
}

func TestGroupBroadcastReachesNestedGroups(t *testing.T) {
	s := newStory(t)
	s.user("ann", mayBroadcast)
	north := s.group("north", "members: [{user: ann}, {user: bob}]")
	south := s.group("south", "members: [{user: bob}, {user: cat}, {user: dan}]")
	s.group("rural", "type: Broadcast", "groups: [south]")
	all := s.group("all", "type: Broadcast", "groups: [north, rural]")
	ann, bob, cat, dan := s.switchOn("ann", podA), s.onAir("bob", podB, north), s.onAir("cat", podA, south), s.switchOn("dan", podB)
	bob.affiliates(north, south)

	ann.broadcasts(all.id, ordinaryCall, bob, cat)
	invitation := cat.invitation().Info
	equal(s, "the groups in Cat's invitation", []string{invitation.CallingGroupID, invitation.AssociatedGroupID}, []string{all.id, south.id})
	ann.keepsTalking(bob, cat)
	all.showsBroadcast(ann, 3)
	south.showsBroadcast(ann, 3)
	bob.gotOnce(radio.Is(radio.Invited))
	dan.catchesUp()
	dan.neverGot(radio.Is(radio.Invited))

	cat.affiliates()
	cat.isReleased()
	ann.endsBroadcast(bob)
}

func TestBroadcastToSeveralGroupsServesThoseThatItCan(t *testing.T) {
	s := newStory(t)
	s.user("ann", mayBroadcast)
	north, south, empty := s.group("north", everybody), s.group("south", everybody), s.group("empty", everybody)
	closed, nowhere := s.group("closed"), s.idOf("nowhere")
	ann, bob, cat := s.switchOn("ann", podA), s.onAir("bob", podB, north), s.onAir("cat", podA, south)
	north.showsAffiliated(1)

	ann.broadcasts("", radio.CallOptions{Groups: []string{nowhere, north.id, closed.id, south.id, empty.id}}, bob, cat)
	equal(s, "Ann's warnings", ann.warnings(), []int{113, 116, noCode, 149})
	equal(s, "the groups that failed", ann.getsInCall(radio.Is(radio.CallInfo)).Info.Failed.Groups, []body.FailedGroup{
		{ID: nowhere, Status: 404, Warning: "113 group document does not exist"},
		{ID: closed.id, Status: 403, Warning: "116 user is not part of the MCPTT group"},
		{ID: empty.id, Status: 480, Warning: "nobody is affiliated to the group"},
	})
	equal(s, "Cat's invitation", cat.invitation().Info,
		body.Info{SessionType: "prearranged", RequestURI: cat.ID(), CallingUserID: ann.ID(), CallingGroupID: south.id, Broadcast: true})
	ann.keepsTalking(bob, cat)
	ann.endsBroadcast(bob, cat)

	failed := s.refused(ann.triesToCall(&group{}, radio.CallOptions{Groups: []string{nowhere, closed.id}}), sip.StatusNotFound, 113).Failed
	equal(s, "the groups in the refusal", len(failed.Groups), 2)

	ann.broadcasts("", radio.CallOptions{Groups: []string{north.id, south.id}, Emergency: true}, bob, cat)
	for h, g := range map[*handset]*group{bob: north, cat: south} {
		h.getsInCall(radio.Is(radio.Invited).In(g.id).Emergency(true))
		g.showsEmergency("ann")
	}
	ann.keepsTalking(bob, cat)
	ann.endsBroadcast(bob, cat)
	ann.cancels(south, theEmergency)
	cat.gets(notice(south).Emergency(false))
	north.showsState(v1alpha1.StateEmergency)
}

// No other story has radios on Taveuni, which the date line crosses.
var (
	taveuniWest, taveuniEast = body.Location{Latitude: -16.8, Longitude: 179.99}, body.Location{Latitude: -16.8, Longitude: -179.99}
	suva                     = body.Location{Latitude: -18.14, Longitude: 178.44}
	aroundTaveuni            = geo.Area{Center: geo.Point{Latitude: -16.8, Longitude: 180}, RadiusMeters: 5000}
)

func TestSystemCallReachesEverybodyInTheArea(t *testing.T) {
	s := newStory(t)
	s.user("ann", mayBroadcast)
	ann, bob, dan := s.switchOn("ann", podA), s.switchOn("bob", podB), s.switchOn("dan", podB).reports(suva)
	systemCall := radio.CallOptions{Area: &aroundTaveuni}
	s.refused(ann.triesToCall(&group{}, systemCall), sip.StatusTemporarilyUnavailable, noCode)
	s.refused(ann.triesToCall(&group{}, radio.CallOptions{Area: &geo.Area{}}), sip.StatusBadRequest, noCode)
	bob.reports(taveuniWest)
	cat := s.neighbour().switchOn("cat", podA).reports(taveuniEast)
	s.refused(bob.triesToCall(&group{}, systemCall), sip.StatusForbidden, 119)

	ann.broadcasts("", systemCall, bob, cat)
	invitation := cat.invitation()
	equal(s, "the area", *invitation.Info.Area, aroundTaveuni)
	equal(s, "the priority", invitation.ResourcePriority, "mcpttp.15")
	words := ann.keepsTalking(bob, cat)
	equal(s, "Floor Taken's indicator", bob.getsInCall(radio.TakenBy(ann.ID())).Floor.Indicator, mcpt.Broadcast|mcpt.System)
	dan.catchesUp()
	dan.neverGot(radio.Is(radio.Invited))
	dan.reports(taveuniEast).entersBroadcast()
	dan.hearsMoreOf(words)
	ann.endsBroadcast(bob, cat, dan)

	eastOnly := geo.Area{Corners: []geo.Point{{Latitude: -16, Longitude: 179.995}, {Latitude: -16.8, Longitude: -179}, {Latitude: -17, Longitude: 179.995}}}
	ann.broadcasts("", radio.CallOptions{Area: &eastOnly}, cat, dan)
	bob.gotOnce(radio.Is(radio.Invited))
}

// systemCallComesFirst is a turn of TestSystemSettings.
func systemCallComesFirst(s *story) {
	s.setsSystem("capacity: {calls: 1}", "systemCallsFrom: ["+s.namespace+"]")
	s.user("ann", mayBroadcast)
	elsewhere := s.neighbour()
	elsewhere.user("eve", mayBroadcast)
	ann, eve, crew := s.switchOn("ann", podA), elsewhere.switchOn("eve", podA), s.crew("north", podB, emergencyCall)
	crew.calls()
	crew.member.reports(taveuniEast)

	s.refused(eve.triesToCall(&group{}, radio.CallOptions{Area: &aroundTaveuni}), sip.StatusForbidden, 119)
	ann.broadcasts("", radio.CallOptions{Area: &aroundTaveuni}, crew.member)
	crew.caller.isReleased()
	ann.keepsTalking(crew.member)
	resource[v1alpha1.MCPTTSystemStatus]{s, "MCPTTSystem", "mcptt-system", "default"}.shows("the system call", func(status v1alpha1.MCPTTSystemStatus) bool {
		return slices.ContainsFunc(status.SystemCalls, func(c v1alpha1.BroadcastStatus) bool { return c.By == ann.ID() && c.Participants == 2 })
	})
	crew.group.showsEmergency("north-caller")
	ann.endsBroadcast(crew.member)
}

func TestBroadcastFollowsEditsOfItsGroups(t *testing.T) {
	s := newStory(t)
	s.user("ann", mayBroadcast)
	east := s.group("east", "members: [{user: ann, receiveOnly: true}, {selector: {}}]")
	north, south := s.group("north", everybody), s.group("south", everybody)
	all := s.group("all", "type: Broadcast", "groups: [east, north, south]")
	ann, bob, cat, dan := s.switchOn("ann", podA), s.onAir("bob", podB, north), s.onAir("cat", podB, south), s.switchOn("dan", podA)
	dan.affiliates(east, south)

	ann.broadcasts(all.id, ordinaryCall, bob, cat, dan)
	words := ann.keepsTalking(bob, cat, dan)
	dan.affiliates(south)
	all.apply("type: Broadcast", "groups: [east, south]")
	bob.isReleased()
	dan.hearsMoreOf(words)
	eve := s.onAir("eve", podB, north)
	eve.catchesUp()
	eve.neverGot(radio.Is(radio.Invited))
	ann.endsBroadcast(cat, dan)

	ann.broadcasts("", radio.CallOptions{Groups: []string{north.id, south.id}}, bob, cat)
	words = ann.keepsTalking(bob, cat)
	s.refused(ann.triesToCall(all, ordinaryCall), sip.StatusBusyHere, 123)
	north.delete()
	bob.isReleased()
	cat.hearsMoreOf(words)
	south.delete()
	ann.isReleased()
}

func TestEmergencyInAGroupBroadcastGroupIsTheConstituents(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	all := s.group("all", "type: Broadcast", "groups: [north]")

	ann.raises(radio.AlertOptions{Target: all.id})
	bob.gets(alertOf(ann, north))
	cat.callsWith(all, emergencyCall)
	bob.enters(north)
	equal(s, "the group of Cat's call", cat.call.Group(), north.id)
	north.showsEmergency("cat")
}

// emergencyBroadcastPreempts is a turn of TestSystemSettings.
func emergencyBroadcastPreempts(s *story) {
	s.setsSystem("capacity: {calls: 1}")
	s.user("ann", mayBroadcast)
	crew, north := s.crew("south", podB, ordinaryCall), s.group("north", everybody)
	all := s.group("all", "type: Broadcast", "groups: [north]")
	ann, bob := s.switchOn("ann", podA), s.onAir("bob", podB, north)
	crew.calls()

	ann.broadcasts(all.id, radio.CallOptions{Broadcast: true, Emergency: true}, bob)
	crew.caller.isReleased()
	equal(s, "the priority", bob.invitation().ResourcePriority, "mcpttp.15")
	ann.keepsTalking(bob)
	equal(s, "Floor Taken's indicator", bob.getsInCall(radio.TakenBy(ann.ID())).Floor.Indicator, mcpt.Broadcast|mcpt.Emergency)
	ann.endsBroadcast(bob)
}
