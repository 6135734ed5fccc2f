package e2e

import (
	"fmt"
	"strings"
	"testing"

	authorizationv1 "k8s.io/api/authorization/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// appoint gives somebody a role in the story's namespace and the little that goes with it in the system's, and gives
// their name.
func (s *story) appoint(role string) string {
	s.Helper()
	name := s.namespace + "-" + role
	for namespace, role := range map[string]string{s.namespace: role, "mcptt-system": "system-viewer"} {
		s.must(s.site.api.Create(s.soon(), &rbacv1.RoleBinding{
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name},
			RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "ClusterRole", Name: "mcptt-" + role},
			Subjects:   []rbacv1.Subject{{APIGroup: rbacv1.GroupName, Kind: rbacv1.UserKind, Name: name}},
		}))
		testkit.Eventually(s, "the binding holds", func() error {
			if !s.isAllowed(name, namespace, "get mcpttsystems.mcptt.io") {
				return fmt.Errorf("%s has no rights in %s", name, namespace)
			}
			return nil
		})
	}
	return name
}

// isAllowed asks the API server about "VERB RESOURCE[/SUBRESOURCE][.GROUP]".
func (s *story) isAllowed(who, namespace, action string) bool {
	s.Helper()
	asked := authorizationv1.ResourceAttributes{Namespace: namespace}
	asked.Verb, asked.Resource, _ = strings.Cut(action, " ")
	asked.Resource, asked.Group, _ = strings.Cut(asked.Resource, ".")
	asked.Resource, asked.Subresource, _ = strings.Cut(asked.Resource, "/")
	review := authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{User: who, ResourceAttributes: &asked}}
	s.must(s.site.api.Create(s.soon(), &review))
	return review.Status.Allowed
}

func TestEachRoleAddsToTheLastInOneNamespace(t *testing.T) {
	s := newStory(t)
	people := []string{s.appoint("viewer"), s.appoint("dispatcher"), s.appoint("admin")}
	const viewer, dispatcher, admin, nobody = 0, 1, 2, 3
	for action, least := range map[string]int{
		"watch mcpttgroups.mcptt.io":             viewer,
		"list mcpttsuspensions.mcptt.io":         viewer,
		"list events":                            viewer,
		"create emergencycancellations.mcptt.io": dispatcher,
		"create mcpttqueries.mcptt.io":           dispatcher,
		"create emergencydrills.mcptt.io":        dispatcher,
		"delete mcpttsuspensions.mcptt.io":       dispatcher,
		"patch mcpttusers.mcptt.io":              admin,
		"patch emergencypolicies.mcptt.io":       admin,
		"get secrets":                            admin,
		"patch mcpttgroups/status.mcptt.io":      nobody,
		"delete emergencycancellations.mcptt.io": nobody,
	} {
		for rank, who := range people {
			equal(s, who+" may "+action, s.isAllowed(who, s.namespace, action), rank >= least)
			equal(s, who+" may "+action+" in the system's namespace", s.isAllowed(who, "mcptt-system", action), false)
		}
	}
}

func TestADispatcherSeesAndDoesWhatAViewerCannot(t *testing.T) {
	s := newStory(t)
	asViewer, asDispatcher := "--as="+s.appoint("viewer"), "--as="+s.appoint("dispatcher")
	north, ann, bob, cat := s.station()
	s.policy("alert: {locationInStatus: None}")
	ann.alerts(north, bob, cat)
	north.showsAlerts("ann")

	const latitude = "48.85"
	seen := s.plugin("status", asViewer, "--output=json").ends(0, "ann").stdout
	for _, text := range []string{latitude, `"unchecked"`} {
		equal(s, text+" is in the viewer's "+seen, strings.Contains(seen, text), false)
	}
	s.plugin("cancel", "north", "--yes", asViewer).ends(1, "you may not cancel")
	s.plugin("suspend", "bob", "--yes", asViewer).ends(1, "forbidden")
	north.showsState(v1alpha1.StateAlert)

	// The board does without positions that come late.
	testkit.Eventually(t, "the dispatcher sees the position", func() error {
		if seen := s.plugin("status", asDispatcher).ends(0, "ann").stdout; !strings.Contains(seen, latitude) {
			return fmt.Errorf("the board is\n%s", seen)
		}
		return nil
	})
	s.plugin("cancel", "north", "--yes", asDispatcher).ends(0, "ann")
	north.showsState(v1alpha1.StateNormal)
	s.plugin("suspend", "bob", "--yes", asDispatcher).ends(0)
	bob.released = true
	s.plugin("resume", "bob", asDispatcher).ends(0)
}

func TestAnAdministratorLooksAfterAFleet(t *testing.T) {
	s := newStory(t)
	asAdmin := "--as=" + s.appoint("admin")
	ann := s.declared("MCPTTUser", "ann")
	_, err := ann.submit("passwordSecretRef: {name: fleet, key: ann}")
	s.must(err)
	s.plugin("credentials", asAdmin).ends(0)
	ann.showsSyncHealth(syncHealthy, "")
	s.plugin("doctor", asAdmin).ends(0)
	s.plugin("history", asAdmin).ends(0)
}
