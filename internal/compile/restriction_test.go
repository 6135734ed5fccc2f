package compile

import (
	"slices"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

func TestSuspensionGoesByName(t *testing.T) {
	w, ref := newWorld(), Ref{Suspension, "ems/stolen"}
	w.model.Set(ref, &v1alpha1.MCPTTSuspension{ObjectMeta: metav1.ObjectMeta{Namespace: "ems", Name: "stolen"}, Spec: v1alpha1.MCPTTSuspensionSpec{User: "ann"}})
	if w.compile(); !slices.Equal(w.reasons(ref), []string{v1alpha1.ReasonUserNotFound}) {
		t.Errorf("without its user: %v", w.reasons(ref))
	}
	w.set(User, "ems/ann", "")
	w.set(User, "ems/bob", "")
	w.set(Group, "ems/north", "spec: {members: [{selector: {}}]}")
	bob := func() string { return w.outcomes[Ref{User, "ems/bob"}].Reach.Reason }
	if w.compile(); !w.entries["users/ems/ann"].User.Disabled || len(w.reasons(ref)) > 0 || bob() != v1alpha1.ReasonNobodyToTell {
		t.Errorf("with its user: %+v, %v, %s", w.entries["users/ems/ann"].User, w.reasons(ref), bob())
	}
	w.model.Set(ref, nil)
	if w.compile(); w.entries["users/ems/ann"].User.Disabled || w.outcomes[ref] != nil || bob() != v1alpha1.ReasonReachable {
		t.Errorf("lifted: %+v, %s", w.entries["users/ems/ann"].User, bob())
	}
}
