package manifest

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	structuralschema "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	"k8s.io/apimachinery/pkg/runtime"
	celconfig "k8s.io/apiserver/pkg/apis/cel"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/config/crd"
)

// schema is what an API server makes of one CRD.
type schema struct {
	structural *structuralschema.Structural
	openAPI    validation.SchemaValidator
	rules      *cel.Validator
	// member is for the entries of a group's members, which openAPI and rules then pass over. They are most of a large
	// repository, and many groups have the same.
	member *schema
}

// lazySchema compiles a kind's rules only if it is met.
type lazySchema func() *schema

// The CRDs are part of the program, so a fault in them is one of the build, which the tests find.
var (
	schemas = sync.OnceValue(func() map[string]lazySchema {
		all := map[string]lazySchema{}
		for _, definition := range must(crd.Definitions()) {
			all[definition.Spec.Names.Kind] = sync.OnceValue(func() *schema { return compileSchema(definition.Spec.Versions[0].Schema.OpenAPIV3Schema) })
		}
		return all
	})
	scheme = sync.OnceValue(func() *runtime.Scheme {
		s := runtime.NewScheme()
		return must(s, v1alpha1.AddToScheme(s))
	})
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Errorf("the built-in CRDs: %w", err))
	}
	return value
}

// schemaOf is nil for a kind that is not ours.
func schemaOf(kind string) lazySchema { return schemas()[kind] }

func kinds() []string { return slices.Sorted(maps.Keys(schemas())) }

func compileSchema(given *apiextensionsv1.JSONSchemaProps) *schema {
	delete(given.Properties, "status") // the server drops a manifest's
	props := &apiextensions.JSONSchemaProps{}
	props = must(props, apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(given, props, nil))
	structural := must(structuralschema.NewStructural(props))
	s := &schema{structural: structural, rules: cel.NewValidator(structural, true, celconfig.PerCallLimit)}
	if list := props.Properties["spec"].Properties[members]; list.Items != nil {
		s.member = &schema{structural: structural.Properties["spec"].Properties[members].Items, openAPI: openAPIOf(list.Items.Schema)}
		list.Items.Schema = &apiextensions.JSONSchemaProps{}
		if rules := s.rules.Properties["spec"].Properties[members]; rules.Items != nil {
			s.member.rules, rules.Items = rules.Items, nil
			s.rules.Properties["spec"].Properties[members] = rules
		}
	}
	s.openAPI = openAPIOf(props)
	return s
}

const members = "members"

func openAPIOf(props *apiextensions.JSONSchemaProps) validation.SchemaValidator {
	validator, _, err := validation.NewSchemaValidator(props)
	return must(validator, err)
}
