package v1alpha1_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
)

// createAndCompare creates an object in a dry run, and holds `kubectl mcptt validate` to the server's verdict on its text.
func createAndCompare(t *testing.T, c client.Client, text string, object *unstructured.Unstructured) error {
	t.Helper()
	verdict := c.Create(t.Context(), object, client.DryRunAll, client.FieldValidation("Strict"))
	set, err := manifest.Load(t.Context(), []string{manifest.Stdin}, manifest.Options{Namespace: "default", Stdin: strings.NewReader(text)})
	if err != nil {
		t.Fatal(err)
	}
	if (verdict == nil) != (len(set.Findings) == 0) {
		t.Errorf("%.300s\nthe server says %v\noffline it is %v", text, verdict, set.Findings)
	}
	if refusal, ok := errors.AsType[*apierrors.StatusError](verdict); ok && apierrors.IsInvalid(verdict) {
		for _, cause := range refusal.ErrStatus.Details.Causes {
			if cause.Field != "<nil>" && !slices.ContainsFunc(set.Findings, func(f manifest.Finding) bool { return strings.HasPrefix(f.Field, cause.Field) }) {
				t.Errorf("%.300s\nthe server blames %s\noffline it is %v", text, cause.Field, set.Findings)
			}
		}
	}
	return verdict
}

// testOffline has what the other tables lack: metadata, and YAML as kubectl reads it.
func testOffline(t *testing.T, c client.Client) {
	for text, valid := range map[string]bool{
		`metadata: {name: Medic}`:                                            false,
		`metadata: {name: medic_1}`:                                          false,
		`metadata: {name: a, lables: {a: b}}`:                                false,
		`metadata: {name: a, labels: {on-call: yes}}`:                        false,
		`metadata: {name: a, labels: {on-call: "yes", y: z}}`:                true,
		`metadata: {name: a, labels: {station: 7}}`:                          false,
		`metadata: {name: a, labels: {since: 2024-01-31}}`:                   true,
		`metadata: {name: a, labels: {station: North side}}`:                 false,
		`metadata: {name: a, labels: {"a/b/c": d}}`:                          false,
		`metadata: {name: a, annotations: {a: true}}`:                        false,
		`metadata: {name: a, creationTimestamp: null}`:                       true,
		`metadata: {name: a}, spec: null`:                                    true,
		`metadata: {name: a}, spec: {priority: null, displayName: ~}`:        true,
		`metadata: {name: a}, spec: {disabled: off, priority: 0x10}`:         true,
		`metadata: {name: a}, spec: {disabled: "true"}`:                      false,
		`metadata: {name: a}, spec: {priority: 10.0}`:                        true,
		`metadata: {name: a}, spec: {priority: 0300}`:                        true,
		`metadata: {name: a}, spec: {priority: 10.5}`:                        false,
		`metadata: {name: a}, spec: {priority: 99999999999999999999}`:        false,
		`metadata: {name: a}, spec: {displayName: No}`:                       false,
		`metadata: {name: a}, spec: {displayName: 12:30}`:                    true,
		`metadata: {name: a}, spec: {permissions: [null]}`:                   false,
		`metadata: {name: a}, spec: {mcpttId: "sip:a@b"}`:                    false,
		`metadata: {name: a}, spec: []`:                                      false,
		`metadata: {name: a}, priority: 1`:                                   false,
		`metadata: {name: a}, status: {state: Emergency}`:                    true,
		`metadata: {name: &n a}, spec: {<<: {priority: 1}, displayName: *n}`: true,
	} {
		text = "{apiVersion: mcptt.io/v1alpha1, kind: MCPTTUser, " + text + "}"
		object := &unstructured.Unstructured{}
		if err := yaml.Unmarshal([]byte(text), object); err != nil {
			t.Fatal(err)
		}
		object.SetNamespace("default")
		if err := createAndCompare(t, c, text, object); (err == nil) != valid {
			t.Errorf("%s: the server says %v", text, err)
		}
	}
}
