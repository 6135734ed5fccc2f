package roster

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
	"k8s.io/apimachinery/pkg/util/validation"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

func run(t testing.TB, file string, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	var out, errs strings.Builder
	cmd := Command()
	cmd.SilenceUsage = true
	cmd.SetIn(strings.NewReader(file))
	cmd.SetOut(&out)
	cmd.SetErr(&errs)
	cmd.SetArgs(append([]string{"-"}, args...))
	err = cmd.Execute()
	return out.String(), errs.String(), err
}

func imported(t testing.TB, file string, args ...string) string {
	t.Helper()
	stdout, stderr, err := run(t, file, args...)
	if err != nil {
		t.Fatal(stderr)
	}
	return stdout
}

func has(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

const plain = "Name,Groups,Role,Priority\nZoë O'Neill,\"North, Süd\",Dispatcher,200\nJosé Muñoz,North,,\n"

func TestManifests(t *testing.T) {
	const want = `---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  labels:
    shift: night
    station: sud-ost
  name: medic-1
  namespace: county-ems
spec:
  disabled: true
  displayName: Zoë Lee
  emergency:
    group: "7"
  mcpttID: sip:m1@example.org
  organization: County EMS
  participantType: SecondResponder
  passwordSecretRef:
    key: medic-1
    name: radios
  priority: 0
  secondPasswordSecretRef:
    key: medic-1_next
    name: radios
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: "7"
  namespace: county-ems
spec:
  members:
  - user: medic-1
`
	got, notes, _ := run(t, "Agency,First name,Surname,CALL-SIGN,Talk group,Job,Prio (0-255),MCPTT ID,Emergency group,Tags,Station,Active,Phone\n"+
		"County EMS,Zoë,Lee,Medic 1,7.0,Driver,0,m1@example.org,7,shift=night,Süd Ost,no,555\n",
		"--column", "job=role", "--column", "Station=label", "--role", "driver=second responder")
	if got != want {
		t.Errorf("got:\n%s%s", got, notes)
	}
	has(t, notes, "ignored 1 column: M (Phone)")
}

func TestEveryWayToSaveIt(t *testing.T) {
	want := imported(t, plain)
	has(t, want, "name: zoe-oneill", "displayName: José Muñoz", "name: sud", "displayName: Süd", "priority: 200")
	semicolons := "Name;Groups;Role;Priority\nZoë O'Neill;North, Süd;Dispatcher;200,0\nJosé Muñoz;North;;\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(semicolons, ";", "\t"))
	windows, _ := charmap.Windows1252.NewEncoder().String(strings.ReplaceAll(semicolons, "\n", "\r\n"))
	for name, file := range map[string]string{
		"semicolons": semicolons, "sep": "sep=;\n" + semicolons, "UTF-16 with tabs": utf16, "Windows": windows,
		"BOM": "\ufeff" + plain, "NFD": norm.NFD.String(plain), "old Mac": strings.ReplaceAll(plain, "\n", "\r"),
		"odd spaces":       strings.NewReplacer(" ", "\u00a0", "Role", " \u200bROLE ").Replace(plain),
		"exponent":         strings.Replace(plain, "200", "2.00E+02", 1),
		"a late accent":    "Roster " + strings.Repeat("x", 2000) + "\n" + plain,
		"title and notes":  "Users\nAs of May, 2026\n\n" + plain + ",,,\nTotal,2\nExported by Ann, 3 May\n* on leave\n",
		"header again":     plain + "Name,Groups,Role,Priority\n",
		"blanks and order": ",priority,,NAME,role,groups,\n\n,,,José Muñoz,-,north\n,,,\n,200.0,,Zoë O'Neill,dispatcher,\"Süd\nNorth\"\n",
		"memberships":      "Group,User,Role,Priority\nNorth,Zoë O'Neill,Dispatcher,200\nNorth,José Muñoz\nSüd,Zoë O'Neill,,200\n",
		"group columns":    "Name,Group 1,Group 2,Role,Priority\nZoë O'Neill,North,Süd,Dispatcher,200\nJosé Muñoz,,North\n",
	} {
		if got, stderr, _ := run(t, file); got != want {
			t.Errorf("%s gives:\n%s%s", name, stderr, got)
		}
	}
}

func TestFaultsAreNamedAndNothingIsWritten(t *testing.T) {
	for file, wants := range map[string][]string{
		"Name,Role,Priority,MCPTT ID\nAnn,Chief,256,a b\n\n,Dispatcher\nBob,,1.000,sip:x@y\nCat,,1.5,SIP:x@Y\n???,,\nDan,,,,more\n#N/A,,1\n": {
			`row 2, column B (Role): "Chief"`, `row 2, column C (Priority): "256"`, "row 2, column D", "row 4, column A (Name): it is empty",
			`row 5, column C (Priority): "1.000"`, "row 6, column C", `also the ID of "Bob" in row 5`, "row 7, column A (Name): \"???\" has no letter",
			`row 8, column E: "more" is beyond`, "row 9, column A (Name): \"#N/A\" is a spreadsheet's error",
		},
		"Name\nJosé\nJose\n":                              {`row 3, column A (Name): "Jose" and "José" in row 2 both make the name jose`},
		"Name,Groups,Priority\nAnn,\"a,b\",1\nAnn,c,2\n":  {`"Ann" has "2" here and "1" in row 2`},
		"Name,Group\nAnn,A+\nBob,A*\n":                    {"both make the group a"},
		"Name,Group\nNorth,North\n":                       {"would have one ID"},
		"Name,Group,Emergency group\nAnn,north,nroth\n":   {`"nroth" is not one of the groups of "Ann"`},
		"Name,Group\nAnn,north/south\n":                   {"reads as organisation/group"},
		"Name,Org\nAnn,EMS\nBob,\nCat,EMS\n":              {`row 3: "Bob" has no organisation`},
		"Name,Notes\nAnn,\"open\nBob,\n":                  {"row 2: a cell begins with \""},
		"Name,Notes,Role\nAnn,\"two\nlines\"\nBob,,Chief": {"row 3, column C"},
		"Name,Group\nAnn,north\n\nBob\n":                  {`row 4: "Bob" stands alone`},
		"Name,Role,Type\nAnn,,\n":                         {"column B (Role) is the role too"},
		"Call sign\n1.23457E+11\n":                        {"has shortened"},
		"Name\nAnn\x1b[2J\n":                              {`"Ann\x1b[2J" has a control character`},
		"PK\x03\x04\x14\x00":                              {"workbook", "CSV UTF-8"},
		"N\x00a\x00m\x00e\x00":                            {"--encoding"},
		"Badge,Phone\n1,2\n":                              {"found no header", "--column"},
		"":                                                {"found no header"},
	} {
		dir := filepath.Join(t.TempDir(), "out")
		_, stderr, err := run(t, file, "--dir", dir)
		if _, statErr := os.Stat(dir); err == nil || statErr == nil {
			t.Errorf("%q was taken", file)
		}
		has(t, stderr, wants...)
	}
}

func TestMembershipsAndMutualAid(t *testing.T) {
	got, notes, _ := run(t, "Org,Name,Group,Role,Badge\nEMS,Ann,North,Dispatcher,1\nEMS,Ann,South,Responder,2\nFire,Bob,EMS/North,,3\n")
	has(t, got, "  - participantType: Dispatcher\n    user: ann\n  - user: fire/bob\n", "  allowGroupsFrom:\n  - ems\n")
	has(t, notes, "differs by group", `row 3: "Ann" is in row 2 too`)
	if strings.Contains(got, "\n  participantType:") {
		t.Errorf("a role in one group became the user's own:\n%s", got)
	}
}

func fleet(users int) string {
	var file strings.Builder
	file.WriteString("Name,Groups\n")
	for i := range users {
		fmt.Fprintf(&file, "Firstname Longersurname %d,\"All, Station %d\"\n", i, i%1000)
	}
	return file.String()
}

func TestLargeGroups(t *testing.T) {
	o := options{secret: "radios", secrets: 1}
	for users, entries := range map[int]int{maxListed: maxListed, maxListed + 1: 1} {
		r, err := read([]byte(fleet(users)), o, &remarks{})
		if err != nil {
			t.Fatal(err)
		}
		m := r.manifests(o)
		all := m.groups[0].Spec.Members
		if len(all) != entries || slices.ContainsFunc(m.users, func(u *v1alpha1.MCPTTUser) bool { return u.Labels["groups.mcptt.io/all"] != "member" }) {
			t.Errorf("%d users give %d entries, and labels such as %v", users, len(all), m.users[0].Labels)
		}
		if entries == 1 && all[0].Selector.MatchLabels["groups.mcptt.io/all"] != "member" {
			t.Errorf("the selector is %v", all[0].Selector)
		}
	}
	_, stderr, _ := run(t, fleet(maxMembers+1))
	has(t, stderr, `"All" has 10001 members`, "give --secrets 4")
	o.secrets = 4
	var say remarks
	if _, err := read([]byte(fleet(maxMembers)), o, &say); err != nil || len(say.faults) > 0 {
		t.Error(err, say.faults)
	}
}

func TestDirReplacesOnlyItsOwn(t *testing.T) {
	dir := t.TempDir()
	users, groups := filepath.Join(dir, "ems-users.yaml"), filepath.Join(dir, "ems-groups.yaml")
	again := func(file string) string {
		stdout, stderr, _ := run(t, file, "-n", "ems", "--dir", dir)
		return stdout + stderr
	}
	write := func(path, text string) {
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	has(t, again(plain), "ems-users.yaml: written", "ems-groups.yaml: written")
	first, _ := os.ReadFile(users)
	_, moved, _ := run(t, plain, "-n", "ems", "--dir", dir, "--secret", "other")
	has(t, moved, "nothing was written", "password of jose-munoz in the Secret radios, and now it would be other")
	write(users, strings.ReplaceAll(string(first), "\n", "\r\n"))
	has(t, again(plain), "ems-users.yaml: unchanged")
	write(users, string(first)+"  disabled: true\n")
	has(t, again("Name\nAnn\n"), "was edited", "nothing was written")
	write(users, string(first))
	has(t, again("Name\nJosé Muñoz\n"), "now without zoe-oneill", "ems-groups.yaml: removed")
	write(groups, "mine")
	has(t, again(plain), "was not written by import")
	has(t, again("Name\nJosé Muñoz\n"), "ems-users.yaml: unchanged")
	if mine, _ := os.ReadFile(groups); string(mine) != "mine" {
		t.Errorf("another's file is now %q", mine)
	}
}

func TestIDRuleIsTheAPIs(t *testing.T) {
	source, err := os.ReadFile("../../../api/v1alpha1/shared_types.go")
	if rule := strings.NewReplacer(`\[`, "[[]", `\]`, "[]]").Replace(uriForm.String()); err != nil || !strings.Contains(string(source), "'"+rule+"'") {
		t.Errorf("the API has no rule %s: %v", rule, err)
	}
}

// FuzzRoster wants of whatever is taken that it has valid names, and that its YAML says what was meant.
func FuzzRoster(f *testing.F) {
	sample, err := os.ReadFile("../../../config/roster.csv")
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{string(sample), plain, "sep=;\nOrg;Name;Group;Labels;SIP\nA;no;A/1e3;k=v;+1 555\n\n# end", "\xff\xfeN\x00a\x00m\x00e\x00\n\x00~\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var say remarks
		o := options{secret: "radios", secrets: 1}
		r, err := read(data, o, &say)
		if tell(io.Discard, "", "", "", say.faults); err != nil || len(say.faults) > 0 {
			return
		}
		for _, object := range r.manifests(o).objects() {
			problems := validation.IsDNS1123Label(object.GetName())
			for key, value := range object.GetLabels() {
				problems = slices.Concat(problems, validation.IsQualifiedName(key), validation.IsValidLabelValue(value))
			}
			document, err := render([]client.Object{object}, func(int) {})
			back := client.Object(&v1alpha1.MCPTTGroup{})
			if _, isUser := object.(*v1alpha1.MCPTTUser); isUser {
				back = &v1alpha1.MCPTTUser{}
			}
			if err == nil {
				err = yaml.UnmarshalStrict(document, back)
			}
			want, _ := json.Marshal(object)
			if got, _ := json.Marshal(back); err != nil || len(problems) > 0 || string(got) != string(want) {
				t.Fatalf("%v %v:\n%s\n%s", err, problems, got, want)
			}
		}
	})
}

func BenchmarkImport(b *testing.B) {
	file := fleet(10_000)
	for b.Loop() {
		imported(b, file, "--secrets", "4")
	}
}
