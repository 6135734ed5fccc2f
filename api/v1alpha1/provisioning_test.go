package v1alpha1_test

import (
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"
)

func testProvisioning(t *testing.T, c client.Client) {
	const user, group, system = "MCPTTUser", "MCPTTGroup", "MCPTTSystem"
	timers := strings.Join(strings.Fields(`TFG1 TFG2 TFG3 TFG4 TFG5 TFG11 TFG12 TFG13 TFG14 TFP1 TFP2 TFP3 TFP4 TFP5 TFP6 TFP7
		TFB1 TFB2 TFB3 T201 T203 T204 T205 T230 T233 TFE1 TFE2 CFP1 CFP3 CFP4 CFP6 CFG11 CFG12 C201 C204 C205`), ": 3, ")
	for _, tc := range []struct{ kind, provisioning, message string }{ // no message: valid
		{user, `scanLists: [{name: Day shift, groups: [a, fire/b]}], relayGroups: [a], offNetwork: {userInfoID: "00000000a001"}`, ""},
		{user, `scanLists: [{name: a, groups: []}]`, "at least 1 items"},
		{user, `scanLists: [{name: a, groups: [a]}, {name: a, groups: [b]}]`, "Duplicate"},
		{user, `offNetwork: {userInfoID: a001}`, "12 hexadecimal digits"},
		{group, `relayServiceCode: "00a001", offNetwork: {layer2GroupID: "00A001", multicastAddress: 239.1.1.1}`, ""},
		{group, `offNetwork: {layer2GroupID: "00A001", multicastAddress: "ff02::1"}`, ""},
		{group, `offNetwork: {layer2GroupID: "00A001", multicastAddress: 127.0.0.1}`, "must be an IP multicast address"},
		{group, `offNetwork: {layer2GroupID: "00A001", multicastAddress: north}`, "must be an IP multicast address"},
		{group, `relayServiceCode: north`, "6 hexadecimal digits"},
		{system, `xcapRoot: "https://localhost:8443/xcap", plmn: "00101", accessPoint: mcptt.example, offNetwork: {timers: {` + timers + `: 3}}`, ""},
		{system, `xcapRoot: localhost`, "must be an http or https URL"},
		{system, `plmn: "001"`, "5 or 6 digits"},
		{system, `offNetwork: {timers: {TFG1: 150}}`, "timers needs each of"},
		{system, `offNetwork: {timers: {` + timers + `: 256}}`, "from 0 to 255"},
		{system, `offNetwork: {packetPriorities: {normal: 1}}`, "1 is the highest priority"},
	} {
		err := try(t, c, tc.kind, "{provisioning: {"+tc.provisioning+"}}")
		if (err == nil) != (tc.message == "") || err != nil && (!strings.Contains(err.Error(), tc.message) || strings.Contains(err.Error(), "evaluating")) {
			t.Errorf("%s %s: got %v, want %q", tc.kind, tc.provisioning, err, tc.message)
		}
	}
}
