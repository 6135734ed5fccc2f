// Package pulse is how the working operator says that it works: a Lease that it renews, with a word on the system's
// health. Status cannot say so, for it must not change without news, and the leader's Lease is not there without an
// election. Nobody waits for this Lease, and no process of the service reads it.
package pulse

import (
	"encoding/json"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

const (
	// Name is the Lease's, in the operator's namespace.
	Name = "mcptt-pulse"
	// Manager is the field manager that renews it.
	Manager = "mcptt-operator-pulse"
	// Annotation holds a Health as JSON.
	Annotation = "mcptt.io/health"
	// Every is the time between renewals.
	Every = 2 * time.Second
	// Lasts is how long one counts.
	Lasts = 6 * time.Second
)

// ReasonStarting is the health of an operator that has yet to read the store.
const ReasonStarting = "Starting"

// Health is what an MCPTTSystem would show, for there need not be one.
type Health struct {
	// Reason is ReasonStarting, or one of the condition Degraded.
	Reason string           `json:"reason"`
	Pods   []v1alpha1.Pod   `json:"pods,omitempty"`
	Totals *v1alpha1.Totals `json:"totals,omitempty"`
}

// Beat is the last renewal.
type Beat struct {
	Health
	// Operator names the process, and is empty once that has stopped in good order.
	Operator string
	// At is by the API server's clock, to the second.
	At time.Time
	// Lasts is how long it counts.
	Lasts time.Duration
}

// Read gives the last renewal of the Lease.
func Read(lease *coordinationv1.Lease) Beat {
	beat := Beat{Lasts: Lasts}
	_ = json.Unmarshal([]byte(lease.Annotations[Annotation]), &beat.Health) // without it the health is unknown
	if holder := lease.Spec.HolderIdentity; holder != nil {
		beat.Operator = *holder
	}
	if seconds := lease.Spec.LeaseDurationSeconds; seconds != nil {
		beat.Lasts = time.Duration(*seconds) * time.Second
	}
	// renewTime is by the operator's clock, and serves only where something has stripped the managed fields.
	if renewed := lease.Spec.RenewTime; renewed != nil {
		beat.At = renewed.Time
	}
	for _, entry := range lease.ManagedFields {
		if entry.Manager == Manager && entry.Time != nil {
			beat.At = entry.Time.Time
		}
	}
	return beat
}

// Alive reports whether the operator works, at a time by the API server's clock.
func (b Beat) Alive(now time.Time) bool {
	return b.Operator != "" && now.Truncate(time.Second).Sub(b.At) <= b.Lasts
}
