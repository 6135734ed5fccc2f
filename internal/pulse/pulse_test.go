package pulse

import (
	"testing"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestOnlyTheAPIServersClockCounts(t *testing.T) {
	written := time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	for _, skew := range []time.Duration{-time.Hour, time.Hour} {
		lease := &coordinationv1.Lease{
			ObjectMeta: metav1.ObjectMeta{ManagedFields: []metav1.ManagedFieldsEntry{
				{Manager: Manager, Time: &metav1.Time{Time: written}},
				{Manager: "kubectl-label", Time: &metav1.Time{Time: written.Add(time.Minute)}},
			}},
			Spec: coordinationv1.LeaseSpec{HolderIdentity: new("operator"), RenewTime: &metav1.MicroTime{Time: written.Add(skew)}},
		}
		if beat := Read(lease); !beat.Alive(written.Add(Lasts)) || beat.Alive(written.Add(Lasts+time.Second)) {
			t.Errorf("with the operator's clock off by %v, the beat is at %v", skew, beat.At)
		}
		if lease.Spec.HolderIdentity = nil; Read(lease).Alive(written) {
			t.Error("an operator that has stopped counts as alive")
		}
	}
}
