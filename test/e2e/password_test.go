package e2e

import (
	"testing"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

func TestPasswordTakenAwayEndsTheRegistration(t *testing.T) {
	for name, ref := range map[string]string{"removed": `null`, "changed": `{"name": "new"}`} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.station()
			s.kubectl("create", "secret", "generic", "new", "--from-literal=password=another")
			ann.calls(north, bob, cat)
			patch := client.RawPatch(types.MergePatchType, []byte(`{"spec": {"passwordSecretRef": `+ref+`}}`))
			s.must(s.site.api.Patch(s.soon(), bob.user.object(), patch))
			bob.isReleased()
			bob.user.showsDevices()
			ann.says(cat)
		})
	}
}

func TestOwnAlertInADeletedGroupCanBeCancelledFromAnotherRadio(t *testing.T) {
	s := newStory(t)
	north, ann, _, _ := s.station()
	ann.alerts(north)
	north.deleteByForce()
	ann.isAffiliatedTo()
	s.switchOn("ann", podB).cancels(north, ownAlert)
	ann.user.showsState(v1alpha1.StateNormal)
}
