package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// All the users of a namespace have their password in one place.
const secretName, secretKey = "radios", "password"

func (r *rig) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: r.name, Name: name}
}

func kind(name string) metav1.TypeMeta {
	return metav1.TypeMeta{APIVersion: v1alpha1.GroupVersion.String(), Kind: name}
}

func (r *rig) user(name string) *v1alpha1.MCPTTUser {
	return &v1alpha1.MCPTTUser{TypeMeta: kind("MCPTTUser"), ObjectMeta: r.meta(name), Spec: v1alpha1.MCPTTUserSpec{
		PasswordSecretRef: &v1alpha1.SecretKeyReference{Name: secretName, Key: secretKey},
	}}
}

func (r *rig) group(name string, members ...string) *v1alpha1.MCPTTGroup {
	group := &v1alpha1.MCPTTGroup{TypeMeta: kind("MCPTTGroup"), ObjectMeta: r.meta(name)}
	for _, member := range members {
		group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{User: v1alpha1.Reference(member)})
	}
	return group
}

// apply applies a user or group on the server's side, and gives the time until a watch showed that generation Ready.
func (r *rig) apply(ctx context.Context, object client.Object) (time.Duration, error) {
	manifest, err := json.Marshal(object)
	if err != nil {
		return 0, err
	}
	changes, err := r.watch(ctx, object)
	if err != nil {
		return 0, err
	}
	defer changes.Stop()
	pace()
	start := time.Now()
	if err := r.api.Patch(ctx, object, client.RawPatch(types.ApplyPatchType, manifest), client.FieldOwner("bench")); err != nil {
		return 0, err
	}
	if ready(object, object.GetGeneration()) {
		return 0, fmt.Errorf("applying %s changed nothing", object.GetName())
	}
	if err := await(changes, func(seen runtime.Object) bool { return ready(seen, object.GetGeneration()) }); err != nil {
		return 0, fmt.Errorf("waiting until %s is Ready: %w", object.GetName(), err)
	}
	return time.Since(start), nil
}

func ready(object runtime.Object, generation int64) bool {
	var status v1alpha1.Observed
	switch o := object.(type) {
	case *v1alpha1.MCPTTUser:
		status = o.Status.Observed
	case *v1alpha1.MCPTTGroup:
		status = o.Status.Observed
	}
	return status.ObservedGeneration == generation && meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady)
}

// watch follows one user or group, which need not exist yet, until ctx ends.
func (r *rig) watch(ctx context.Context, object client.Object) (watch.Interface, error) {
	var list client.ObjectList = &v1alpha1.MCPTTGroupList{}
	if _, isUser := object.(*v1alpha1.MCPTTUser); isUser {
		list = &v1alpha1.MCPTTUserList{}
	}
	// Version 0 starts from the API server's cache as it is, without waiting for that to catch up with etcd.
	return r.api.Watch(ctx, list, client.InNamespace(r.name), client.MatchingFields{"metadata.name": object.GetName()},
		&client.ListOptions{Raw: &metav1.ListOptions{ResourceVersion: "0"}})
}

// await reads a watch until it shows what is wanted.
func await(changes watch.Interface, wanted func(runtime.Object) bool) error {
	for change := range changes.ResultChan() {
		if change.Type == watch.Error {
			return apierrors.FromObject(change.Object)
		}
		if wanted(change.Object) {
			return nil
		}
	}
	return errors.New("the watch ended first")
}
