package cancel

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
)

func TestWhatAChoiceEnds(t *testing.T) {
	b := &board.Board{Group: "ems/north", Incidents: []board.Incident{{Entries: []board.Entry{
		{ID: "call", Kind: board.Emergency, User: "ann"}, {ID: "alert", Kind: board.Alert, User: "ann"}, {ID: "state", Kind: board.UserEmergency, User: "ann"},
		{ID: "bob's", Kind: board.UserEmergency, User: "bob"},
	}}}}
	for want, c := range map[string]choice{
		"call alert state bob's": {},
		"call":                   {kinds: []board.Kind{board.Emergency}},
		"alert state":            {kinds: []board.Kind{board.Alert}},
		"call alert state":       {from: "ann"},
		"bob's":                  {ids: []string{"bob's"}},
		"":                       {from: "cat"},
	} {
		chosen, spared, err := c.split(b)
		var got []string
		for _, e := range chosen {
			got = append(got, e.ID)
		}
		if err != nil || strings.Join(got, " ") != want || len(chosen)+len(spared) != 4 {
			t.Errorf("%+v ends %q, want %q: %v", c, got, want, err)
		}
	}
	if _, _, err := (choice{ids: []string{"alert", "typo"}}).split(b); err == nil {
		t.Error("an id that does not stand was taken")
	}
}

func TestManyEntriesTakeSeveralRequests(t *testing.T) {
	entries := []board.Entry{{ID: "first", User: "a"}}
	for n := range 400 {
		entries = append(entries, board.Entry{ID: fmt.Sprint(n), User: fmt.Sprintf("u%03d", n%200)})
	}
	all := requests(client.ObjectKey{Namespace: "ems", Name: strings.Repeat("a.", 100) + "b"}, true, entries, "why", "who")
	if len(all) != 2 || len(all[0].Spec.Records) != 299 || len(all[1].Spec.Records) != 102 || !strings.HasSuffix(all[0].GenerateName, "a-") {
		t.Errorf("got %+v", all)
	}
}

func TestBadArgumentsAreRefusedBeforeConnecting(t *testing.T) {
	t.Setenv("KUBECONFIG", t.TempDir()+"/none")
	t.Setenv("KUBERNETES_SERVICE_HOST", "")
	for args, want := range map[string]string{
		"--yes": "name a group", "north --from=": "--from is empty", "north --only=": "--only is empty", "north --id=": "--id is empty",
		"north --to=ann": "leave out the group", "north --reason=": "--reason", "north --timeout=0": "--timeout",
	} {
		cmd := Command()
		cmd.SetArgs(strings.Fields(args))
		cmd.SetOut(io.Discard)
		cmd.SetErr(io.Discard)
		if err := cmd.Execute(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
