package standalone

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"k8s.io/apiextensions-apiserver/pkg/apihelpers"
	apiextensions "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/yaml"
	coreapply "k8s.io/client-go/applyconfigurations/core/v1"
	rbacapply "k8s.io/client-go/applyconfigurations/rbac/v1"
	builtin "k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/config/admission"
	"github.com/mcptt-operator/mcptt-operator/config/crd"
	"github.com/mcptt-operator/mcptt-operator/config/rbac"
	people "github.com/mcptt-operator/mcptt-operator/config/roles"
)

// install applies what a chart would on a cluster. It runs at every start, so that a new mcptt upgrades its CRDs.
func (k *kubernetes) install(ctx context.Context) error {
	scheme := runtime.NewScheme()
	if err := errors.Join(builtin.AddToScheme(scheme), apiextensions.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return err
	}
	api, err := client.New(k.admin(), client.Options{Scheme: scheme, FieldOwner: "mcptt-standalone"})
	if err != nil {
		return err
	}
	roles, err := readManifests(rbac.FS, "role.yaml")
	if err != nil {
		return err
	}
	crds, err := readManifests(crd.FS, "bases/*.yaml")
	if err != nil {
		return err
	}
	policies, err := readManifests(admission.FS, "*.yaml")
	if err != nil {
		return err
	}
	unbound, err := readManifests(people.FS, "*.yaml")
	if err != nil {
		return err
	}

	objects := []runtime.ApplyConfiguration{coreapply.Namespace(systemNamespace)}
	for _, role := range roles {
		objects = append(objects, client.ApplyConfigurationFromUnstructured(role), operatorBinding(role.GetName()))
	}
	for _, manifest := range slices.Concat(crds, policies, unbound) {
		objects = append(objects, client.ApplyConfigurationFromUnstructured(manifest))
	}
	for _, object := range objects {
		if err := api.Apply(ctx, object, client.ForceOwnership); err != nil {
			return err
		}
	}
	for _, definition := range crds {
		served := probe(func(ctx context.Context) error { return establish(ctx, api, definition.GetName()) })
		if err := served.await(ctx); err != nil {
			return err
		}
	}
	return probe(func(ctx context.Context) error { return enforced(ctx, api) }).await(ctx)
}

// enforced is nil once the admission policy refuses a cancellation in another's name, which it does not do at once.
func enforced(ctx context.Context, api client.Client) error {
	err := api.Create(ctx, &v1alpha1.EmergencyCancellation{
		ObjectMeta: metav1.ObjectMeta{Namespace: systemNamespace, GenerateName: "probe-"},
		Spec:       v1alpha1.EmergencyCancellationSpec{Group: "none", Records: []string{"none"}, Reason: "a dry run", RequestedBy: "nobody"},
	}, client.DryRunAll)
	if apierrors.IsForbidden(err) && strings.Contains(err.Error(), "requestedBy") {
		return nil
	}
	return cmp.Or(err, errors.New("the admission policy for EmergencyCancellations is not enforced yet"))
}

func operatorBinding(role string) runtime.ApplyConfiguration {
	return rbacapply.ClusterRoleBinding(role).
		WithRoleRef(rbacapply.RoleRef().WithAPIGroup("rbac.authorization.k8s.io").WithKind("ClusterRole").WithName(role)).
		WithSubjects(rbacapply.Subject().WithKind("ServiceAccount").WithNamespace(systemNamespace).WithName(operatorAccount))
}

// establish is nil once a CRD's resources can be discovered and created without delay.
func establish(ctx context.Context, api client.Client, name string) error {
	var definition apiextensions.CustomResourceDefinition
	if err := api.Get(ctx, client.ObjectKey{Name: name}, &definition); err != nil {
		return err
	}
	if !apihelpers.IsCRDConditionTrue(&definition, apiextensions.Established) {
		return fmt.Errorf("%s is not established", name)
	}
	if _, err := api.RESTMapper().RESTMapping(schema.GroupKind{Group: definition.Spec.Group, Kind: definition.Spec.Names.Kind}); err != nil {
		return err
	}
	// For this long after a CRD is established, the API server delays each create by 2 s, so that its replicas can
	// catch up. This one has none, so the condition is backdated.
	const replicaGrace = 5 * time.Second
	since := &apihelpers.FindCRDCondition(&definition, apiextensions.Established).LastTransitionTime
	if time.Since(since.Time) > replicaGrace {
		return nil
	}
	since.Time = since.Add(-replicaGrace)
	return api.Status().Update(ctx, &definition)
}

func readManifests(files fs.FS, pattern string) ([]*unstructured.Unstructured, error) {
	names, err := fs.Glob(files, pattern)
	if err != nil {
		return nil, err
	}
	objects := make([]*unstructured.Unstructured, len(names))
	for i, name := range names {
		data, err := fs.ReadFile(files, name)
		if err != nil {
			return nil, err
		}
		if err := yaml.Unmarshal(data, &objects[i]); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return objects, nil
}
