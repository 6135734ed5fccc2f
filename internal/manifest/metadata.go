package manifest

import (
	"strings"

	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/objectmeta"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	metavalidation "k8s.io/apimachinery/pkg/apis/meta/v1/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

var metadataFields = []string{"name", "namespace", "labels", "annotations", "finalizers"}

// admitMetadata never gives nil, and has the name and the namespace of the resource's key.
func admitMetadata(r *Resource, object map[string]any) (*metav1.ObjectMeta, []Finding) {
	findings := wantText(r, object)
	meta, _, unknown, err := objectmeta.GetObjectMetaWithOptions(object, objectmeta.ObjectMetaOptions{ReturnUnknownFieldPaths: true})
	if err != nil {
		findings = append(findings, r.Finding(Error, ReasonInvalid, "metadata", err.Error()))
	}
	for _, path := range unknown {
		findings = append(findings, r.Finding(Error, ReasonUnknownField, path, "unknown field"+Suggest(strings.TrimPrefix(path, "metadata."), metadataFields)))
	}
	if meta == nil {
		meta = &metav1.ObjectMeta{}
	}
	if meta.Namespace, meta.Name = r.Key.Split(); meta.Name == "" && meta.GenerateName != "" {
		findings = append(findings, r.Finding(Warning, ReasonInvalid, "metadata.generateName", "only kubectl create takes a resource without a name; apply and Flux do not"))
		meta.Name = meta.GenerateName + "xxxxx"
		r.Key = directory.KeyOf(meta.Namespace, meta.Name)
	}
	// Labels go one by one, since the server's message does not say which is at fault.
	rest, path := *meta, field.NewPath("metadata")
	rest.Labels, rest.ManagedFields = nil, nil
	faults := apivalidation.ValidateObjectMeta(&rest, true, apivalidation.NameIsDNSSubdomain, path)
	for key, value := range meta.Labels {
		faults = append(faults, metavalidation.ValidateLabels(map[string]string{key: value}, path.Child("labels", key))...)
	}
	for _, fault := range faults {
		fault.Detail, _, _ = strings.Cut(fault.Detail, " (e.g. ") // and the regular expression
		findings = append(findings, r.invalid(fault))
	}
	return meta, findings
}

// wantText finds and removes the names, labels and annotations that YAML has made something else of, such as 7 and yes.
func wantText(r *Resource, object map[string]any) (findings []Finding) {
	check := func(in map[string]any, key, path string) {
		if _, isText := in[key].(string); !isText && in[key] != nil {
			findings = append(findings, r.Finding(Error, ReasonInvalid, path+"."+key, "must be text: put it in quotes"))
			delete(in, key)
		}
	}
	meta, _ := object["metadata"].(map[string]any)
	check(meta, "name", "metadata")
	check(meta, "namespace", "metadata")
	for _, name := range []string{"labels", "annotations"} {
		values, _ := meta[name].(map[string]any)
		for key := range values {
			check(values, key, "metadata."+name)
		}
	}
	return findings
}
