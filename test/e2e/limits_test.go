package e2e

import (
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestGroupCallEndsAtItsMaximumDuration(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("maxDuration: 2s")
	began := time.Now()
	ann.calls(north)
	bob.call, cat.call = bob.gets(radio.Is(radio.Invited)).Call, cat.gets(radio.Is(radio.Invited)).Call
	for _, h := range []*handset{ann, bob, cat} {
		h.isReleasedAfter(2*time.Second, began)
	}
}

func TestMaximumParticipants(t *testing.T) {
	s := newStory(t)
	north := s.group("north", "maxParticipants: 3", "members: [{user: eve, required: true, priority: 1}, {user: dan, priority: 200}, {selector: {}}]")
	ann, bob, dan, eve := s.onAir("ann", podA, north), s.onAir("bob", podB, north), s.onAir("dan", podA, north), s.onAir("eve", podB, north)
	north.showsAffiliated(4)

	ann.calls(north, dan, eve)
	equal(s, "Ann's warnings", ann.warnings(), []int{122})
	s.refused(bob.triesToCall(north, ordinaryCall), sip.StatusBusyHere, 122)
	bob.neverGot(radio.Is(radio.Invited))
	eve.calls(north) // A radio that is in keeps its place.
	dan.hangsUp()
	north.showsCall(2)
	bob.calls(north)

	bob.upgrades(radio.Upgrade{})
	dan.enters(north)
	bob.says(ann, dan, eve)
}

func TestSeatThatIsNotTakenGoesToTheNextInLine(t *testing.T) {
	s := newStory(t)
	north := s.group("north", "maxParticipants: 2", "members: [{user: bob, priority: 202}, {user: cat, priority: 201}, {selector: {}}]")
	ann, dan := s.onAir("ann", podA, north), s.onAir("dan", podB, north)
	s.onAir("bob", podB, north, declining)
	s.onAir("cat", podA, north, ringing)
	north.showsAffiliated(4)
	ann.calls(north, dan)

	talk := s.group("talk", chat, "maxParticipants: 2", everybody)
	ann.calls(talk)
	dan.calls(talk)
	eve := s.switchOn("eve", podA)
	s.refused(eve.triesToCall(talk, ordinaryCall), sip.StatusBusyHere, 122)
	eve.gets(radio.AffiliatedTo(talk.id))
	eve.isAffiliatedTo()
}

func TestMaximumAffiliations(t *testing.T) {
	s := newStory(t)
	s.user("ann", "maxAffiliations: 2")
	north, south, east, talk := s.group("north", everybody), s.group("south", everybody), s.group("east", everybody), s.group("talk", chat, everybody)
	ann := s.onAir("ann", podA, south)

	equal[error](s, "the error", ann.Affiliate(s.soon(), north.id, east.id, south.id), &radio.NotAffiliated{Groups: []string{east.id}})
	s.refused(ann.triesToCall(talk, ordinaryCall), sip.StatusBusyHere, 102)
	ann.user.showsAffiliations("north", "south")
	vehicle := s.onAir("ann", podB, north)
	equal[error](s, "the error", vehicle.Affiliate(s.soon(), north.id, east.id), &radio.NotAffiliated{Groups: []string{east.id}})

	ann.alerts(east)
	ann.isAffiliatedTo(east, north, south)
	ann.alerts(south)
	s.user("ann", "maxAffiliations: 1")
	ann.isAffiliatedTo(east, south)
}

func (h *handset) seesAffiliations(groups ...*group) {
	h.s.Helper()
	h.gets(radio.Is(radio.Watched).And(func(e radio.Event) bool { return slices.Equal(e.Groups, ids(groups)) }))
}

func TestDispatcherChangesAffiliations(t *testing.T) {
	s := newStory(t)
	s.user("ann", dispatcher)
	north, ann, bob, cat := s.station()
	south, closed := s.group("south", everybody), s.group("closed")
	s.refused(cat.SetAffiliationsOf(s.soon(), bob.ID(), south.id), sip.StatusForbidden, 100)
	s.refused(ann.SetAffiliationsOf(s.soon(), bob.ID(), closed.id), sip.StatusForbidden, 116)
	s.refused(ann.SetAffiliationsOf(s.soon(), bob.ID(), s.idOf("nowhere")), sip.StatusNotFound, 113)
	_, err := ann.WatchAffiliationsOf(s.soon(), bob.ID())
	s.must(err)
	ann.seesAffiliations(north)

	cat.calls(north, ann, bob)
	s.must(ann.SetAffiliationsOf(s.soon(), bob.ID(), south.id))
	bob.isReleased()
	bob.isAffiliatedTo(south)
	ann.seesAffiliations(south)
	bob.user.showsAffiliations("south")

	s.must(ann.AskToAffiliate(s.soon(), bob.ID(), body.AffiliationCommand{Affiliate: []string{north.id}, Deaffiliate: []string{south.id}}))
	bob.gets(radio.Is(radio.Commanded).From(ann.ID()))
	bob.enters(north)
	ann.seesAffiliations(north)

	bob.alerts(north, ann)
	s.must(ann.SetAffiliationsOf(s.soon(), bob.ID(), south.id))
	bob.isAffiliatedTo(north, south)
	s.must(ann.AskToAffiliate(s.soon(), bob.ID(), body.AffiliationCommand{Deaffiliate: []string{north.id, south.id}}))
	bob.isAffiliatedTo(north)
}

func TestDispatcherHasNoSayInAnotherOrganisation(t *testing.T) {
	s := newStory(t)
	fire := s.neighbour()
	s.user("ann", dispatcher)
	fire.user("bob", "allowGroupsFrom: ["+s.namespace+"]")
	engines, aid := fire.group("engines", everybody), s.group("aid", "members: [{user: "+fire.namespace+"/bob}]")
	ann, bob, cat := s.switchOn("ann", podA), fire.onAir("bob", podB, engines), fire.onAir("cat", podB, engines)
	engines.showsAffiliated(2)

	s.refused(ann.SetAffiliationsOf(s.soon(), cat.ID()), sip.StatusForbidden, 100)
	s.refused(ann.SetAffiliationsOf(s.soon(), bob.ID(), engines.id), sip.StatusForbidden, 100)
	s.must(ann.SetAffiliationsOf(s.soon(), bob.ID(), aid.id))
	bob.isAffiliatedTo(aid, engines)
	_, err := ann.WatchAffiliationsOf(s.soon(), bob.ID())
	s.must(err)
	ann.seesAffiliations(aid)
}
