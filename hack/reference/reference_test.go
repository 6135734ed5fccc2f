package main

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestFilesAreUpToDate(t *testing.T) {
	files, err := generate()
	if err != nil {
		t.Fatal(err)
	}
	for path, want := range files {
		if got, _ := os.ReadFile(filepath.Join(testkit.Root(), path)); !bytes.Equal(got, want) {
			t.Errorf("%s is out of date: run `make generate`", path)
		}
	}
}

// validator gives a JSON Schema validator's verdict on a YAML document.
func validator(t *testing.T) func(document string) error {
	schema, err := jsonschema.NewCompiler().Compile(filepath.Join(testkit.Root(), schemaDir, "all.json"))
	if err != nil {
		t.Fatal(err)
	}
	return func(document string) error {
		text, err := yaml.YAMLToJSON([]byte(document))
		if err != nil {
			t.Fatal(err)
		}
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		return schema.Validate(value)
	}
}

func TestSchemasTakeTheSamples(t *testing.T) {
	validate, samples, ours := validator(t), os.DirFS(filepath.Join(testkit.Root(), "config", "samples")), 0
	err := fs.WalkDir(samples, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".yaml" {
			return err
		}
		text, err := fs.ReadFile(samples, path)
		for document := range strings.SplitSeq(string(text), "\n---\n") {
			ours += strings.Count(document, "apiVersion: mcptt.io")
			if err := validate(document); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
		return err
	})
	if err != nil || ours < 10 {
		t.Errorf("%d resources were checked: %v", ours, err)
	}
}

func TestSchemasRefuseMistakes(t *testing.T) {
	validate := validator(t)
	for document, word := range map[string]string{
		`kind: MCPTTUser, metadata: {name: a}, spec: {mcpttId: x}`:                     "mcpttId",
		`kind: MCPTTUser, metadata: {name: a}, priority: 1`:                            "priority",
		`kind: MCPTTUser, metadata: {name: a, lables: {}}`:                             "lables",
		`kind: MCPTTUser, metadata: {name: A}`:                                         "/metadata/name",
		`kind: MCPTTUser, metadata: {name: a, labels: {station: 7}}`:                   "/metadata/labels/station",
		`kind: MCPTTUser, metadata: {name: a}, spec: {priority: 256}`:                  "/spec/priority",
		`kind: MCPTTUser, metadata: {name: a}, spec: {allowGroupsFrom: [a, a]}`:        "/spec/allowGroupsFrom",
		`kind: MCPTTGroup, metadata: {name: a}, spec: {members: [{recieveOnly: yes}]}`: "recieveOnly",
		`kind: MCPTTGroup, metadata: {name: a}, spec: {type: chat}`:                    "/spec/type",
		`kind: EmergencyPolicy, metadata: {name: a}, spec: {alert: {escalate: {}}}`:    "'to'",
		`kind: MCPTTUsers, metadata: {name: a}`:                                        "/kind",
	} {
		if err := validate("{apiVersion: mcptt.io/v1alpha1, " + document + "}"); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%s: got %v, want a word of %s", document, err, word)
		}
	}
}
