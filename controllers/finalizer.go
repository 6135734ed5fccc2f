package controllers

import (
	"context"
	"fmt"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// finalizerManager owns the finalizer and nothing else, so a GitOps tool sees no drift in what it applied.
const finalizerManager = operatorName + "-finalizer"

// holding lists the records for which the deletion of a resource waits. A user's own state does not hold the group in
// which they came into it: it shows, and can be cancelled, on the user.
func holding(ledger *emergency.Ledger, ref compile.Ref) emergency.Records {
	switch ref.Kind {
	case compile.User:
		return ledger.User(ref.Key)
	case compile.Group:
		return ledger.Group(ref.Key).Of(announcedKinds...)
	default:
		return nil
	}
}

// finalizerDue reports whether a resource's finalizer has to be added or removed.
func (r *reporter) finalizerDue(ref compile.Ref, object client.Object) (due bool) {
	if object == nil {
		return false
	}
	has := slices.Contains(object.GetFinalizers(), v1alpha1.EmergencyFinalizer)
	r.emergencies.view(func(l *emergency.Ledger) { due = has != (len(holding(l, ref)) > 0) })
	return due && (has || object.GetDeletionTimestamp() == nil) // the API lets none be added after the deletion
}

// writeFinalizer can go by a stale cache, for each write has the resource reviewed again.
func (r *reporter) writeFinalizer(ctx context.Context, ref compile.Ref) error {
	giveWay(ctx, r.urgent.flooded, wayForFlood)
	object := r.resources.get(ref)
	if !r.finalizerDue(ref, object) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	target := skeleton(ref, object.GetUID())
	at := slices.Index(object.GetFinalizers(), v1alpha1.EmergencyFinalizer)
	if at < 0 {
		target.SetFinalizers([]string{v1alpha1.EmergencyFinalizer})
		return r.finalizers.client.Apply(ctx, client.ApplyConfigurationFromUnstructured(target), client.FieldOwner(finalizerManager))
	}
	// An apply would leave it there if anybody had come to own it too, as a restored backup does.
	patch := fmt.Appendf(nil, `[{"op":"test","path":"/metadata/finalizers/%[1]d","value":%[2]q},{"op":"remove","path":"/metadata/finalizers/%[1]d"}]`,
		at, v1alpha1.EmergencyFinalizer)
	err := r.finalizers.client.Patch(ctx, target, client.RawPatch(types.JSONPatchType, patch), client.FieldOwner(finalizerManager))
	if apierrors.IsInvalid(err) && !apierrors.HasStatusCause(err, metav1.CauseTypeFieldValueInvalid) {
		return errStale // the test has failed: it has gone already
	}
	return err
}

// deletionBlocked gives that condition if it holds.
func deletionBlocked(ledger *emergency.Ledger, ref compile.Ref, object client.Object) []metav1.Condition {
	if object.GetDeletionTimestamp() == nil {
		return nil
	}
	ids, total := listed(holding(ledger, ref), func(r emergency.Record) string { return r.ID.String() })
	if total == 0 {
		return nil
	}
	field := "group"
	if ref.Kind == compile.User {
		field = "user"
	}
	return []metav1.Condition{condition(v1alpha1.ConditionDeletionBlocked, true, v1alpha1.ReasonEmergencyStands, fmt.Sprintf(
		"it is served until its alerts and emergencies are cancelled, or the finalizer %s is removed by hand, which ends none of them; "+
			"cancel from a radio or, unless the namespace is being deleted, by an EmergencyCancellation with %s: %s and records: [%s]",
		v1alpha1.EmergencyFinalizer, field, object.GetName(), strings.Join(ids, ", ")))}
}
