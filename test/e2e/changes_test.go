package e2e

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestMemberRemovedWhileTalking(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	ann.keepsTalking(bob, cat)
	bob.isQueuedAt(1)

	north.apply("members: [{user: bob}, {user: cat}]")
	s.refused(ann.triesToCall(north, ordinaryCall), sip.StatusForbidden, 116)
	ann.isReleased()
	ann.isAffiliatedTo()
	bob.getsFloor()
	bob.says(cat)
	north.showsCall(2)
	north.showsAffiliated(2)
	ann.user.showsAffiliations()
}

func TestUserShutOutWhileTalking(t *testing.T) {
	t.Parallel()
	for name, shutOut := range map[string]func(*story){
		"disabled": func(s *story) { s.user("ann", "disabled: true") },
		"deleted":  func(s *story) { s.users["ann"].delete() },
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.station()
			ann.calls(north, bob, cat)
			ann.keepsTalking(bob, cat)
			north.showsAffiliated(3)

			shutOut(s)
			ann.isReleased()
			bob.says(cat)
			north.showsAffiliated(2)
			s.refused(ann.Register(s.soon()), sip.StatusForbidden, 101)

			s.user("ann").showsDevices()
			s.onAir("ann", podB, north).enters(north)
		})
	}
}

func TestTalkerMadeReceiveOnly(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	ann.keepsTalking(bob, cat)

	north.apply("members: [{user: ann, receiveOnly: true}, {selector: {}}]")
	ann.gets(revoked(mcpt.RevokeNoPermission))
	bob.says(ann, cat)
	ann.isDenied(mcpt.DenyReceiveOnly)

	north.apply(everybody)
	ann.says(bob, cat)
}

func TestConsentWithdrawnWhileTalking(t *testing.T) {
	ems := newStory(t)
	fire := ems.neighbour()
	fire.user("engine", "allowGroupsFrom: ["+ems.namespace+"]")
	north := ems.group("north", "members: [{selector: {}}, {user: "+fire.namespace+"/engine}]")
	ann, bob, engine := ems.onAir("ann", podA, north), ems.onAir("bob", podB, north), fire.onAir("engine", podB, north)
	engine.user.showsAffiliations(ems.namespace + "/north")
	ann.calls(north, bob, engine)
	engine.keepsTalking(ann, bob)

	fire.user("engine")
	fire.refused(engine.triesToCall(north, ordinaryCall), sip.StatusForbidden, 116)
	engine.isReleased()
	engine.isAffiliatedTo()
	ann.says(bob)
	north.shows("two members", func(status groupStatus) bool { return status.Members == 2 })
}

func TestGroupDeletedDuringItsCall(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station("hangTime: 1h")
	ann.calls(north, bob, cat)
	ann.keepsTalking(bob, cat)
	bob.user.showsAffiliations("north")

	north.delete()
	for _, h := range []*handset{ann, bob, cat} {
		h.isReleased()
		h.isAffiliatedTo()
	}
	s.refused(bob.triesToCall(north, ordinaryCall), sip.StatusNotFound, 113)
	bob.user.showsAffiliations()
}

func TestUnrelatedEditLeavesTheCallAlone(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	burst := ann.keepsTalking(bob, cat)

	north.apply(everybody, "displayName: North")
	s.user("ann", "displayName: Ann")
	s.user("dan")
	bob.hearsMoreOf(burst)
	bob.hears(burst.speech[:len(bob.call.Heard())])
	ann.neverGot(radio.Floor(mcpt.Revoke))
	bob.neverGot(reinvited)
}

// deleteByForce strips the finalizer that makes a deletion wait for the end of an emergency.
func (r resource[S]) deleteByForce() {
	r.s.Helper()
	r.delete()
	strip := client.RawPatch(types.MergePatchType, []byte(`{"metadata": {"finalizers": null}}`))
	r.s.must(client.IgnoreNotFound(r.s.site.api.Patch(r.s.soon(), r.object(), strip)))
}

func TestEmergencyOutlivesItsResources(t *testing.T) {
	s := newStory(t)
	s.user("bob", dispatcher)
	north, ann, bob, cat := s.station("hangTime: 1h")
	ann.callsWith(north, radio.CallOptions{Emergency: true, Alert: true}, bob, cat)

	ann.user.deleteByForce()
	north.deleteByForce()
	bob.isReleased()
	north.apply(everybody)
	north.showsEmergency("ann")
	north.showsAlerts("ann")

	bob.cancels(north, radio.Cancellation{Emergency: true, AlertOf: ann.ID()})
	north.showsCancelled(bob.ID())
}
