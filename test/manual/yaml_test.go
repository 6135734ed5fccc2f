package manual

import (
	"errors"
	"io"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// yamlPasses has the API server try every manifest. One of ours may leave out all but its kind and spec.
func yamlPasses(t *testing.T, running *system.System) {
	api, err := running.Client()
	must(t, err)
	for _, p := range pages(t) {
		for _, b := range p.blocks {
			for documents := yaml.NewYAMLToJSONDecoder(strings.NewReader(b.text)); b.language == "yaml" && !b.notRun; {
				var manifest unstructured.Unstructured
				err := documents.Decode(&manifest.Object)
				if errors.Is(err, io.EOF) {
					break
				} else if err == nil {
					err = try(t, api, &manifest)
				}
				if err != nil {
					t.Errorf("%s:%d: %v", p.path, b.line, err)
					break
				}
			}
		}
	}
}

func try(t *testing.T, api client.Client, manifest *unstructured.Unstructured) error {
	if manifest.GetKind() == "" {
		if _, ours := manifest.Object["spec"]; ours {
			return errors.New("a spec has no kind")
		}
		return nil // a chart's values, or another program's configuration
	}
	if manifest.GetAPIVersion() == "" {
		manifest.SetAPIVersion(v1alpha1.GroupVersion.String())
	}
	if manifest.GetName() == "" {
		manifest.SetName("default")
	}
	if manifest.GetNamespace() == "" {
		manifest.SetNamespace("default")
	}
	must(t, client.IgnoreAlreadyExists(api.Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: manifest.GetNamespace()}})))
	err := api.Apply(t.Context(), client.ApplyConfigurationFromUnstructured(manifest), client.DryRunAll, client.ForceOwnership, client.FieldOwner("manual"))
	if meta.IsNoMatchError(err) && manifest.GroupVersionKind().Group != v1alpha1.GroupVersion.Group {
		return nil // such as Argo CD's, whose CRDs are not here
	}
	return err
}
