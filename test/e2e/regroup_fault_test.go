package e2e

import (
	"syscall"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestRegroupFaults has a system of its own, which restarts what dies. Its stories take turns.
func TestRegroupFaults(t *testing.T) {
	t.Parallel()
	own := ownSite(t, system.Options{})
	t.Run("without operator and store", func(t *testing.T) { regroupWithoutOperatorAndStore(own.story(t)) })
	t.Run("removed while a pod slept", func(t *testing.T) { regroupRemovedWhileAPodSlept(own.story(t)) })
	t.Run("store wiped, then every pod killed", func(t *testing.T) { regroupOutlastsTheStoreAndThenThePods(own.story(t)) })
}

func regroupWithoutOperatorAndStore(s *story) {
	red, blue, ann, bob, dee := s.twoCrews()
	team := s.group("team", "members: [{user: bob}]", expiringAt(time.Now().Add(2*time.Second)))
	resume := func() { s.must(s.site.SignalAll(syscall.SIGCONT, "operator", "store-0")) }
	s.must(s.site.SignalAll(syscall.SIGSTOP, "operator", "store-0"))
	defer resume()

	fire := s.overTheAir("fire")
	dee.regroups(joining(fire, red, blue), ann, bob, dee)
	bob.calls(fire, ann, dee)
	words := bob.keepsTalking(ann, dee)
	heal := fault{signal: syscall.SIGKILL}.strike(s, podA) // where it was made
	ann.isAdopted()
	ann.hearsMoreOf(words)
	bob.releasesFloor()
	heal()
	late := s.switchOn("ann", podA) // the new pod has it from its peer
	s.must(late.Affiliate(s.soon(), red.id))
	late.enters(fire)
	bob.gotOnce(regroupedAs(fire))
	bob.isAffiliatedTo(blue, fire) // and no longer to the team

	resume()
	red.showsRegroups(fire)
	team.showsCondition(v1alpha1.ConditionActive, metav1.ConditionFalse, v1alpha1.ReasonExpired)
	team.showsCondition(v1alpha1.ConditionReady, metav1.ConditionTrue, v1alpha1.ReasonApplied)
}

func regroupRemovedWhileAPodSlept(s *story) {
	red, blue, ann, bob, dee := s.twoCrews()
	fire := s.overTheAir("fire")
	dee.regroups(joining(fire, red, blue), ann, bob)
	wake := fault{signal: syscall.SIGSTOP}.strike(s, podB)
	dee.removes(fire, ann)
	red.showsRegroups()
	wake()

	bob.gets(removalOf(fire))
	s.refused(s.switchOn("dee", podB).RemoveRegroup(s.soon(), fire.id), sip.StatusForbidden, 163)
	ann.calls(red, dee)
	ann.gotOnce(regroupedAs(fire))
}

func regroupOutlastsTheStoreAndThenThePods(s *story) {
	red, blue, ann, bob, dee := s.twoCrews()
	fire, gone := s.overTheAir("fire"), s.overTheAir("gone")
	dee.regroups(body.Regroup{ID: gone.id, Users: []string{ann.ID()}}, ann)
	dee.removes(gone, ann)
	dee.regroups(joining(fire, red, blue), ann, bob)
	red.showsRegroups(fire)

	// An operator that is new knows only what the pods have written back.
	s.must(s.site.Signal("operator", syscall.SIGSTOP))
	s.must(s.site.WipeStore("store-0"))
	s.must(s.site.Signal("operator", syscall.SIGKILL))
	s.group("new", "members: [{user: ann}]")
	later := s.overTheAir("later")
	dee.regroups(body.Regroup{ID: later.id, Users: []string{ann.ID()}}, ann)
	ann.user.showsRegroups(later)
	red.showsRegroups(fire)
	ann.user.showsAffiliations("red", fire.id, later.id)
	bob.user.showsAffiliations("blue", fire.id)

	s.must(s.site.SignalAll(syscall.SIGSTOP, string(podA), string(podB))) // so that neither hands anything on
	healA, healB := fault{signal: syscall.SIGKILL}.strike(s, podA), fault{signal: syscall.SIGKILL}.strike(s, podB)
	healA()
	healB()
	s.devicesAt(3, podA, podB) // the new pods first wait to see whether the old are only cut off

	again := s.switchOn("dee", podB)
	s.must(again.Affiliate(s.soon(), blue.id))
	again.calls(fire, ann, bob)
	s.refused(again.RemoveRegroup(s.soon(), gone.id), sip.StatusForbidden, 163)
	again.removes(fire, ann, bob)
	red.showsRegroups()
}
