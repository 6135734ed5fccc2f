package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestTheManualsKindsOfCallWork(t *testing.T) {
	s := newStory(t)
	here := strings.NewReplacer("namespace: ems", "namespace: "+s.namespace, "@ems.", "@"+s.namespace+".", "48.86,2.29", "64.1,-21.9",
		"mcptt radio", "mcptt radio --server "+s.address(podA), "builtin", filepath.Join(t.TempDir(), "word.awb"))
	read := func(path ...string) string {
		data, err := os.ReadFile(filepath.Join(append([]string{testkit.Root()}, path...)...))
		s.must(err)
		return here.Replace(string(data))
	}
	sample := filepath.Join(t.TempDir(), "groups.yaml")
	s.must(os.WriteFile(sample, []byte(read("config", "samples", "calls", "groups.yaml")), 0o600))
	s.must(os.WriteFile(here.Replace("builtin"), append([]byte("#!AMR-WB\n\x04"), make([]byte, 17)...), 0o600))
	s.user("dispatch-1")
	s.user("medic-1")
	north := s.group("north", everybody)
	s.kubectl("apply", "-f", sample)
	s.kubectl("wait", "mcpttusers,mcpttgroups", "--all", "--for=condition="+v1alpha1.ConditionReady)
	medic := s.switchOn("medic-1", podB).reports(body.Location{Latitude: 64.1, Longitude: -21.9})
	medic.affiliates(north, &group{id: s.idOf("command")})
	north.showsAffiliated(1)

	script := regexp.MustCompile("(?s)```sh\n(chief=.*?)```").FindStringSubmatch(read("docs", "calls.md"))[1]
	cmd := exec.CommandContext(s.soon(), "sh", "-ec", script)
	cmd.Env = append(os.Environ(), "PATH="+filepath.Join(testkit.Root(), "bin")+":"+os.Getenv("PATH"))
	out, err := cmd.CombinedOutput()
	for _, want := range []string{"participants .* total=1 sip:chief@", "without-all-required", "missing=sip:dispatch-1@", `failed="sip:nowhere@.*: 404 113`, "talked frames=1"} {
		if err != nil || !regexp.MustCompile(want).Match(out) {
			t.Fatalf("%v; want %q in\n%s", err, want, out)
		}
	}
	equal(s, "the broadcasts to the medic", len(medic.Events(radio.Is(radio.Invited).And(func(e radio.Event) bool { return e.Info.Broadcast }))), 3)
	medic.isAffiliatedTo(north, &group{id: s.idOf("logistics")})
}
