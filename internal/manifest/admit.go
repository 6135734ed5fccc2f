package manifest

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	structuralschema "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// admit takes an object through the API server's steps for a create with strict field validation, and gives the
// resource its Object if anything of use is left.
func (lazy lazySchema) admit(ctx context.Context, memo *Memo, r *Resource, object map[string]any) []Finding {
	s := judge{lazy(), memo}
	meta, findings := admitMetadata(r, object)
	if want := v1alpha1.GroupVersion.String(); object["apiVersion"] != want {
		findings = append(findings, r.Finding(Error, ReasonUnknownKind, "apiVersion", "must be "+want))
		object["apiVersion"] = want
	}
	delete(object, "status")
	object["metadata"] = map[string]any{"name": meta.Name} // all that a schema or a rule can see of it
	for _, path := range pruning.PruneWithOptions(object, s.structural, true, structuralschema.UnknownFieldPathOptions{TrackUnknownFieldPaths: true}) {
		findings = append(findings, r.Finding(Error, ReasonUnknownField, path, "unknown field"+s.hint(path)))
	}
	faults := s.check(ctx, object)
	r.Partial = len(faults) > 0
	reported, usable := s.salvage(ctx, object, faults)
	for _, fault := range reported {
		findings = append(findings, s.reword(fault, r.invalid(fault)))
	}
	if !usable || meta.Name == "" {
		return findings
	}
	typed := must(scheme().New(v1alpha1.GroupVersion.WithKind(r.Kind)))
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(object, typed); err != nil {
		return append(findings, r.Finding(Error, ReasonInvalid, "spec", "the operator could not read it: "+err.Error()))
	}
	r.Object = typed.(metav1.Object)
	*typed.(metav1.ObjectMetaAccessor).GetObjectMeta().(*metav1.ObjectMeta) = metav1.ObjectMeta{Name: meta.Name, Namespace: meta.Namespace, Labels: meta.Labels}
	return findings
}

var specField = regexp.MustCompile(`^spec\.(\w+)`)

// salvage takes the fields at fault out of the spec, so that the rest can be checked and other resources can refer to
// this one. It gives the faults, with those that they hid.
func (s judge) salvage(ctx context.Context, object map[string]any, faults field.ErrorList) (all field.ErrorList, usable bool) {
	if len(faults) == 0 {
		return nil, true
	}
	// A value of the wrong type is in no enumeration and no format either, which needs no saying.
	mistyped := map[string]bool{}
	for _, fault := range faults {
		mistyped[fault.Field] = mistyped[fault.Field] || fault.Type == field.ErrorTypeTypeInvalid
	}
	all = slices.DeleteFunc(slices.Clone(faults), func(e *field.Error) bool { return mistyped[e.Field] && e.Type != field.ErrorTypeTypeInvalid })
	spec, _ := object["spec"].(map[string]any)
	for removeFields(spec, faults) {
		if faults = s.check(ctx, object); len(faults) == 0 {
			return all, true
		}
		for _, fault := range faults { // the others may be of our making
			if name := specField.FindStringSubmatch(fault.Field); name != nil && spec[name[1]] != nil {
				all = append(all, fault)
			}
		}
	}
	delete(object, "spec")
	return all, len(s.check(ctx, object)) == 0
}

func removeFields(spec map[string]any, faults field.ErrorList) bool {
	before := len(spec)
	for _, fault := range faults {
		if name := specField.FindStringSubmatch(fault.Field); name != nil {
			delete(spec, name[1])
		}
	}
	return len(spec) < before
}

var (
	inBody    = regexp.MustCompile(`\S+ in body `)
	wrongType = regexp.MustCompile(`must be of type (\w+): "(boolean|integer|number|string|array|object|null)"`)
	typeWords = map[string]string{
		"boolean": "true or false", "integer": "a whole number", "number": "a number", "string": "text", "array": "a list", "object": "a mapping", "null": "empty",
	}
)

// invalid words a fault of the server's for somebody who has the line before them.
func (r *Resource) invalid(fault *field.Error) Finding {
	path := strings.TrimSuffix(fault.Field, "<nil>")
	if types := wrongType.FindStringSubmatch(fault.Detail); types != nil {
		message := "must be " + cmp.Or(typeWords[types[1]], types[1]) + ", not " + typeWords[types[2]]
		if types[1] == "string" && slices.Contains([]string{"boolean", "integer", "number"}, types[2]) {
			message += ": put it in quotes"
		}
		return r.Finding(Error, ReasonInvalid, path, message)
	}
	message := inBody.ReplaceAllString(fault.ErrorBody(), "")
	switch fault.BadValue.(type) {
	case map[string]any, []any, field.OmitValueType:
		if fault.Type == field.ErrorTypeInvalid {
			message = inBody.ReplaceAllString(fault.Detail, "")
		}
	case string:
		if fault.Type == field.ErrorTypeInvalid && len(message) > len(fault.Detail)+maxQuoted { // a certificate, or a key
			message = inBody.ReplaceAllString(fault.Detail, "")
		}
	}
	return r.Finding(Error, ReasonInvalid, path, message)
}

// maxQuoted is about the longest value that a message repeats.
const maxQuoted = 100

var index = regexp.MustCompile(`\[\d+\]`)

func fieldNames(path string) []string { return strings.Split(index.ReplaceAllString(path, ""), ".") }

// below is the schema of a field, or of its items if it is a list. It is nil for one that is unknown.
func (s *schema) below(names []string) *structuralschema.Structural {
	at := s.structural
	for _, name := range names {
		next, known := at.Properties[name]
		if !known {
			return nil
		}
		if at = &next; at.Items != nil {
			at = at.Items
		}
	}
	return at
}

// patternWords say what the commonest patterns of the CRDs want.
var patternWords = map[string]string{
	`^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`: "a resource's name or namespace/name, in lower case, and not an MCPTT ID or a display name",
	`^[a-z0-9]([-a-z0-9]*[a-z0-9])?/[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`:    "namespace/name, in lower case",
	`^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`:                                  "a name of lower-case letters, digits, - and dots, with no namespace",
	`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`:                                   "a name of lower-case letters, digits and -",
	`^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$`:                     "a label's value: letters and digits, with -, _ or dots between them",
}

// reword mends the messages that would not help: a regular expression, and quotes for a duration that lacks its unit.
func (s *schema) reword(fault *field.Error, f Finding) Finding {
	if before, pattern, found := strings.Cut(f.Message, "should match '"); found {
		if words := patternWords[strings.TrimSuffix(pattern, "'")]; words != "" {
			f.Message = before + "must be " + words
		}
	}
	if at := s.below(fieldNames(fault.Field)); at != nil && at.Type == "string" && fault.Type == field.ErrorTypeTypeInvalid {
		for _, rule := range at.XValidations {
			if strings.Contains(rule.Rule, "duration(self)") {
				f.Message = rule.Message
			}
		}
	}
	return f
}

// hint guesses what an unknown field was meant to be.
func (s *schema) hint(path string) string {
	parts := fieldNames(path)
	at, name := s.below(parts[:len(parts)-1]), parts[len(parts)-1]
	if at == nil {
		return ""
	}
	names := slices.Sorted(maps.Keys(at.Properties))
	if suggestion := Suggest(name, names); suggestion != "" {
		return suggestion
	}
	if at == s.structural && slices.Contains(metadataFields, name) {
		return "; does it belong under metadata?"
	}
	for _, sibling := range names {
		if _, has := at.Properties[sibling].Properties[name]; has {
			return fmt.Sprintf("; does it belong under %s?", sibling)
		}
	}
	return "; the fields here are " + strings.Join(names, ", ")
}
