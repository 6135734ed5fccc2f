package board

import (
	"context"
	"errors"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/pulse"
)

// health is how far status can be believed.
type health struct {
	system    System
	warnings  []Warning
	unchecked []string
}

// readHealth gets the Lease pulse.Name in the system's namespace, and failing that the MCPTTSystem. It fails only if
// the API server does not answer.
func (s *Source) readHealth(ctx context.Context) (h health, err error) {
	var lease coordinationv1.Lease
	err = s.api.Get(ctx, client.ObjectKey{Namespace: s.system, Name: pulse.Name}, &lease)
	var refusal apierrors.APIStatus
	switch {
	case err == nil:
		return healthOf(pulse.Read(&lease), s.Now()), nil
	case apierrors.IsForbidden(err):
		h.unchecked = []string{"whether the operator runs (get lease " + s.system + "/" + pulse.Name + ")"}
	case apierrors.IsNotFound(err):
		h.warnings = []Warning{{Reason: OperatorDown, Message: "no operator has reported in the namespace " + s.system +
			": it is down, of an older release, or elsewhere (see --system-namespace)"}}
	case errors.As(err, &refusal):
		h.warnings = []Warning{{Reason: HealthUnknown, Message: "cannot tell whether the operator runs: " + err.Error()}}
	default:
		return h, err
	}
	var system v1alpha1.MCPTTSystem
	_ = s.api.Get(ctx, client.ObjectKey{Namespace: s.system, Name: "default"}, &system) // there need not be one
	if degraded := meta.FindStatusCondition(system.Status.Conditions, v1alpha1.ConditionDegraded); degraded != nil {
		h.system = System{Health: degraded.Reason, Dataplanes: system.Status.Pods, Totals: system.Status.Totals}
		h.warnings = append(h.warnings, warningsFor(degraded.Reason)...)
	} else if len(h.warnings) == 0 {
		h.unchecked = append(h.unchecked, "the store and the dataplanes (that, or get mcpttsystem "+s.system+"/default)")
	}
	return h, nil
}

func healthOf(beat pulse.Beat, now time.Time) health {
	h := health{system: System{Health: beat.Reason, Dataplanes: beat.Pods, Totals: beat.Totals}}
	if beat.Alive(now) {
		h.system.Operator, h.warnings = beat.Operator, warningsFor(beat.Reason)
	} else {
		h.warnings = []Warning{{OperatorDown, "the operator is down, so new emergencies do not show here", &metav1.Time{Time: beat.At}}}
	}
	return h
}

func warningsFor(reason string) []Warning {
	message := "the operator reports " + reason
	switch reason {
	case v1alpha1.ReasonHealthy:
		return nil
	case v1alpha1.ReasonStoreUnavailable:
		message = "the store does not answer, so new emergencies do not show here"
	case v1alpha1.ReasonStoreFormat:
		message = "the operator cannot read the store's format, so new emergencies do not show here"
	case v1alpha1.ReasonNoDataplane:
		message = "no dataplane is live: radios have no service, or their pods cannot reach the store"
	case pulse.ReasonStarting:
		message = "the operator has started, and has yet to read the store"
	case "":
		reason, message = HealthUnknown, "the operator's Lease says nothing of the store"
	}
	return []Warning{{Reason: reason, Message: message}}
}
