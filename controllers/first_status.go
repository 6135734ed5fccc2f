package controllers

import (
	"slices"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// firstManager writes a new resource's first status, whose fields pass to their own managers as they change.
const firstManager = operatorName + "-first"

// isBlank is true of a user or a group whose status has never been written, or has been removed.
func isBlank(object client.Object) bool {
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		return len(o.Status.Conditions) == 0
	case *v1alpha1.MCPTTGroup:
		return len(o.Status.Conditions) == 0
	}
	return false
}

// firstStatus makes one write of the two that nearly every new user and group needs: that it is Normal, and that it is
// Ready. The API server's work for a write hardly depends on how much it says, so this halves that of a bulk apply.
//
// It is nil for any other parts. A manager can remove only a field that is its own, so this may hold nothing that the
// emergency or the configuration part ever leaves out, such as an alert or the condition Stalled.
func firstStatus(object client.Object, due []*part) *part {
	if !isBlank(object) || len(due) != 2 || due[0].manager != emergencyManager || due[1].manager != configManager {
		return nil
	}
	switch calm := due[0].status.(type) {
	case *v1alpha1.MCPTTUserStatus:
		status := *due[1].status.(*v1alpha1.MCPTTUserStatus)
		status.State = v1alpha1.StateNormal
		if equality.Semantic.DeepEqual(calm.UserEmergencies, status.UserEmergencies) && join(calm.Observed, &status.Observed) {
			return &part{manager: firstManager, status: &status}
		}
	case *v1alpha1.MCPTTGroupStatus:
		config := due[1].status.(*groupConfig)
		status := v1alpha1.MCPTTGroupStatus{Observed: config.Observed, GroupID: config.GroupID, Members: config.Members}
		status.State = v1alpha1.StateNormal
		if equality.Semantic.DeepEqual(calm.GroupEmergencies, status.GroupEmergencies) && join(calm.Observed, &status.Observed) {
			return &part{manager: firstManager, status: &status}
		}
	}
	return nil
}

// join puts the emergency part's conditions before the configuration's, and reports whether all are there to stay.
func join(calm v1alpha1.Observed, config *v1alpha1.Observed) bool {
	config.Conditions = slices.Concat(calm.Conditions, config.Conditions)
	return len(calm.Conditions) == 1 && meta.IsStatusConditionTrue(config.Conditions, v1alpha1.ConditionReady)
}
