package compile

import (
	"maps"
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestAnOlderResourceTakesNoIDOfAnotherNamespaces(t *testing.T) {
	for _, tc := range []struct {
		kind               Kind
		squatter, rightful string
	}{
		{User, `mcpttID: "sip:ann@ems.mcptt.internal"`, ``},
		{Group, `groupID: "sip:ann@EMS.mcptt.internal"`, ``},
		{User, `sipIdentities: ["sips:%61nn@ems.example"]`, `mcpttID: "sip:ann@ems.example"`},
		{User, `sipIdentities: ["tel:+1-555-0100"]`, `sipIdentities: ["tel:+15550100"]`},
	} {
		w, squatter := newWorld(), Ref{tc.kind, "fire/old"}
		w.set(tc.kind, squatter.Key, "spec: {"+tc.squatter+"}")
		w.set(User, "ems/ann", "spec: {"+tc.rightful+"}")
		w.set(Group, "ems/all", "spec: {members: [{user: ann}]}")
		w.compile()
		want(t, w.outcomes[Ref{User, "ems/ann"}].Blocker.Reason, "DuplicateID")

		w.set(System, theSystem.Key, `spec: {idDomains: [{domain: ems.example, namespaces: [ems]}, {domain: ems.example}, {telPrefix: "+1555", namespaces: [ems]}]}`)
		w.compile()
		want(t, slices.Sorted(maps.Keys(w.entries)), []string{"groups/ems/all", "system", "users/ems/ann"})
		want(t, []any{w.outcomes[squatter].Blocker.Reason, w.outcomes[Ref{Group, "ems/all"}].Members}, []any{"IDNotAllowed", 1})

		w.set(System, theSystem.Key, `spec: {challengeUDP: true, idDomains: [{domain: ems.example, namespaces: [ems]}, {telPrefix: "+1555", namespaces: [ems]}]}`)
		want(t, w.compile(), []string{"system"})

		w.remove(System, theSystem.Key)
		w.compile()
		want(t, w.outcomes[squatter].Blocker, nil)
	}
}

func TestPasswords(t *testing.T) {
	w, ann := newWorld(), Ref{User, "ems/ann"}
	secrets := map[directory.Key]Secret{
		"ems/old": {Data: map[string][]byte{"ann": []byte("one")}}, "ems/new": {Data: map[string][]byte{"ann": []byte("two")}},
		"fire/theirs": {Data: map[string][]byte{"ann": []byte("three")}},
	}
	step := func(spec, first, second string, reasons ...string) {
		t.Helper()
		w.set(User, ann.Key, "spec: {"+spec+"}")
		result := w.model.Compile(func([]directory.Key) map[directory.Key]Secret { return secrets })
		w.entries, w.outcomes = result.Entries, result.Outcomes
		u := w.entries["users/ems/ann"].User
		for which, password := range map[directory.Credential]string{directory.Password: first, directory.SecondPassword: second} {
			var hashes *directory.Credentials
			if password != "" {
				hashes = directory.NewCredentials(u.ID, directory.DefaultDomain, password)
			}
			want(t, u.Password(which), hashes)
		}
		want(t, w.reasons(ann), reasons)
		want(t, w.outcomes[ann].Blocker != nil, first+second == "")
	}
	const lost = "PasswordNotFound"
	step(`passwordSecretRef: {name: theirs}`, "", "", lost) // a Secret of another namespace is out of reach
	step(`passwordSecretRef: {name: old}, secondPasswordSecretRef: {name: theirs}`, "one", "", lost)
	step(`passwordSecretRef: {name: old}, secondPasswordSecretRef: {name: new}`, "one", "two")
	clear(secrets)
	step(`passwordSecretRef: {name: new}, secondPasswordSecretRef: {name: old}`, "two", "one", lost, lost)
	w.restart()
	step(`passwordSecretRef: {name: new}, secondPasswordSecretRef: {name: old}`, "two", "one", lost, lost)
	step(`secondPasswordSecretRef: {name: old}`, "", "one", lost)
}
