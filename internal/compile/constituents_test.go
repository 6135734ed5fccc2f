package compile

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (w *world) group(key directory.Key) *directory.Group {
	return w.entries[directory.GroupEntry(key)].Group
}

func (w *world) problems(key directory.Key) (messages []string) {
	for _, p := range w.outcomes[Ref{Group, key}].Unresolved {
		messages = append(messages, p.Reason+": "+p.Message)
	}
	return messages
}

func TestConstituentsAreNestedAndCountOnce(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/ann", "")
	w.set(Group, "ems/all", "spec: {type: Broadcast, securityLevel: 1, groups: [west, east, fire/shared]}")
	w.set(Group, "ems/east", "spec: {type: Broadcast, groups: [a, b]}")
	w.set(Group, "ems/west", "spec: {type: Broadcast, groups: [b, nowhere]}")
	w.set(Group, "ems/a", "spec: {members: [{user: ann}]}")
	w.set(Group, "ems/b", "spec: {securityLevel: 7}")
	w.set(Group, "fire/shared", "spec: {type: Broadcast, allowGroupsFrom: [ems], groups: [own]}")
	w.set(Group, "fire/own", "spec: {securityLevel: 9}")
	w.compile()
	all := w.group("ems/all")
	want(t, all.Constituents, []directory.Key{"ems/a", "ems/b", "ems/east", "ems/west", "fire/shared"})
	want(t, []int{len(all.Members), int(all.SecurityLevel)}, []int{0, 7})
	want(t, all.IsRegroup(), false)
	want(t, w.problems("ems/all"), []string{"GroupNotAllowed: MCPTTGroup fire/own, which is in MCPTTGroup fire/shared, does not list ems in allowGroupsFrom"})
	want(t, w.problems("ems/west"), []string{"GroupNotFound: MCPTTGroup ems/nowhere does not exist"})

	w.set(Group, "fire/shared", "spec: {}")
	w.compile()
	want(t, w.group("ems/all").Constituents, []directory.Key{"ems/a", "ems/b", "ems/east", "ems/west"})
	want(t, w.problems("ems/all"), []string{"GroupNotAllowed: MCPTTGroup fire/shared does not list ems in allowGroupsFrom"})
}

func TestACycleIsNamedOnEachGroupInIt(t *testing.T) {
	w := newWorld()
	w.set(Group, "ems/top", "spec: {type: Broadcast, groups: [a]}")
	w.set(Group, "ems/a", "spec: {type: Broadcast, groups: [b]}")
	w.set(Group, "ems/b", "spec: {type: Broadcast, groups: [a, leaf]}")
	w.set(Group, "ems/self", "spec: {groups: [self]}")
	w.set(Group, "ems/leaf", "")
	w.compile()
	const cycle = "GroupCycle: spec.groups has a cycle, in which each group counts once: "
	want(t, w.problems("ems/a"), []string{cycle + "a -> b -> a"})
	want(t, w.problems("ems/b"), []string{cycle + "b -> a -> b"})
	want(t, w.problems("ems/self"), []string{cycle + "self -> self"})
	want(t, w.problems("ems/top"), nil)
	want(t, w.group("ems/a").Constituents, []directory.Key{"ems/b", "ems/leaf"})
}

func TestNestingIsBounded(t *testing.T) {
	w := newWorld()
	for i := range MaxNesting + 2 {
		w.set(Group, directory.KeyOf("ems", fmt.Sprint("g", i)), fmt.Sprintf("spec: {type: Broadcast, groups: [g%d]}", i+1))
	}
	w.compile()
	want(t, len(w.group("ems/g0").Constituents), MaxNesting)
	want(t, strings.HasSuffix(w.problems("ems/g0")[0], "g7 -> g8 -> g9 on"), true)
	want(t, w.problems("ems/g1"), nil)
}

func TestConstituentsDoNotDependOnTheOrderOfEdits(t *testing.T) {
	keys := []directory.Key{"ems/a", "ems/b", "ems/c", "fire/a"}
	specs := []string{
		"", "groups: [a, b]", "groups: [ems/c, fire/a], allowGroupsFrom: [ems]", "groups: [c], securityLevel: 3", "regroupTemplate: true",
		"groupID: 'sip:one@example.org', allowGroupsFrom: [fire], securityLevel: 5",
	}
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld()
		for range 20 {
			if key := rapid.SampledFrom(keys).Draw(t, "key"); rapid.IntRange(0, 3).Draw(t, "verb") == 3 {
				w.remove(Group, key)
			} else {
				w.set(Group, key, "spec: {"+rapid.SampledFrom(specs).Draw(t, "spec")+"}")
			}
			w.compile()
			fresh := newWorld()
			fresh.objects = w.objects
			fresh.restart()
			fresh.compile()
			want(t, w.entries, fresh.entries)
			for ref := range w.objects {
				want(t, w.outcomes[ref], fresh.outcomes[ref])
			}
		}
	})
}
