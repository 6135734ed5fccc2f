package validate

import "testing"

func TestWhatDoesNothing(t *testing.T) {
	lent, kept := user("fire/lent", "allowGroupsFrom: [ems]"), user("fire/kept", "participantType: Dispatcher")
	fire := kept + user("fire/cat", "") + group("fire/all", "members: [{selector: {}}]")
	members := func(entries string) string { return group("ems/g", "members: [{user: boss}, "+entries+"]") }
	const unlabelled = "{namespace: fire, selector: {matchExpressions: [{key: a, operator: DoesNotExist}]}}"
	for name, c := range map[string]struct {
		text  string
		args  []string
		lines []string
	}{
		"a misspelt label":     {text: members("{user: ann}, {selector: {matchLabels: {a: b}}}"), lines: []string{"warning: MCPTTGroup ems/g: spec.members[2].selector: it matches no user of ems"}},
		"a misspelt namespace": {text: members("{selector: {}, namespace: fier}"), lines: []string{"it matches no user of fier; nothing here is in fier"}},
		"another repository":   {text: members("{selector: {}, namespace: fire}"), args: []string{"--elsewhere", "fire"}},
		"nobody consents":      {text: fire + members("{selector: {}, namespace: fire}"), lines: []string{"add ems to allowGroupsFrom of those that it matches: fire/cat, fire/kept"}},
		"chosen by consent":    {text: fire + lent + members("{selector: {}, namespace: fire}")},
		"some do not consent":  {text: fire + lent + members(unlabelled), lines: []string{"their allowGroupsFrom keeps them out: fire/cat, fire/kept"}},

		"an exception after its rule":  {text: members("{selector: {}}, {user: ann, receiveOnly: true}"), lines: []string{"spec.members[2]: these settings have no effect, since spec.members[1] matches first"}},
		"a selector after a wider one": {text: members("{selector: {}}, {selector: {}, priority: 1}"), lines: []string{"spec.members[2]: these settings have no effect"}},
		"an exception before its rule": {text: members("{user: ann, receiveOnly: true}, {selector: {}, priority: 1}")},
		"a harmless repetition":        {text: members("{selector: {}}, {user: ann}, {user: ann, priority: 100}")},

		"a misspelt default":     {text: policy("ems/dfault", ""), lines: []string{"warning: EmergencyPolicy ems/dfault: metadata.name: this policy has no effect"}},
		"a default out of place": {text: policy("default/default", ""), lines: []string{"no user or group of default goes by the default"}},
		"a user's policy":        {text: policy("ems/p", "") + user("ems/bob", "emergency: {policy: p}")},

		"no way to log in": {text: resource("MCPTTSystem", "mcptt-system/default", ""), lines: []string{"warning: MCPTTUser ems/boss: spec.passwordSecretRef: the user could not log in", "ems/ann"}},
		"a trusted proxy":  {text: resource("MCPTTSystem", "mcptt-system/default", "trustedProxies: [127.0.0.1/32]")},
	} {
		t.Run(name, func(t *testing.T) { want(t, c.text+sound, c.args, 0, c.lines...) })
	}
}
