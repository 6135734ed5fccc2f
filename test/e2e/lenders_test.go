package e2e

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestADispatcherOfASharedGroupEndsTheStateOfTheirOwnAgencysUser(t *testing.T) {
	s := newStory(t)
	fire := s.neighbour()
	fire.user("eve", "allowGroupsFrom: ["+s.namespace+"]")
	s.user("bob")
	aid := s.group("aid", "members: [{user: bob}, {user: "+fire.namespace+"/eve}]")
	bob, eve := s.onAir("bob", podB, aid), fire.onAir("eve", podA, aid)
	dana := s.appoint("dispatcher")
	fire.kubectl("create", "rolebinding", "dana", "--clusterrole=mcptt-viewer", "--user="+dana)
	testkit.Eventually(s, "the role holds", func() error {
		_, err := s.site.Kubectl(s.soon(), "-n", fire.namespace, "--as="+dana, "auth", "can-i", "list", "mcpttusers")
		return err
	})
	eve.callsWith(aid, emergencyCall, bob)
	aid.showsState(v1alpha1.StateEmergency)
	eve.user.showsState(v1alpha1.StateEmergency)

	refused := s.plugin("status", "-A", "--as="+dana).ends(1, "of all namespaces", "Give -n")
	equal(s, "the lines of "+refused.stderr, strings.Count(refused.stderr, "\n"), 2)
	s.plugin("cancel", "aid", "--yes", "--as="+dana).ends(0, "emergency state", "Ended 2")
	eve.user.showsState(v1alpha1.StateNormal)
}
