package main

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	structuralschema "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/config/crd"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// publisher is what a site keeps in the operator's stead.
type publisher struct {
	model      *compile.Model
	secrets    map[directory.Key]compile.Secret
	generation int64
}

// theSystem is the MCPTTSystem that counts.
func theSystem(spec v1alpha1.MCPTTSystemSpec) *v1alpha1.MCPTTSystem {
	return &v1alpha1.MCPTTSystem{ObjectMeta: metav1.ObjectMeta{Namespace: "mcptt-system", Name: "default"}, Spec: spec}
}

func refOf(object client.Object) compile.Ref {
	return compile.Ref{Kind: compile.Kind(reflect.TypeOf(object).Elem().Name()), Key: directory.KeyOf(object.GetNamespace(), object.GetName())}
}

func newPublisher() publisher {
	return publisher{
		model:   compile.New(refOf(theSystem(v1alpha1.MCPTTSystemSpec{})), func(string) *directory.Entry { return nil }),
		secrets: map[directory.Key]compile.Secret{},
	}
}

// apply makes or replaces resources and Secrets, and waits until the dataplanes that run serve them. It fills in the
// CRDs' defaults but does not validate. A resource that would not become Ready is an error.
func (s *site) apply(ctx context.Context, objects ...client.Object) error {
	s.generation++
	for _, object := range objects {
		ref := refOf(object)
		switch object := object.(type) {
		case *corev1.Namespace:
		case *corev1.Secret:
			data := map[string][]byte{}
			maps.Copy(data, object.Data)
			for key, text := range object.StringData {
				data[key] = []byte(text)
			}
			s.secrets[ref.Key] = compile.Secret{Data: data}
			s.model.SecretChanged(ref.Key)
		default:
			admitted, err := withDefaults(ref.Kind, object)
			if err != nil {
				return fmt.Errorf("%s: %w", ref, err)
			}
			admitted.SetGeneration(s.generation)
			s.model.Set(ref, admitted)
		}
	}
	return s.publish(ctx)
}

// publish writes what has changed.
func (s *site) publish(ctx context.Context) error {
	result := s.model.Compile(func([]directory.Key) map[directory.Key]compile.Secret { return s.secrets })
	for ref, outcome := range result.Outcomes {
		if outcome != nil && outcome.Blocker != nil {
			return fmt.Errorf("%s is not Ready: %s", ref, outcome.Blocker.Message)
		}
	}
	var ops, last []store.Op // the system's entry says that the directory is complete
	for _, name := range slices.Sorted(maps.Keys(result.Entries)) {
		if op := s.client.Directory.Put(name, result.Entries[name]); name == directory.SystemEntry {
			last = append(last, op)
		} else {
			ops = append(ops, op)
		}
	}
	revisions, err := s.client.Commit(ctx, append(ops, last...)...)
	if err != nil || len(revisions) == 0 {
		return err
	}
	return s.awaitApplied(ctx, slices.Max(revisions))
}

func (s *site) awaitApplied(ctx context.Context, revision int64) error {
	for _, p := range s.dataplanes() {
		err := wait.PollUntilContextCancel(ctx, 10*time.Millisecond, true, func(ctx context.Context) (bool, error) {
			pods, err := s.client.Pods.List(ctx)
			return slices.ContainsFunc(pods.Entries, func(e store.Entry[store.Pod]) bool {
				return e.Value.Name == p.Name && e.Value.Applied >= revision
			}), err
		})
		if err != nil {
			return fmt.Errorf("waiting until %s serves the directory: %w", p.Name, err)
		}
	}
	return nil
}

// withDefaults gives a copy as an API server would keep it.
func withDefaults(kind compile.Kind, object client.Object) (client.Object, error) {
	all, err := schemas()
	if err != nil {
		return nil, err
	}
	fields, err := runtime.DefaultUnstructuredConverter.ToUnstructured(object)
	if err != nil {
		return nil, err
	}
	defaulting.Default(fields, all[kind])
	filled := reflect.New(reflect.TypeOf(object).Elem()).Interface().(client.Object)
	return filled, runtime.DefaultUnstructuredConverter.FromUnstructured(fields, filled)
}

var schemas = sync.OnceValues(func() (map[compile.Kind]*structuralschema.Structural, error) {
	definitions, err := crd.Definitions()
	if err != nil {
		return nil, err
	}
	all := map[compile.Kind]*structuralschema.Structural{}
	for _, definition := range definitions {
		var props apiextensions.JSONSchemaProps
		given := definition.Spec.Versions[0].Schema.OpenAPIV3Schema
		if err := apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(given, &props, nil); err != nil {
			return nil, err
		}
		if all[compile.Kind(definition.Spec.Names.Kind)], err = structuralschema.NewStructural(&props); err != nil {
			return nil, err
		}
	}
	return all, nil
})
