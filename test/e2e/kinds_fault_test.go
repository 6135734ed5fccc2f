package e2e

import (
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// everyKindOfCallOutlivesAPod is a turn of TestFaults. The pod that is killed has the broadcast's talker, the caller
// who is told of the missing, a watcher of participants and one of affiliations, a chat's participant, and a radio
// whose affiliations a dispatcher changes at that moment.
func everyKindOfCallOutlivesAPod(s *story) {
	s.user("ann", mayBroadcast, dispatcher)
	talk, north, all := s.group("talk", chat, everybody), s.group("north", everybody), s.group("all", "type: Broadcast", everybody)
	ann, bob, cat := s.switchOn("ann", podA), s.switchOn("bob", podB), s.switchOn("cat", podC)
	for _, h := range []*handset{ann, bob, cat} {
		h.affiliates(all, north, talk)
	}
	north.showsAffiliated(3)
	ann.calls(talk)
	bob.calls(talk)
	ann.callsWith(north, radio.CallOptions{Acknowledged: true}, bob, cat)
	ann.watchesParticipants()
	ann.isToldParticipants(ann, bob, cat)
	_, err := ann.WatchAffiliationsOf(s.soon(), cat.ID())
	s.must(err)
	dan := s.switchOn("dan", podA)
	s.user("bob", dispatcher)
	ann.broadcasts(all.id, ordinaryCall, bob, cat)
	words := ann.keepsTalking(bob, cat)

	heal := fault{"killed", syscall.SIGKILL}.strike(s, podA)
	s.must(bob.SetAffiliationsOf(s.soon(), dan.ID(), talk.id))
	dan.isAffiliatedTo(talk)
	for _, g := range []*group{all, north, talk} {
		ann.in(g).isAdopted()
	}
	ann.in(north).getsInCall(radio.Is(radio.Participants).And(func(e radio.Event) bool { // told again, though nothing has changed
		return e.Conference.Version > 100 && e.Conference.Total == 3
	}))
	bob.hearsMoreOf(words)
	ann.endsBroadcast(bob, cat)

	cat.affiliates(talk, north)
	ann.seesAffiliations(north, talk)
	cat.in(north).hangsUp()
	ann.in(north).isToldMissing(cat)
	ann.in(north).isToldParticipants(ann, bob)
	ann.in(talk).says(bob.in(talk))
	equal(s, "Cat's calls", len(cat.Calls()), 0)
	heal()
}
