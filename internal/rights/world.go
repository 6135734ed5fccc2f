// Package rights answers what a user may do in a group, and which field decides it. It has no rules of its own: it runs
// the operator's compiler, and puts each request to the rules of the dataplane. It does no I/O and has no clock.
package rights

import (
	"maps"
	"slices"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
)

// Input is what to compile.
type Input struct {
	// Resources have their defaults filled in. Status, where they have one, adds what their spec cannot say.
	Resources map[compile.Ref]metav1.Object
	// Secrets are those that are known. Any other gives the reason SecretNotFound.
	Secrets map[directory.Key]map[string][]byte
	// SystemNamespace is the operator's.
	SystemNamespace string
	// Partial says that the cluster may have more, so that status counts where it knows of a bar.
	Partial bool
	Now     time.Time
}

// World is compiled resources. It is not safe for concurrent use.
type World struct {
	Input
	compile.Result

	model *compile.Model
	view  *regroup.View
}

// Compile does what the operator and then each pod would.
func Compile(in Input) *World {
	w := &World{Input: in, view: regroup.NewView()}
	w.model = compile.New(compile.Ref{Kind: compile.System, Key: directory.KeyOf(in.SystemNamespace, "default")}, w.stored)
	for ref, object := range in.Resources {
		switch ref.Kind {
		case compile.User, compile.Group, compile.Policy, compile.System, compile.Suspension, compile.Drill:
			w.model.Set(ref, object)
		}
	}
	w.Result = w.model.Compile(func(needed []directory.Key) map[directory.Key]compile.Secret {
		secrets := map[directory.Key]compile.Secret{}
		for _, key := range needed {
			if data, known := in.Secrets[key]; known {
				secrets[key] = compile.Secret{Data: data}
			} else {
				secrets[key] = compile.Secret{Err: apierrors.NewNotFound(schema.GroupResource{Resource: "secrets"}, string(key))}
			}
		}
		return secrets
	})
	w.view.Update(w.Entries, true, regroup.Moment{Now: in.Now, Holds: func(key directory.Key) bool {
		active := meta.FindStatusCondition(w.groupResource(key).Status.Conditions, v1alpha1.ConditionActive)
		return active != nil && active.Reason == v1alpha1.ReasonEmergencyStands
	}})
	return w
}

// stored stands in for the store, which settles who has an ID where two resources were made within one second.
func (w *World) stored(entry string) *directory.Entry {
	var ref compile.Ref
	if key, ok := directory.UserOf(entry); ok {
		ref = userRef(key)
	} else if key, ok := directory.GroupOf(entry); ok {
		ref = groupRef(key)
	}
	if w.Ready(ref) == nil || w.stalled(ref) != nil {
		return nil
	}
	return &directory.Entry{}
}

func (w *World) conditions(ref compile.Ref) []metav1.Condition {
	switch object := w.Resources[ref].(type) {
	case *v1alpha1.MCPTTUser:
		return object.Status.Conditions
	case *v1alpha1.MCPTTGroup:
		return object.Status.Conditions
	case *v1alpha1.EmergencyPolicy:
		return object.Status.Conditions
	}
	return nil
}

// Ready is that condition of a user, a group or a policy, or nil if status has none for its generation.
func (w *World) Ready(ref compile.Ref) *metav1.Condition {
	ready := meta.FindStatusCondition(w.conditions(ref), v1alpha1.ConditionReady)
	if ready == nil || ready.ObservedGeneration != w.Resources[ref].GetGeneration() {
		return nil
	}
	return ready
}

func (w *World) stalled(ref compile.Ref) *metav1.Condition {
	if meta.IsStatusConditionTrue(w.conditions(ref), v1alpha1.ConditionStalled) {
		return w.Ready(ref)
	}
	return nil
}

func userRef(key directory.Key) compile.Ref  { return compile.Ref{Kind: compile.User, Key: key} }
func groupRef(key directory.Key) compile.Ref { return compile.Ref{Kind: compile.Group, Key: key} }

func (w *World) userResource(key directory.Key) *v1alpha1.MCPTTUser {
	return w.Resources[userRef(key)].(*v1alpha1.MCPTTUser)
}

func (w *World) groupResource(key directory.Key) *v1alpha1.MCPTTGroup {
	return w.Resources[groupRef(key)].(*v1alpha1.MCPTTGroup)
}

// Keys lists the resources of a kind, in order.
func (w *World) Keys(kind compile.Kind) (keys []directory.Key) {
	for ref := range maps.Keys(w.Resources) {
		if ref.Kind == kind {
			keys = append(keys, ref.Key)
		}
	}
	slices.Sort(keys)
	return keys
}

// System is never nil.
func (w *World) System() *directory.System { return w.Entries[directory.SystemEntry].System }

// User is nil for one who is not served.
func (w *World) User(key directory.Key) *directory.User {
	if entry := w.Entries[directory.UserEntry(key)]; entry != nil {
		return entry.User
	}
	return nil
}

// OnAir reports whether a user is served, and neither disabled nor suspended.
func (w *World) OnAir(key directory.Key) bool {
	user := w.User(key)
	return user != nil && !user.Disabled
}

// Group is a group as radios meet it, or nil.
func (w *World) Group(key directory.Key) *directory.Group { return w.view.Group(key) }

// LeftOut says, of each constituent that a regroup does not have, why.
func (w *World) LeftOut(regroup directory.Key) []string { return w.view.Standings()[regroup].LeftOut }

// CanLogIn reports whether a user who is served has any way to: a password, a token, or a proxy's word.
func (w *World) CanLogIn(key directory.Key) bool {
	spec, system := w.userResource(key).Spec, w.System()
	return spec.PasswordSecretRef != nil || spec.SecondPasswordSecretRef != nil || system.OIDC != nil || len(system.TrustedProxies) > 0 || system.ProxyTLS != nil
}
