package controllers

import (
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

func TestDrillStatusAmongOlderPods(t *testing.T) {
	r := &reporter{rollout: newRollout(func(compile.Ref, bool) {})}
	r.rollout.setPods([]store.Pod{{Name: "new", Restricts: true}, {Name: "old"}})
	for age, want := range map[time.Duration][2]string{
		0:         {v1alpha1.ReasonOldDataplane, v1alpha1.ReasonRunning},
		time.Hour: {v1alpha1.ReasonApplied, v1alpha1.ReasonNotPressed},
	} {
		drill := &v1alpha1.EmergencyDrill{Spec: v1alpha1.EmergencyDrillSpec{User: "ann", Duration: "30m"}}
		drill.CreationTimestamp = metav1.NewTime(time.Now().Add(-age))
		conditions := r.drillPart(compile.Ref{Kind: compile.Drill}, drill, compile.Outcome{}, nil).status.(*v1alpha1.EmergencyDrillStatus).Conditions
		reason := func(kind string) string { return meta.FindStatusCondition(conditions, kind).Reason }
		if got := [2]string{reason(v1alpha1.ConditionReady), reason(v1alpha1.ConditionComplete)}; got != want {
			t.Errorf("after %v: got %v, want %v", age, got, want)
		}
	}
}
