package manifest

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// action is a template's, which two braces of a mistyped mapping are not.
var action = regexp.MustCompile(`\{\{(-|[^{}:\n]*(\}\}|"|:=))`)

// reader reads one document.
type reader struct {
	document
	harvest
	options Options
}

func (d document) read(ctx context.Context, options Options) harvest {
	r := &reader{document: d, options: options}
	if d.inChart && r.skipTemplate() {
		return r.harvest
	}
	for decoder := yaml.NewDecoder(bytes.NewReader(d.text)); ; {
		var parsed yaml.Node
		switch err := decoder.Decode(&parsed); {
		case errors.Is(err, io.EOF):
			return r.harvest
		case err != nil:
			r.unparsed(syntaxFault(DisplayName(d.path), d.text, d.above, err))
			return r.harvest
		}
		for _, root := range parsed.Content {
			r.runTogether(ctx, source{DisplayName(d.path), d.above, resolved(root)})
		}
	}
}

// runTogether reads each of the resources that a missing --- has made one mapping of. Else the last would hide the others.
func (r *reader) runTogether(ctx context.Context, s source) {
	parts := resourcesIn(s.root)
	if len(parts) < 2 || !slices.ContainsFunc(parts, looksOurs) {
		r.object(ctx, s, false)
		return
	}
	for i, part := range parts {
		if i > 0 {
			r.note(finding(s.position(part), Error, ReasonDuplicateKey, "another resource begins here: put a line with --- above it"))
		}
		r.object(ctx, source{s.file, s.above, part}, false)
	}
}

// resourcesIn cuts a mapping where its first key comes again. It gives nothing unless each part has a kind and metadata.
func resourcesIn(n *yaml.Node) (parts []*yaml.Node) {
	for i := 0; n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
		if key := n.Content[i]; key.Value == n.Content[0].Value {
			parts = append(parts, &yaml.Node{Kind: yaml.MappingNode, Line: key.Line, Column: key.Column})
		}
		last := parts[len(parts)-1]
		last.Content = append(last.Content, n.Content[i:i+2]...)
	}
	for _, part := range parts {
		if metadata, _ := child(part, "metadata"); metadata == nil || scalar(part, "kind") == "" {
			return nil
		}
	}
	return parts
}

func (r *reader) unparsed(fault Finding) {
	switch {
	case r.skipTemplate():
	case strings.HasSuffix(r.path, ".json") && !r.named && !bytes.Contains(r.text, []byte("apiVersion")): // an editor's settings, say
		r.foreign++
	default:
		r.giveUp(fault)
	}
}

// skipTemplate reports whether the document is a template, and warns of one that may render resources of ours.
func (r *reader) skipTemplate() bool {
	found := action.FindIndex(r.text)
	switch {
	case found == nil:
		return false
	case !bytes.Contains(r.text, []byte(v1alpha1.GroupVersion.String())):
		r.foreign++
		return true
	}
	before := r.text[:found[0]]
	at := Position{DisplayName(r.path), r.above + 1 + bytes.Count(before, []byte("\n")), len(before) - bytes.LastIndexByte(before, '\n')}
	r.giveUp(finding(at, Warning, ReasonNotChecked, "a template is not checked; to check the result: helm template CHART | kubectl mcptt validate -"))
	return true
}

func (r *reader) object(ctx context.Context, s source, inList bool) {
	version, kind := scalar(s.root, "apiVersion"), scalar(s.root, "kind")
	switch list, _ := child(s.root, "items"); {
	case s.root.Tag == "!!null":
	case s.root.Kind == yaml.SequenceNode && slices.ContainsFunc(s.root.Content, looksOurs):
		r.giveUp(finding(s.position(s.root), Error, ReasonSyntax, "kubectl takes no bare list of resources: put --- between them, or make them the items of a List"))
	case list != nil && strings.HasSuffix(kind, "List") && !inList:
		for _, item := range items(s.root, "items") {
			r.object(ctx, source{s.file, s.above, resolved(item)}, true)
		}
	case version == "v1" && kind == "Secret":
		r.secret(s)
	case !looksOurs(s.root):
		r.foreign++
	case kind == "":
		r.giveUp(finding(s.locate("kind"), Error, ReasonUnknownKind, "kind is missing: it is one of %s", strings.Join(kinds(), ", ")))
	case schemaOf(kind) == nil:
		r.giveUp(finding(s.locate("kind"), Error, ReasonUnknownKind, "%s has no kind %q%s", v1alpha1.GroupVersion.Group, kind, Suggest(kind, kinds())))
	case isEncrypted(s.root):
		r.giveUp(finding(s.locate("sops"), Warning, ReasonNotChecked, "an encrypted %s is not checked; to check it, decrypt it into: kubectl mcptt validate DIR -", kind))
	default:
		r.ours(ctx, s, kind)
	}
}

// looksOurs also takes what was meant to be: a misspelt group would else have a user pass for somebody else's resource.
func looksOurs(n *yaml.Node) bool {
	group, _, _ := strings.Cut(scalar(n, "apiVersion"), "/")
	kind, ours := scalar(n, "kind"), v1alpha1.GroupVersion.Group
	return group == ours || schemaOf(kind) != nil &&
		(strings.HasPrefix(kind, "MCPTT") || !strings.Contains(group, ".") || Closest(group, []string{ours}) != "")
}

func isEncrypted(n *yaml.Node) bool { return scalar(n, "sops", "mac") != "" }

func (r *reader) resource(s source, kind string) *Resource {
	namespace := cmp.Or(r.namespace, scalar(s.root, "metadata", "namespace"), r.options.Namespace)
	return &Resource{Kind: kind, Key: directory.KeyOf(namespace, scalar(s.root, "metadata", "name")), source: s}
}

// secret keeps no value, and needs none: SOPS leaves the keys readable.
func (r *reader) secret(s source) {
	secret := r.resource(s, "Secret")
	secret.Keys = map[string]bool{}
	for _, field := range []string{"data", "stringData"} {
		if _, data := child(s.root, field); data != nil {
			for _, p := range pairs(data) {
				secret.Keys[p.key.Value] = p.value.Tag != "!!null" && strings.TrimRight(p.value.Value, "\r\n") != ""
			}
		}
	}
	if len(secret.Keys) > 0 { // else it is there for something else to fill
		r.resources = append(r.resources, secret)
	}
}

func (r *reader) ours(ctx context.Context, s source, kind string) {
	var c converter
	object, err := c.convertMapping(s.root, 0)
	if err != nil {
		r.unparsed(finding(s.position(err.node), Error, ReasonSyntax, "%v", err.error))
		return
	}
	resource := r.resource(s, kind)
	for _, p := range c.repeated {
		r.note(Finding{
			Position: s.position(p.key), Severity: Error, Reason: ReasonDuplicateKey, Resource: resource.String(),
			Message: fmt.Sprintf("the key %s is also on line %d, and only one of the two would hold", p.key.Value, s.position(p.value).Line),
		})
	}
	r.note(schemaOf(kind).admit(ctx, r.options.Memo, resource, object)...)
	if resource.Object == nil {
		r.incomplete = true
		return
	}
	r.resources = append(r.resources, resource)
}
