package e2e

import (
	"net/http"
	"testing"

	"github.com/emiago/sipgo/sip"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

func TestSuspendedUser(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	s.policy(allowingUnauthenticated)
	ann.watches()
	ann.alerts(north, bob, cat)
	ann.calls(north, bob, cat)
	ann.keepsTalking(bob, cat)
	ann.user.showsState(v1alpha1.StateEmergency)

	s.plugin("suspend", "anne").ends(1, "no such MCPTTUser")
	s.plugin("suspend", "ann").ends(2, "still stands", "nothing was done")
	s.plugin("suspend", "ann", "--yes", "--reason", "stolen").ends(0, "shut out at every pod")
	s.refused(s.newRadio("ann", podB).Register(s.soon()), sip.StatusForbidden, 101)
	ann.isReleased()
	_, err := s.newRadio("ann", podB, withoutPassword).Alert(s.soon(), north.id, nil)
	s.refused(err, sip.StatusForbidden, 101)
	ann.cannotRead(ann.ProfileName(), http.StatusUnauthorized)

	ann.user.showsCondition(v1alpha1.ConditionEmergencyReachable, metav1.ConditionFalse, v1alpha1.ReasonSuspended)
	ann.user.showsCondition(v1alpha1.ConditionReady, metav1.ConditionTrue, v1alpha1.ReasonApplied)
	status := ann.user.shows("the suspension", func(status userStatus) bool { return status.Suspended })
	equal(s, "the reason and the state", []string{status.Suspensions[0].Reason, string(status.State)}, []string{"stolen", "Emergency"})
	north.showsAlerts("ann")
	s.plugin("suspend", "--list").ends(0, s.namespace+"/ann", "stolen")
	s.plugin("drill", "ann").ends(2, "real emergency")
}

func TestSuspensionOutlastsItsUser(t *testing.T) {
	s := newStory(t)
	s.user("ann")
	s.plugin("suspend", "ann").ends(0)
	s.users["ann"].delete()
	s.user("ann", "disabled: false")
	ann := s.newRadio("ann", podB)
	s.refused(ann.Register(s.soon()), sip.StatusForbidden, 101)

	s.plugin("suspend", "ann", "-o", "json").ends(0, `"inForce": true`)
	ann.user.shows("one suspension", func(status userStatus) bool { return len(status.Suspensions) == 1 })
	s.plugin("resume", "ann").ends(0, "lifted at every pod")
	s.must(ann.Register(s.soon()))
}

func TestSuspendedRadio(t *testing.T) {
	s := newStory(t)
	north, stolen, bob, _ := s.station()
	spare := s.onAir("ann", podB, north)
	stolen.calls(north, bob, spare)
	stolen.keepsTalking(bob)
	stolen.user.shows("both radios", func(status userStatus) bool { return len(status.Devices) == 2 })

	s.plugin("suspend", "ann", "--device", "").ends(1, "needs a client ID", stolen.ClientID())
	s.plugin("suspend", "ann", "--device", "no-such").ends(1, "--force")
	s.plugin("suspend", "ann", "--device", stolen.ClientID()[24:]).ends(0, stolen.ClientID(), "change the password")
	stolen.isReleased()
	s.refused(stolen.Register(s.soon()), sip.StatusForbidden, 101)
	again := s.newRadio("ann", podB, func(c *radio.Config) { c.ClientID = stolen.ClientID() })
	_, err := again.Alert(s.soon(), north.id, nil)
	s.refused(err, sip.StatusForbidden, 101)
	spare.says(bob)
	stolen.user.showsDevices(spare)

	s.plugin("resume", "ann").ends(2, "only single radios", stolen.ClientID())
	s.plugin("resume", "ann", "--device", stolen.ClientID()).ends(0, "lifted")
	s.must(again.Register(s.soon()))
}
