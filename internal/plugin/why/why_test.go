package why

import (
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"
)

const manifests = `
{apiVersion: v1, kind: List, items: [
 {apiVersion: &v mcptt.io/v1alpha1, kind: MCPTTUser, metadata: {name: ann, namespace: ems, labels: {station: north}}},
 {apiVersion: *v, kind: MCPTTUser, metadata: {name: bob, namespace: ems}, spec: {participantType: Dispatcher, emergency: {group: south}}},
 {apiVersion: *v, kind: MCPTTUser, metadata: {name: cat, namespace: ems}},
 {apiVersion: *v, kind: MCPTTUser, metadata: {name: off-duty, namespace: ems}, spec: {disabled: true}},
 {apiVersion: *v, kind: MCPTTUser, metadata: {name: twin, namespace: ems}, spec: {mcpttID: "sip:ann@ems.mcptt.internal"}},
 {apiVersion: *v, kind: MCPTTUser, metadata: {name: thief, namespace: ems}},
 {apiVersion: *v, kind: MCPTTSuspension, metadata: {name: stolen, namespace: ems}, spec: {user: thief}},
 {apiVersion: *v, kind: MCPTTUser, metadata: {name: engine, namespace: fire}, spec: {participantType: Dispatcher, allowGroupsFrom: [ems]}},
 {apiVersion: *v, kind: MCPTTUser, metadata: {name: cat, namespace: fire}},
 {apiVersion: *v, kind: EmergencyPolicy, metadata: {name: field, namespace: ems},
  spec: {alert: {cancellers: {participantTypes: [Dispatcher]}, alsoNotify: [cat]}, imminentPeril: {disabled: true}}},
 {apiVersion: *v, kind: MCPTTGroup, metadata: {name: north, namespace: ems}, spec: {emergencyPolicy: field, members: [
  {user: bob}, {selector: {matchLabels: {station: north}}}, {user: fire/engine, receiveOnly: true}, {user: fire/cat}]}},
 {apiVersion: *v, kind: MCPTTGroup, metadata: {name: south, namespace: ems}, spec: {emergencyPolicy: gone, members: [{selector: {}}]}},
 {apiVersion: *v, kind: MCPTTGroup, metadata: {name: flood, namespace: ems}, spec: {groups: [south]}}]}
`

func TestWhy(t *testing.T) {
	for _, c := range []struct {
		args  string
		exit  int
		texts []string
	}{
		{"ann north", 0, []string{
			"talk yes MCPTTGroup ems/north spec.members[1].selector", "alert yes built-in default", "peril-call no EmergencyPolicy ems/field spec.imminentPeril.disabled",
			"cancel-alert no EmergencyPolicy ems/field spec.alert.cancellers", "add ann to spec.alert.cancellers.users of EmergencyPolicy ems/field (<stdin>:13:18)",
		}},
		{"sip:ann@EMS.mcptt.internal sip:north@ems.mcptt.internal --can talk,alert", 0, []string{"ems/ann in ems/north"}},
		{"ann north --can cancel", 2, []string{"lacks cancel-alert, cancel-emergency, cancel-peril"}},
		{"bob north --can cancel", 0, []string{"alert no MCPTTUser ems/bob spec.emergency.group their alerts all go to ems/south", "emergency-call no MCPTTUser ems/bob spec.emergency.group"}},
		{"engine north", 0, []string{"talk no MCPTTGroup ems/north spec.members[2].receiveOnly", "this FirstResponder of another namespace"}},
		{"fire/cat ems/north", 2, []string{"listen no MCPTTUser fire/cat spec.allowGroupsFrom", "add ems to spec.allowGroupsFrom"}},
		{"-n ems north cat", 1, []string{"north is a group, and the user comes first"}},
		{"-n ems cat north", 2, []string{"or label the user station=north", "cancel-alert yes EmergencyPolicy ems/field spec.alert.alsoNotify[0]"}},
		{"-n ems cat north --can cancel-alert", 0, nil},
		{"off-duty flood", 2, []string{"alert no MCPTTUser ems/off-duty spec.disabled"}},
		{"twin flood", 2, []string{"alert no MCPTTUser ems/twin spec.mcpttID", "belongs to the older MCPTTUser ems/ann"}},
		{"thief flood", 2, []string{"alert no MCPTTSuspension ems/stolen spec.user", "kubectl mcptt resume ems/thief"}},
		{"ann south", 0, []string{"call no MCPTTGroup ems/flood spec.groups", "alert yes", "EmergencyPolicy ems/gone does not exist"}},
		{"ann flood -o json", 0, []string{`"reason": "a member through ems/south, as FirstResponder"`, `"field": "spec.members[0].selector"`}},
		{"anne north", 1, []string{"there is no MCPTTUser anne; did you mean ann?"}},
		{"cat north", 1, []string{"may be ems/cat or fire/cat"}},
		{"ann north --can fly", 1, []string{"want one of listen"}},
	} {
		var out strings.Builder
		cmd := Command()
		cmd.SilenceUsage = true
		cmd.SetArgs(append(strings.Fields(c.args), "--from", "-"))
		cmd.SetIn(strings.NewReader(manifests))
		cmd.SetOut(&out)
		cmd.SetErr(io.Discard)
		exit := 0
		if err := cmd.ExecuteContext(t.Context()); err != nil {
			out.WriteString(err.Error())
			var own interface{ ExitStatus() int }
			if exit = 1; errors.As(err, &own) {
				exit = own.ExitStatus()
			}
		}
		output := regexp.MustCompile(" +").ReplaceAllString(out.String(), " ")
		for _, text := range append(c.texts, "") {
			if exit != c.exit || !strings.Contains(output, text) {
				t.Errorf("why %s: got the status %d, want %d and %q:\n%s", c.args, exit, c.exit, text, &out)
				break
			}
		}
	}
}
