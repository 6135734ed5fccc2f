package controllers

import (
	"context"
	"slices"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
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

func TestDrillIsDeletedADayAfterItsEnd(t *testing.T) {
	api := &deletions{}
	r := &reporter{routine: newLane("drill-test", api, time.Second)}
	defer r.routine.queue.ShutDown()
	for name, age := range map[string]time.Duration{"running": 0, "over": keepDrillFor, "old": keepDrillFor + time.Hour} {
		drill := &v1alpha1.EmergencyDrill{Spec: v1alpha1.EmergencyDrillSpec{Duration: "30m"}}
		drill.CreationTimestamp = metav1.NewTime(time.Now().Add(-age))
		if err := r.tendDrill(t.Context(), compile.Ref{Kind: compile.Drill, Key: directory.KeyOf("ems", name)}, drill); err != nil {
			t.Fatal(err)
		}
	}
	if !slices.Equal(api.names, []string{"old"}) {
		t.Errorf("deleted %v", api.names)
	}
}

// deletions is a client that only notes what it is asked to delete.
type deletions struct {
	client.Client
	names []string
}

func (d *deletions) Delete(_ context.Context, object client.Object, _ ...client.DeleteOption) error {
	d.names = append(d.names, object.GetName())
	return nil
}
