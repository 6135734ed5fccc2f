package main

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
)

type (
	definition = apiextensionsv1.CustomResourceDefinition
	props      = apiextensionsv1.JSONSchemaProps
)

const draft = "http://json-schema.org/draft-07/schema#"

func rootOf(d *definition) *props { return d.Spec.Versions[0].Schema.OpenAPIV3Schema }

func apiVersionOf(d *definition) string { return d.Spec.Group + "/" + d.Spec.Versions[0].Name }

// dispatch is a schema that only chooses among others, which the API's own type cannot say.
type dispatch struct {
	Schema      string     `json:"$schema,omitempty"`
	Description string     `json:"description,omitempty"`
	AllOf       []dispatch `json:"allOf,omitempty"`
	If          *props     `json:"if,omitempty"`
	Then        *props     `json:"then,omitempty"`
}

// schemaFiles has one for each kind, named as kubeconform looks for it, and all.json for files that mix kinds.
func schemaFiles(definitions []*definition) (map[string][]byte, error) {
	files := map[string][]byte{}
	all := dispatch{Schema: draft, Description: "Any resource of mcptt.io. Documents of other groups pass unchecked."}
	var kinds []string
	for _, d := range definitions {
		kind := d.Spec.Names.Kind
		name := strings.ToLower(kind) + "_" + d.Spec.Versions[0].Name + ".json"
		var err error
		if files[schemaDir+"/"+name], err = encode(kindSchema(d)); err != nil {
			return nil, err
		}
		kinds, all.AllOf = append(kinds, kind), append(all.AllOf, dispatch{If: having("kind", oneOf(kind)), Then: &props{Ref: &name}})
	}
	all.AllOf = append(all.AllOf, dispatch{If: having("apiVersion", oneOf(apiVersionOf(definitions[0]))), Then: having("kind", oneOf(kinds...))})
	var err error
	files[schemaDir+"/all.json"], err = encode(all)
	return files, err
}

func encode[T props | dispatch](schema T) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", " ")
	err := encoder.Encode(schema)
	return text.Bytes(), err
}

func oneOf(values ...string) props {
	p := props{Type: "string"}
	for _, value := range values {
		p.Enum = append(p.Enum, apiextensionsv1.JSON{Raw: []byte(`"` + value + `"`)})
	}
	return p
}

func having(field string, value props) *props {
	return &props{Type: "object", Required: []string{field}, Properties: map[string]props{field: value}}
}

func kindSchema(d *definition) props {
	root := strict(*rootOf(d).DeepCopy())
	root.Schema, root.Title = draft, d.Spec.Names.Kind
	root.Required = append([]string{"apiVersion", "kind", "metadata"}, root.Required...)
	root.Properties["apiVersion"], root.Properties["kind"] = oneOf(apiVersionOf(d)), oneOf(d.Spec.Names.Kind)
	root.Properties["metadata"] = metadata()
	root.Properties["status"] = props{Type: "object", Description: "The operator writes this. A manifest's is ignored."}
	return root
}

// strict refuses unknown fields, as kubectl has the API server do, and leaves out what only that server understands.
func strict(p props) props {
	p.Description = oneLine(p.Description)
	p.UniqueItems = p.XListType != nil && *p.XListType == "set"
	p.XValidations, p.XListType, p.XListMapKeys, p.XMapType = nil, nil, nil, nil
	if p.Type == "integer" {
		p.Format = ""
	}
	p.Required = slices.DeleteFunc(p.Required, func(name string) bool { return p.Properties[name].Default != nil })
	for name, property := range p.Properties {
		p.Properties[name] = strict(property)
	}
	switch {
	case p.Items != nil:
		p.Items.Schema = new(strict(*p.Items.Schema))
	case p.AdditionalProperties != nil && p.AdditionalProperties.Schema != nil:
		p.AdditionalProperties.Schema = new(strict(*p.AdditionalProperties.Schema))
	case len(p.Properties) > 0:
		p.AdditionalProperties = &apiextensionsv1.JSONSchemaPropsOrBool{}
	}
	return p
}

// metadata is what a CRD leaves to the API server.
func metadata() props {
	texts := func(description string) props {
		return props{Type: "object", Description: description, AdditionalProperties: &apiextensionsv1.JSONSchemaPropsOrBool{Allows: true, Schema: &props{Type: "string"}}}
	}
	const label = `[a-z0-9]([-a-z0-9]*[a-z0-9])?`
	fields := map[string]props{
		"name":        {Type: "string", MaxLength: new(int64(253)), Pattern: "^" + label + `(\.` + label + ")*$", Description: "Lower-case letters, digits, - and dots."},
		"namespace":   {Type: "string", MaxLength: new(int64(63)), Pattern: "^" + label + "$", Description: "The organisation."},
		"labels":      texts("What selectors choose by."),
		"annotations": texts("Notes for people and tools."),
	}
	for _, name := range []string{
		"generateName", "finalizers", "ownerReferences", "uid", "resourceVersion", "generation", "creationTimestamp",
		"deletionTimestamp", "deletionGracePeriodSeconds", "managedFields",
	} {
		fields[name] = props{}
	}
	return props{Type: "object", Properties: fields, AdditionalProperties: &apiextensionsv1.JSONSchemaPropsOrBool{}}
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
