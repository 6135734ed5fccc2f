package compile

import (
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestProvisionedGroupsFollowTheirResources(t *testing.T) {
	w, van := newWorld(), Ref{User, "ems/van"}
	has := func(scanned, relayed []directory.Key, reasons ...string) {
		t.Helper()
		w.compile()
		p := w.entries["users/ems/van"].User.Provisioning
		want(t, [][]directory.Key{p.ScanLists[0].Groups, p.RelayGroups}, [][]directory.Key{scanned, relayed})
		want(t, w.reasons(van), reasons)
	}
	north, both := []directory.Key{"ems/north"}, []directory.Key{"ems/north", "fire/engines"}
	w.set(User, van.Key, `spec: {allowGroupsFrom: [fire], provisioning: {scanLists: [{name: a, groups: [north]}], relayGroups: [north, ems/north, fire/engines]}}`)
	has(nil, nil, slices.Repeat([]string{"GroupNotFound"}, 4)...)

	w.set(Group, "ems/north", ``)
	w.set(Group, "fire/engines", ``)
	has(nil, north, "NotAMember", "NotAMember")

	w.set(Group, "ems/north", `spec: {members: [{user: van}]}`)
	w.set(Group, "fire/engines", `spec: {members: [{user: ems/van}]}`)
	has(north, both)

	w.set(Group, "fire/engines", `spec: {displayName: Engines, members: [{user: ems/van}]}`)
	want(t, w.compile(), []string{"groups/fire/engines"})

	w.set(Group, "ems/north", `spec: {type: Broadcast, groups: [south]}`)
	w.remove(Group, "fire/engines")
	has(north, north, "GroupNotFound")
}
