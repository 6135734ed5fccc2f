package e2e

import (
	"errors"
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestAffiliationIsTheWholeSet(t *testing.T) {
	s := newStory(t)
	north, south, west := s.group("north", everybody), s.group("south", everybody), s.group("west", everybody)
	ann := s.switchOn("ann", podA)
	s.onAir("bob", podB, north)

	ann.affiliates(north, south)
	ann.user.showsAffiliations("north", "south")
	north.showsAffiliated(2)

	ann.affiliates(south, west)
	ann.user.showsAffiliations("south", "west")
	north.showsAffiliated(1)

	ann.affiliates()
	ann.user.showsAffiliations()
}

func TestOnlyMembersAffiliate(t *testing.T) {
	s := newStory(t)
	north, south := s.group("north", everybody), s.group("south", "members: [{user: bob}]")
	s.onAir("bob", podB, south)
	ann := s.switchOn("ann", podA)

	err := ann.Affiliate(s.soon(), north.id, south.id, s.idOf("nowhere"))
	missing, _ := errors.AsType[*radio.NotAffiliated](err)
	equal(s, "left out", missing, &radio.NotAffiliated{Groups: []string{south.id, s.idOf("nowhere")}})
	ann.user.showsAffiliations("north")
}

func TestImplicitAffiliationOnRegistering(t *testing.T) {
	s := newStory(t)
	north := s.group("north", "implicitAffiliation: true", "members: [{user: cat, implicitAffiliation: false}, {selector: {}}]")
	ann, bob, cat := s.switchOn("ann", podA), s.switchOn("bob", podB), s.switchOn("cat", podB)
	ann.isAffiliatedTo(north)
	bob.isAffiliatedTo(north)
	ann.calls(north, bob)

	cat.catchesUp()
	cat.neverGot(radio.AffiliatedTo(north.id))
	cat.neverGot(radio.Is(radio.Invited))
}

func TestImplicitAffiliationOnBecomingAMember(t *testing.T) {
	s := newStory(t)
	north := s.group("north", "members: [{user: ann}]")
	ann, bob := s.onAir("ann", podA, north), s.switchOn("bob", podB)

	north.apply("members: [{user: ann}, {user: bob, implicitAffiliation: true}]")
	ann.calls(north, bob)
	bob.isAffiliatedTo(north)
	bob.user.showsAffiliations("north")
}

func TestLeavingAnImplicitAffiliationLasts(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody, "implicitAffiliation: true")
	ann, bob, cat := s.switchOn("ann", podA), s.switchOn("bob", podB), s.switchOn("cat", podB)

	cat.affiliates()
	cat.catchesUp() // a refresh is no new registration
	north.apply(everybody, "implicitAffiliation: true", "displayName: North")
	ann.calls(north, bob)
	cat.catchesUp()
	cat.neverGot(radio.Is(radio.Invited))
}

func TestRadioIsToldOfItsUsersRadioOnAnotherPod(t *testing.T) {
	s := newStory(t)
	north, south := s.group("north", everybody), s.group("south", everybody)
	portable, vehicle := s.onAir("ann", podA, north), s.onAir("ann", podB, south)
	inSouth := func(c body.Client) bool {
		return c.ID == vehicle.ClientID() && slices.Equal(c.Affiliations, []body.Affiliation{{Group: south.id, Status: body.StatusAffiliated}})
	}

	told := portable.gets(radio.AffiliatedTo(north.id).And(func(e radio.Event) bool { return slices.ContainsFunc(e.Presence.Clients, inSouth) }))
	portable.user.showsAffiliations("north", "south")

	s.must(vehicle.SwitchOff(s.soon()))
	portable.gets(radio.AffiliatedTo(north.id).Since(told.Time).And(func(e radio.Event) bool { return !slices.ContainsFunc(e.Presence.Clients, inSouth) }))
	portable.user.showsAffiliations("north")
}
