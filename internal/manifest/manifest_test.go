package manifest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

const header = "apiVersion: mcptt.io/v1alpha1\nkind: MCPTTUser\n"

func user(name string) string { return header + "metadata:\n  name: " + name + "\n" }

func jsonUser(name string) string {
	return "{\n\t\"apiVersion\": \"mcptt.io\\/v1alpha1\",\n\t\"kind\": \"MCPTTUser\",\n\t\"metadata\": {\"name\": \"" + name + "\"}\n}\n"
}

// files map a path to its text, or to "-> " and where it links.
type files map[string]string

func (all files) load(t *testing.T, options Options, paths ...string) *Set {
	t.Helper()
	t.Chdir(t.TempDir())
	for path, text := range all {
		err := os.MkdirAll(filepath.Dir(path), 0o700)
		if target, isLink := strings.CutPrefix(text, "-> "); isLink && err == nil {
			err = os.Symlink(target, path)
		} else if err == nil {
			err = os.WriteFile(path, []byte(text), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if options.Namespace = "ns"; len(paths) == 0 {
		paths = []string{"."}
	}
	set, err := Load(t.Context(), paths, options)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// want takes the resources' keys, and the beginning of each finding.
func want(t *testing.T, set *Set, keys string, findings ...string) {
	t.Helper()
	var gotKeys, got []string
	for _, r := range set.Resources {
		gotKeys = append(gotKeys, string(r.Key))
	}
	for _, f := range set.Findings {
		got = append(got, fmt.Sprintf("%s: %s: %s", f.Position, f.Severity, strings.TrimPrefix(f.Text(), f.Resource+": ")))
	}
	if slices.Sort(gotKeys); strings.Join(gotKeys, " ") != keys || !slices.EqualFunc(got, findings, strings.HasPrefix) {
		t.Errorf("got %s with\n%s\nwant %s with\n%s", gotKeys, strings.Join(got, "\n"), keys, strings.Join(findings, "\n"))
	}
}

func TestRepositoriesAsTheyAre(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(user("e"))
	set := files{
		"a/b/c/two.yml":  "# a comment\n---\n" + user("a") + "...\n--- # another\n---\n" + user("b"),
		"windows.yaml":   "\ufeff" + strings.ReplaceAll(user("c")+"---\n"+user("d"), "\n", "\r\n"),
		"utf16.yaml":     utf16,
		"stream.json":    jsonUser("f") + jsonUser("g"),
		"list.json":      `{"apiVersion": "v1", "kind": "List", "items": [` + jsonUser("h") + `, {"kind": "Pod"}]}`,
		"directive.yaml": "%YAML 1.1\n---\n" + user("i"),
		"empty.yaml":     "",
		"foreign.yaml":   "apiVersion: other.example/v1\nkind: EmergencyPolicy\na: 1\na: 2\n---\n- a list\n---\ntext",
		"tsconfig.json":  "{ // not JSON\n \"a\": [}",
		"README.md":      "a: [",
		".git/x.yaml":    "a: [",
		".hidden.yaml":   "a: [",
		"a/loop":         "-> ..",
		"0-same.yaml":    "-> windows.yaml",
		"self":           "-> self",
		".sourceignore":  "/old/\n",
		"old/a.yaml":     user("a"),
		"a/b/x.bak.yaml": user("a"),

		"chart/Chart.yaml":            "name: x",
		"chart/templates/deploy.yaml": "{{- if .Values.on }}\nkind: Deployment\n{{- end }}",
	}.load(t, Options{Exclude: []string{"*.bak.yaml"}})
	want(t, set, "ns/a ns/b ns/c ns/d ns/e ns/f ns/g ns/h ns/i")
	at := slices.IndexFunc(set.Resources, func(r *Resource) bool { return r.Key == "ns/d" })
	if got := set.Resources[at].Locate("metadata.name").String(); got != "windows.yaml:9:3" {
		t.Errorf("ns/d is at %s", got)
	}
}

func TestFaultsAreAtTheirFields(t *testing.T) {
	for name, c := range map[string]struct {
		text, keys string
		findings   []string
	}{
		"unknown fields": {user("a") + "  lables: {}\npriority: 1\nspec:\n  mcpttId: x\n", "ns/a", []string{
			"f.yaml:5:3: error: metadata.lables: unknown field; did you mean labels?",
			"f.yaml:6:1: error: priority: unknown field; does it belong under spec?",
			"f.yaml:8:3: error: spec.mcpttId: unknown field; did you mean mcpttID?",
		}},
		"a rule behind a fault of shape": {user("a") + "spec:\n  participantType: Chief\n  sipIdentities:\n  - sip:a@b\n  - x\n", "ns/a", []string{
			`f.yaml:6:3: error: spec.participantType: Unsupported value: "Chief"`, `f.yaml:9:5: error: spec.sipIdentities[1]: Invalid value: "x": must be a URI`,
		}},
		"types": {user("a") + "  labels: {example.org/on-call: yes, b.c: d e}\nspec: {displayName: 7, priority: high}", "ns/a", []string{
			"f.yaml:5:12: error: metadata.labels.example.org/on-call: must be text", `f.yaml:5:38: error: metadata.labels.b.c: Invalid value: "d e"`,
			"f.yaml:6:8: error: spec.displayName: must be text, not a whole number: put it in quotes", "f.yaml:6:24: error: spec.priority: must be a whole number, not text",
		}},
		"members, of which two are alike": {
			strings.Replace(user("a"), "User", "Group", 1) + "spec:\n  members:\n  - ann\n  - {user: a}\n  - {priority: 1}\n  - {priority: 1}\n  -", "ns/a", []string{
				"f.yaml:7:5: error: spec.members[0]: must be a mapping, not text", "f.yaml:9:5: error: spec.members[2]: give either user or selector",
				"f.yaml:10:5: error: spec.members[3]: give either", "f.yaml:11:4: error: spec.members[4]: must be a mapping, not empty",
			}},
		"a missing field":            {user("a") + "spec:\n  passwordSecretRef: {key: a}", "ns/a", []string{"f.yaml:6:3: error: spec.passwordSecretRef.name: Required"}},
		"no name":                    {header, "", []string{"f.yaml:1:1: error: metadata.name: Required"}},
		"a key twice":                {user("a") + "spec:\n  priority: 1\n  priority: 2", "ns/a", []string{"f.yaml:7:3: error: the key priority is also on line 6"}},
		"no marker":                  {user("a") + user("b"), "ns/a ns/b", []string{"f.yaml:5:1: error: another resource begins here"}},
		"no marker before another's": {user("a") + "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: c}", "ns/a", []string{"f.yaml:5:1: error: another resource begins here"}},
		"a conflict":                 {user("a") + "<<<<<<< HEAD\nspec: {}\n=======\n>>>>>>> main\n", "", []string{"f.yaml:5:1: error: not valid YAML: a merge conflict"}},
		"no kind":                    {"apiVersion: mcptt.io/v1alpha1", "", []string{"f.yaml:1:1: error: kind is missing"}},
		"labels too far left":        {user("a") + "labels: {}", "ns/a", []string{"f.yaml:5:1: error: labels: unknown field; does it belong under metadata?"}},
		"no unit, and an ID for a name": {strings.Replace(user("a"), "User", "Group", 1) + "spec:\n  hangTime: 30\n  members: [{user: 'sip:a@b'}]", "ns/a", []string{
			"f.yaml:6:3: error: spec.hangTime: hangTime must be from 1s to 24h, written like 30s",
			`f.yaml:7:14: error: spec.members[0].user: Invalid value: "sip:a@b": must be a resource's name or namespace/name`,
		}},
		"a resource twice":  {user("a") + "---\n" + user("a"), "ns/a", []string{"f.yaml:9:3: error: metadata.name: it is also defined at f.yaml:4:3"}},
		"a broken document": {user("a") + "---\n" + user("b") + "spec:\n\tpriority: 1\n---\n" + user("c"), "ns/a ns/c", []string{"f.yaml:11:1: error: not valid YAML: this is a tab"}},
		"a no-break space":  {strings.Replace(user("a"), "kind: ", "kind:\u00a0", 1), "", []string{"f.yaml:2:6: error: not valid YAML: this is a tab or a no-break space"}},
		"an open list":      {user("a") + "spec: {permissions: [}", "", []string{"f.yaml:4:1: error: not valid YAML, here or just below"}},
		"a kind":            {"apiVersion: mcptt.io/v1alpha1\nkind: McpttUser", "", []string{`f.yaml:2:1: error: mcptt.io has no kind "McpttUser"; did you mean MCPTTUser?`}},
		"a group":           {strings.Replace(user("a"), "mcptt.io", "mcppt.io", 1), "ns/a", []string{"f.yaml:1:1: error: apiVersion: must be mcptt.io/v1alpha1"}},
		"a bare list":       {"[" + jsonUser("a") + "]", "", []string{"f.yaml:1:1: error: kubectl takes no bare list"}},
		"Latin-1":           {user("a") + "# Zo\xeb\n", "", []string{"f.yaml:5:1: error: this line is not UTF-8"}},
		"a template":        {user("{{ .Values.name }}"), "", []string{"f.yaml:4:9: warning: a template is not checked"}},
		"two braces":        {user("a") + "spec: {{priority: 1}}", "", []string{"f.yaml:5:8: error: a key must be a name"}},
		"encrypted":         {user("a") + "sops: {mac: x}", "", []string{"f.yaml:5:1: warning: an encrypted MCPTTUser is not checked"}},
		"an endless anchor": {user("a") + "spec: &s {emergency: *s}", "", []string{"f.yaml:5:7: error: its anchors expand"}},
		"an anchor's fault": {
			"kind: List\nitems:\n- &a\n  apiVersion: mcptt.io/v1alpha1\n  kind: MCPTTUser\n  metadata: {name: a}\n  spec: {priority: 256}\n- {<<: *a, metadata: {name: b}}",
			"ns/a ns/b", []string{"f.yaml:7:10: error: spec.priority: Invalid value: 256: should be less", "f.yaml:7:10: error: spec.priority"},
		},
	} {
		t.Run(name, func(t *testing.T) { want(t, files{"f.yaml": c.text}.load(t, Options{}), c.keys, c.findings...) })
	}
}

func TestDefaultsAndJSONEscapes(t *testing.T) {
	text := strings.Replace(jsonUser("a"), "{\n", `{"spec": {"displayName": "\ud83d\ude91 \\ud83d\\ude91"},`, 1)
	set := files{}.load(t, Options{Stdin: strings.NewReader(text)}, Stdin)
	want(t, set, "ns/a")
	if spec := set.Resources[0].Object.(*v1alpha1.MCPTTUser).Spec; spec.DisplayName != `🚑 \ud83d\ude91` || *spec.Priority != 100 {
		t.Errorf("got %+v", spec)
	}
}

func TestKustomizations(t *testing.T) {
	repository := files{
		"base/kustomization.yaml": "namespace: base\nresources: [a.yaml]",
		"base/a.yaml":             user("a") + "  namespace: own\n",
		"base/forgotten.yaml":     user("b"),
		"ems/kustomization.yaml":  "namespace: ems\nresources: [../base]\npatches:\n- path: patch.yaml",
		"ems/patch.yaml":          user("a") + "$patch: delete",
		"fire/kustomization.yml":  "namespace: fire\nresources: [../base]",
		"bare/kustomization.yaml": "namespace: bare",
		"bare/below/c.yaml":       user("c"),
	}
	want(t, repository.load(t, Options{}), "ems/a fire/a", "bare/below/c.yaml:1:1: warning: bare/kustomization.yaml does not list",
		"base/forgotten.yaml:1:1: warning: base/kustomization.yaml does not list", "ems/kustomization.yaml:3:1: warning: patches is not applied")
	want(t, repository.load(t, Options{}, "fire"), "fire/a")
	want(t, files{
		"a/kustomization.yaml": "resources:\n- ../b\n- gone.yaml", "b/kustomization.yaml": "resources: [../a]",
	}.load(t, Options{}), "", "a/kustomization.yaml:3:3: error: gone.yaml: no such file", "b/kustomization.yaml:1:13: error: a/kustomization.yaml takes this")
}

// What a kustomization ceases to list is pruned, so it must not count as there.
func TestADirectoryThatIsNotListed(t *testing.T) {
	repository := files{
		"kustomization.yaml":      "resources:\n- ems\n#- fire",
		"ems/kustomization.yaml":  "resources: [a.yaml]",
		"ems/a.yaml":              user("a"),
		"fire/kustomization.yaml": "resources: [b.yaml, ../ems]",
		"fire/b.yaml":             user("b"),
	}
	want(t, repository.load(t, Options{}), "ns/a", "fire/kustomization.yaml:1:1: warning: kustomization.yaml does not list this directory")
	want(t, repository.load(t, Options{}, ".", "fire"), "ns/a ns/b")
}

func FuzzDocument(f *testing.F) {
	f.Add(user("a") + "spec: &s {<<: [*s], priority: 1e3, emergency: {group: [a]}}")
	f.Add(jsonUser("a") + jsonUser("b"))
	f.Add("kind: List\nitems: &i [*i, {apiVersion: v1, kind: Secret, data: {a: b}}]")
	f.Add(header + "metadata: [a]\nspec: 1")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := Load(t.Context(), []string{Stdin}, Options{Namespace: "ns", Stdin: strings.NewReader(text)})
		if err != nil {
			t.Fatal(err)
		}
		for _, finding := range set.Findings {
			if finding.Line < 1 || finding.Message == "" {
				t.Errorf("%+v has no line or no message", finding)
			}
		}
	})
}
