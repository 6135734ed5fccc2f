package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTheManualsCancellationsWork(t *testing.T) {
	s := newStory(t)
	manual, err := os.ReadFile(filepath.Join(testkit.Root(), "docs", "resources.md"))
	s.must(err)
	_, section, _ := strings.Cut(string(manual), "## Cancelling from Kubernetes")
	section = strings.NewReplacer("-n ems", "-n "+s.namespace, "medic-1", "ann", "medic-2", "bob").Replace(section)
	examples := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(section, -1)
	equal(s, "examples", len(examples), 4)
	run := func(script, outcome string, succeeds bool) {
		t.Helper()
		cmd := exec.CommandContext(s.soon(), "sh", "-c", examples[0][1]+script)
		cmd.Env = append(os.Environ(), "KUBECONFIG="+s.site.Kubeconfig(), "KUBECACHEDIR="+t.TempDir(), "KUBERC=off",
			"PATH="+os.Getenv("KUBEBUILDER_ASSETS")+":"+filepath.Join(testkit.Root(), "bin")+":"+os.Getenv("PATH"))
		if out, err := cmd.CombinedOutput(); (err == nil) != succeeds || !strings.Contains(string(out), outcome) {
			t.Fatalf("%s: %v\n%s", script, err, out)
		}
	}

	north, ann, bob, cat := s.station()
	cat.alerts(north, ann, bob)
	bob.alerts(north, ann, cat)
	ann.callsWith(north, emergencyCall, bob, cat)
	north.showsAlerts("cat", "bob")
	north.showsEmergency("ann")

	run(examples[1][1], "Ended: entries ended: 1", true)
	north.showsAlerts("cat")
	run(examples[2][1], "still in the emergency state: ann", true)
	north.showsState(v1alpha1.StateAlert)
	ann.user.showsState(v1alpha1.StateEmergency)
	run(examples[3][1], "Ended: entries ended: 1", true)
	ann.user.showsState(v1alpha1.StateNormal)
	equal(s, "the Event names the canceller",
		strings.HasSuffix(ann.user.showsEvent(v1alpha1.EventUserEmergencyCancelled).Note, s.administrator()), true)
	run("cancel typo 'group: north' nonsense why", "UnknownRecords: ", false)
}
