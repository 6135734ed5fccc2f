package validate

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// resource takes two lines, the first being the marker. Its spec begins in column 8 of the second.
func resource(kind, key, spec string) string {
	namespace, name, _ := strings.Cut(key, "/")
	return fmt.Sprintf("--- {apiVersion: mcptt.io/v1alpha1, kind: %s, metadata: {name: %s, namespace: %s},\nspec: {%s}}\n", kind, name, namespace, spec)
}

func user(key, spec string) string   { return resource("MCPTTUser", key, spec) }
func group(key, spec string) string  { return resource("MCPTTGroup", key, spec) }
func policy(key, spec string) string { return resource("EmergencyPolicy", key, spec) }

var (
	boss     = user("ems/boss", "participantType: Dispatcher")
	ann      = user("ems/ann", "")
	everyone = group("ems/all", "members: [{selector: {}}]")
	sound    = boss + ann + everyone
)

func run(t testing.TB, stdin string, args ...string) (output string, exit int) {
	t.Helper()
	var out strings.Builder
	cmd := Command()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs(args)
	cmd.SetIn(strings.NewReader(stdin))
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	err := cmd.ExecuteContext(t.Context())
	var own interface{ ExitStatus() int }
	switch {
	case errors.As(err, &own):
		return out.String(), own.ExitStatus()
	case err != nil:
		return err.Error(), 1
	}
	return out.String(), 0
}

// want takes a part of each line but the last, which has the totals.
func want(t *testing.T, stdin string, args []string, exit int, lines ...string) {
	t.Helper()
	output, got := run(t, stdin, append(args, "-")...)
	printed := strings.Split(strings.TrimSpace(output), "\n")
	same := got == exit && len(printed) == len(lines)+1
	for i, line := range lines {
		same = same && strings.Contains(printed[i], line)
	}
	if !same {
		t.Errorf("got the status %d and\n%swant %d and\n%s", got, output, exit, strings.Join(lines, "\n"))
	}
}

