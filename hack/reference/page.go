package main

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const preface = `# API reference

<!-- Written by ` + "`make generate`" + ` from the comments in api/v1alpha1. Do not edit. -->

Every field of ` + "`%s`" + `. All kinds are namespaced, and in the category ` + "`mcptt`" + `. A field is optional unless it says
otherwise. [Resources](resources.md) explains how the kinds work together, and their conditions;
[JSON schemas](validate.md#schemas-for-editors) bring these descriptions into an editor.

| Kind | Short name |
|---|---|
`

// leading are the kinds that people write, in the order in which they meet them.
var leading = []string{"MCPTTUser", "MCPTTGroup", "EmergencyPolicy", "MCPTTSystem"}

// writer spells out each structure once on the page, and refers to that afterwards.
type writer struct {
	bytes.Buffer
	kind  string
	shown []structure
}

type structure struct {
	kind, path string
	fields     map[string]props
}

func referencePage(definitions []*definition) []byte {
	rank := func(d *definition) int {
		return slices.Index(append(slices.Clip(leading), d.Spec.Names.Kind), d.Spec.Names.Kind)
	}
	definitions = slices.Clone(definitions)
	slices.SortStableFunc(definitions, func(a, b *definition) int { return rank(a) - rank(b) })
	w := &writer{}
	fmt.Fprintf(w, preface, apiVersionOf(definitions[0]))
	for _, d := range definitions {
		fmt.Fprintf(w, "| [%s](#%s) | %s |\n", d.Spec.Names.Kind, strings.ToLower(d.Spec.Names.Kind), code(d.Spec.Names.ShortNames...))
	}
	for _, d := range definitions {
		root := rootOf(d)
		w.kind = d.Spec.Names.Kind
		fmt.Fprintf(w, "\n## %s\n\n%s\n", w.kind, prose(root.Description))
		for _, part := range []string{"spec", "status"} {
			p := root.Properties[part]
			fmt.Fprintf(w, "\n%s\n\n| `%s.` | Type | Meaning |\n|---|---|---|\n", strings.TrimSpace(prose(p.Description)+rules(p)), part)
			w.fields(part, p)
		}
	}
	return w.Bytes()
}

func (w *writer) fields(path string, parent props) {
	for _, name := range slices.Sorted(maps.Keys(parent.Properties)) {
		p, at := parent.Properties[name], path+"."+name
		inner, below := p, at
		if p.Items != nil {
			inner, below = *p.Items.Schema, at+"[]"
		}
		meaning, spell := meaningOf(name, p), len(inner.Properties) > 0 && name != "conditions"
		if slices.Contains(parent.Required, name) && p.Default == nil && strings.HasPrefix(path, "spec") {
			meaning = "**Required.** " + meaning
		}
		if i := slices.IndexFunc(w.shown, func(s structure) bool { return reflect.DeepEqual(s.fields, inner.Properties) }); i >= 0 && spell {
			meaning, spell = meaning+" Its fields are those of "+w.link(w.shown[i])+".", false
		}
		if name == "conditions" {
			meaning = "See [Conditions](resources.md#conditions)."
		}
		_, short, _ := strings.Cut(at, ".")
		fmt.Fprintf(w, "| `%s` | %s | %s |\n", short, typeOf(p, strings.HasPrefix(path, "spec")), meaning)
		if spell {
			w.shown = append(w.shown, structure{w.kind, below, inner.Properties})
			w.fields(below, inner)
		}
	}
}

func (w *writer) link(s structure) string {
	if s.kind == w.kind {
		return code(s.path)
	}
	return fmt.Sprintf("%s in [%s](#%s)", code(s.path), s.kind, strings.ToLower(s.kind))
}

// meaningOf leaves out the name that a Go comment begins with.
func meaningOf(name string, p props) string {
	text := oneLine(p.Description)
	for _, verb := range []string{" is ", " are ", " "} {
		if rest, begins := strings.CutPrefix(text, name+verb); begins {
			text = rest
			if !identifier.MatchString(rest) {
				text = strings.ToUpper(rest[:1]) + rest[1:]
			}
			break
		}
	}
	if text = prose(text); p.Default != nil && string(p.Default.Raw) != "{}" {
		text += " Default: " + code(strings.Trim(string(p.Default.Raw), `"`)) + "."
	}
	if text += rules(p); p.Items != nil {
		text += rules(*p.Items.Schema)
	}
	return text
}

// identifier is a first word that must keep its case.
var identifier = regexp.MustCompile(`^[a-z]+[A-Z.:]`)

// rules are the messages of the CEL rules.
func rules(p props) string {
	var messages []string
	for _, rule := range p.XValidations {
		if rule.Message != "" {
			messages = append(messages, prose(rule.Message))
		}
	}
	if len(messages) == 0 {
		return ""
	}
	return " *Checked:* " + strings.Join(messages, "; ") + "."
}

// typeOf has the bounds only of what users write.
func typeOf(p props, bounded bool) string {
	var values []string
	for _, value := range p.Enum {
		values = append(values, strings.Trim(string(value.Raw), `"`))
	}
	number := func(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
	switch {
	case len(values) > 0:
		return code(values...)
	case p.Items != nil && p.MaxItems != nil && bounded:
		return fmt.Sprintf("up to %d of: %s", *p.MaxItems, typeOf(*p.Items.Schema, bounded))
	case p.Items != nil:
		return "list of: " + typeOf(*p.Items.Schema, bounded)
	case p.AdditionalProperties != nil && p.AdditionalProperties.Schema != nil:
		return "map of: " + typeOf(*p.AdditionalProperties.Schema, bounded)
	case p.Format == "date-time":
		return "time"
	case p.Minimum != nil && p.Maximum != nil:
		return number(*p.Minimum) + " to " + number(*p.Maximum)
	case p.Minimum != nil:
		return number(*p.Minimum) + " or more"
	}
	return p.Type
}

func code(words ...string) string {
	if len(words) == 0 {
		return ""
	}
	return "`" + strings.Join(words, "`, `") + "`"
}

var markup = strings.NewReplacer("<", "&lt;", "*", `\*`, "[", `\[`)

// prose is a comment as Markdown shows it in a table. What is between backquotes is shown as it is.
func prose(text string) string {
	parts := strings.Split(oneLine(text), "`")
	for i := 0; i < len(parts); i += 2 {
		parts[i] = markup.Replace(parts[i])
	}
	return strings.ReplaceAll(strings.Join(parts, "`"), "|", `\|`)
}
