package controllers

import (
	"context"
	"fmt"
	"unique"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const (
	// secretKind is watched by its metadata alone: the data is read when it is needed, and not kept.
	secretKind compile.Kind = "Secret"
	// cancellationKind is a command, and no part of the directory.
	cancellationKind compile.Kind = "EmergencyCancellation"
)

// resources is the cached copy of the resources. Its objects are shared, and must not be changed.
type resources map[compile.Kind]informers

func watchResources(ctx context.Context, c cache.Cache, s *scope) (resources, error) {
	r := resources{}
	for kind, object := range map[compile.Kind]client.Object{
		compile.User: &v1alpha1.MCPTTUser{}, compile.Group: &v1alpha1.MCPTTGroup{},
		compile.Policy: &v1alpha1.EmergencyPolicy{}, compile.System: &v1alpha1.MCPTTSystem{},
		compile.Suspension: &v1alpha1.MCPTTSuspension{}, compile.Drill: &v1alpha1.EmergencyDrill{},
		cancellationKind: &v1alpha1.EmergencyCancellation{},
		queryKind:        &v1alpha1.MCPTTQuery{},
		secretKind:       &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: corev1.SchemeGroupVersion.String(), Kind: string(secretKind)}},
	} {
		watching, err := s.watch(ctx, c, object)
		if meta.IsNoMatchError(err) {
			return nil, fmt.Errorf("it does not know %s: install the CRDs first", kind)
		} else if err != nil {
			return nil, err
		}
		r[kind] = watching
	}
	return r, nil
}

// slim drops what is large and unused. That includes kubectl's annotation with a copy of a Secret's data.
func slim(item any) (any, error) {
	if object, ok := item.(metav1.Object); ok {
		object.SetManagedFields(nil)
		object.SetAnnotations(nil)
	}
	if user, ok := item.(*v1alpha1.MCPTTUser); ok { // nearly all say the same
		for i := range user.Status.Conditions {
			c := &user.Status.Conditions[i]
			c.Type, c.Status, c.Reason, c.Message = shared(c.Type), shared(c.Status), shared(c.Reason), shared(c.Message)
		}
	}
	return item, nil
}

// shared gives a copy of a text that others may have too.
func shared[T ~string](text T) T { return unique.Make(text).Value() }

// get is nil if there is no such resource.
func (r resources) get(ref compile.Ref) client.Object {
	return r[ref.Kind].GetStore().get(string(ref.Key))
}

func (r resources) policy(ref compile.Ref) *v1alpha1.EmergencyPolicy {
	policy, _ := r.get(ref).(*v1alpha1.EmergencyPolicy)
	return policy
}

// notify calls changed for every resource of these kinds, and then for each that changes or goes. It returns once the
// first round is over.
func (r resources) notify(ctx context.Context, changed func(compile.Ref), kinds ...compile.Kind) error {
	var rounds []toolscache.DoneChecker
	for _, kind := range kinds {
		handle := func(item any) {
			if key, err := toolscache.DeletionHandlingMetaNamespaceKeyFunc(item); err == nil {
				changed(compile.Ref{Kind: kind, Key: directory.Key(key)})
			}
		}
		for _, informer := range r[kind] {
			registration, err := informer.AddEventHandler(toolscache.ResourceEventHandlerFuncs{
				AddFunc: handle, DeleteFunc: handle, UpdateFunc: func(_, item any) { handle(item) },
			})
			if err != nil && ctx.Err() == nil {
				return fmt.Errorf("watching %s: %w", kind, err)
			} else if err == nil {
				rounds = append(rounds, registration.HasSyncedChecker())
			}
		}
	}
	toolscache.WaitFor(ctx, "", rounds...)
	return nil
}