func TestFaultsBetweenResources(t *testing.T) {
	const passwordless = "note: these users have no passwordSecretRef, so they need a token provider or a trusted proxy to log in: ems/ann, ems/boss"
	const secret = "--- {apiVersion: v1, kind: Secret, metadata: {name: radios, namespace: ems}, data: {bob: 'ENC[AES256_GCM,data:x]'}, sops: {mac: x}}\n"
	for name, c := range map[string]struct {
		text  string
		args  []string
		exit  int
		lines []string
	}{
		"nothing wrong": {},
		"a misspelt member": {text: group("ems/g", "members: [{user: boss}, {user: anne}]"), exit: 2,
			lines: []string{"<stdin>:2:33: error: MCPTTGroup ems/g: spec.members[1].user: MCPTTUser ems/anne does not exist; did you mean ann?"}},
		"no consent": {text: group("fire/g", "owner: ems/ann"), exit: 2, lines: []string{":2:8: error: MCPTTGroup fire/g: spec.owner: the owner, MCPTTUser ems/ann, does not list fire"}},
		"a policy's user": {text: policy("ems/p", "alert: {cancellers: {users: [boss, fire/x]}}"), exit: 2,
			lines: []string{"this policy has no effect", ":2:43: error: EmergencyPolicy ems/p: spec.alert.cancellers.users[1]: MCPTTUser fire/x does not exist; nothing here is in fire"}},
		"another repository": {text: policy("ems/default", "alert: {alsoNotify: [fire/x]}"), args: []string{"--elsewhere", "fire"}},
		"targets and policies": {text: user("ems/bob", "emergency: {group: al, policy: p}"), exit: 2,
			lines: []string{":2:20: error: MCPTTUser ems/bob: spec.emergency.group: MCPTTGroup ems/al does not", ":2:31: error: MCPTTUser ems/bob: spec.emergency.policy"}},
		"one ID twice": {text: group("ems/g", `groupID: "sip:ann@EMS.mcptt.internal"`), exit: 2,
			lines: []string{"warning: MCPTTUser ems/boss", "error: MCPTTUser ems/ann: metadata.name: sip:ann@ems.mcptt.internal belongs to MCPTTGroup ems/g (<stdin>:1:"}},
		"a cycle":                      {text: group("ems/g", "type: Broadcast, groups: [g]"), exit: 2, lines: []string{":2:25: error: MCPTTGroup ems/g: spec.groups: spec.groups has a cycle"}},
		"a system that does not count": {text: resource("MCPTTSystem", "ems/default", ""), exit: 2, lines: []string{"only MCPTTSystem mcptt-system/default counts"}},
		"an invalid user is reported once": {text: user("ems/bob", "priority: 256") + group("ems/g", "members: [{user: bob}, {user: boss}]"), exit: 2,
			lines: []string{":2:8: error: MCPTTUser ems/bob: spec.priority"}},
		"no canceller": {text: group("ems/g", "members: [{user: ann}, {user: boss, participantType: FirstResponder}]"), exit: 2,
			lines: []string{":2:8: error: MCPTTGroup ems/g: spec.members: nobody but its initiator could cancel an alert, emergency or imminent peril"}},
		"a canceller who is disabled": {
			text: group("ems/g", "emergencyPolicy: p, members: [{selector: {}}]") + policy("ems/p", "emergencyCall: {cancellers: {users: [bob]}}") + user("ems/bob", "disabled: true"), exit: 2,
			lines: []string{"spec.emergencyPolicy: nobody but its initiator could cancel an emergency: no enabled member is among spec.emergencyCall.cancellers of EmergencyPolicy ems/p (<stdin>:4:24)"}},
		"a watcher, a timer and a procedure that is off": {
			text: group("ems/g", "emergencyPolicy: p, members: [{user: ann}]") +
				policy("ems/p", "alert: {alsoNotify: [boss]}, emergencyCall: {disabled: true}, imminentPeril: {autoCancelAfter: 1h}"),
			lines: []string{"warning: MCPTTGroup ems/g: spec.members: nobody but its initiator could cancel an imminent peril before autoCancelAfter"}},
		"a button for another's group": {text: user("fire/bob", "emergency: {group: ems/all}"), exit: 2, lines: []string{":2:20: error: MCPTTUser fire/bob: spec.emergency.group: the emergency button would fail"}},
		"a button for a regroup":       {text: user("ems/bob", "emergency: {group: g}") + group("ems/g", "groups: [all]")},
		"in no group":                  {text: user("fire/bob", ""), lines: []string{"warning: MCPTTUser fire/bob: the emergency button would fail: the user is in no group"}},
		"strictly":                     {text: user("fire/bob", ""), args: []string{"--strict"}, exit: 2, lines: []string{"warning"}},
		"an expired regroup":           {text: group("ems/g", `groups: [all], regroup: {expires: "2020-01-01T00:00:00Z"}`), lines: []string{":2:33: warning"}},
		"a command":                    {text: resource("MCPTTSuspension", "ems/s", "user: x"), lines: []string{"warning: MCPTTSuspension ems/s: kind: this is a one-off command"}},
		"an absent Secret":             {text: user("ems/bob", "passwordSecretRef: {name: radios}"), args: []string{"--strict"}, lines: []string{passwordless, "note: these Secrets are not in the files"}},
		"an encrypted Secret":          {text: user("ems/bob", "passwordSecretRef: {name: radios}") + secret, args: []string{"--strict"}, lines: []string{passwordless}},
		"a missing key":                {text: user("ems/cat", "passwordSecretRef: {name: radios}") + secret, exit: 2, lines: []string{`:2:8: error: MCPTTUser ems/cat: spec.passwordSecretRef: Secret ems/radios has no password under the key "cat"`, passwordless}},
		"for GitHub":                   {text: user("ems/bob", `"a\n::x 5%": 1`), args: []string{"-o", "github"}, exit: 2, lines: []string{"::error file=<stdin>,line=2,col=8,title=UnknownField::MCPTTUser ems/bob: spec.a"}},
	} {
		t.Run(name, func(t *testing.T) { want(t, c.text+sound, c.args, c.exit, c.lines...) })
	}
}

func written(t testing.TB, text string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "all.yaml"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestAgainst(t *testing.T) {
	chief := user("ems/chief", "participantType: Dispatcher")
	rest := chief + everyone + boss
	north := group("ems/north", "members: [{selector: {}}]")
	against := []string{"--against", written(t, rest+ann+north)}
	for name, c := range map[string]struct {
		text  string
		lines []string
	}{
		"no change":        {rest + ann + north, nil},
		"a regroup":        {rest + ann + north + group("ems/r", "groups: [all, north]"), nil},
		"a user removed":   {rest + north, []string{"loss: ems/ann would lose the service", "the MCPTTUser is removed"}},
		"a user disabled":  {user("ems/ann", "disabled: true") + rest + north, []string{"ems/ann would lose the service", "MCPTTUser ems/ann spec.disabled: the user is disabled (<stdin>:2:8)"}},
		"another ID":       {user("ems/ann", `mcpttID: "sip:a@b"`) + rest + north, []string{"ems/ann would lose the MCPTT ID", "becomes sip:a@b"}},
		"a group removed":  {rest + ann, []string{"ems/ann, ems/boss, ems/chief would lose the group ems/north", "the MCPTTGroup is removed"}},
		"a member removed": {rest + ann + group("ems/north", "members: [{user: boss}, {user: chief}]"), []string{"ems/ann would lose the group ems/north", "spec.members: no entry matches"}},
		"the right to cancel": {
			rest + ann + group("ems/north", "members: [{user: boss, participantType: FirstResponder}, {selector: {}}]"),
			[]string{"ems/boss would lose cancel-alert, cancel-emergency, cancel-peril in ems/north", "built-in default"},
		},
		"a button": {rest + ann + north + policy("ems/default", "alert: {initiators: {participantTypes: [Dispatcher]}}"), []string{
			"warning", "ems/ann would lose a working emergency button", "leaves the user out",
			"ems/ann would lose alert in ems/all", "spec.alert.initiators", "ems/ann would lose alert in ems/north", "spec.alert.initiators",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			want(t, c.text, against, 0, c.lines...)
			want(t, c.text, append(against, "--strict"), 2*min(len(c.lines), 1), c.lines...)
		})
	}
	t.Run("the newcomer loses an ID, wherever it is written", func(t *testing.T) {
		want(t, user("ems/aaa", `mcpttID: "sip:ann@ems.mcptt.internal"`)+rest+ann+north, against, 2, ":2:8: error: MCPTTUser ems/aaa: spec.mcpttID")
	})
}

func TestJSONHasEverythingAndNoNull(t *testing.T) {
	output, exit := run(t, boss+everyone+group("ems/g", "owner: x"), "-", "--against", written(t, sound), "-o", "json")
	var r report
	if err := json.Unmarshal([]byte(output), &r); err != nil || exit != 2 || r.Valid || r.Errors != 1 || r.Losses[0].Users[0] != "ems/ann" {
		t.Fatal(err, exit, output)
	}
	if output, _ = run(t, sound, "-", "--against", written(t, sound), "-o", "json"); !strings.Contains(output, `"findings": []`) || !strings.Contains(output, `"losses": []`) {
		t.Error(output)
	}
}

func TestTheWrongPlaceDoesNotPass(t *testing.T) {
	if output, exit := run(t, "", t.TempDir()); exit != 2 || !strings.Contains(output, "no resource of mcptt.io") {
		t.Error(exit, output)
	}
	if output, exit := run(t, "", filepath.Join(t.TempDir(), "none")); exit != 1 || !strings.Contains(output, "no such file") {
		t.Error(exit, output)
	}
}

func TestOurOwnManifestsPass(t *testing.T) {
	for _, path := range []string{"samples", "samples/partners/city.yaml", "gitops"} {
		if output, exit := run(t, "", filepath.Join("..", "..", "..", "config", path)); exit != 0 {
			t.Error(output)
		}
	}
}

// fleet is 10,000 users in ten namespaces, and 1,000 groups: of each hundred, one has its whole namespace, and the
// others a station by selector and 20 users by name.
func fleet(b *testing.B, shift int) string {
	dir := b.TempDir()
	for org := range 10 {
		var text strings.Builder
		for i := range 1000 {
			fmt.Fprintf(&text, `---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: user-%[1]d
  namespace: org-%[2]d
  labels: {station: s%[3]d}
spec:
  mcpttID: sip:user-%[1]d@org-%[2]d.example.org
  displayName: User %[1]d
  participantType: %[4]s
  passwordSecretRef: {name: radios}
  emergency: {group: group-%[3]d}
`, i, org, i%100, map[bool]string{true: "Dispatcher", false: "FirstResponder"}[i < 100])
		}
		for i := range 100 {
			members := fmt.Sprintf("{selector: {matchLabels: {station: s%d}}}", i)
			if i == 0 {
				members = "{selector: {}}"
			}
			for j := range 20 {
				members += fmt.Sprintf(", {user: user-%d}", (i*10+j+shift)%1000)
			}
			text.WriteString(group(fmt.Sprintf("org-%d/group-%d", org, i), "members: ["+members+"]"))
		}
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(org, ".yaml")), []byte(text.String()), 0o600); err != nil {
			b.Fatal(err)
		}
	}
	return dir
}

func BenchmarkValidate(b *testing.B) {
	dir := fleet(b, 0)
	for name, args := range map[string][]string{"alone": {dir}, "against": {dir, "--against", fleet(b, 3)}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if output, exit := run(b, "", args...); exit != 0 || !strings.Contains(output, "1000 MCPTTGroup, 10000 MCPTTUser") {
					b.Fatal(output)
				}
			}
		})
	}
}
