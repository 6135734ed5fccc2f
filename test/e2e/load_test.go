package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

var smallLoad = []string{"--groups=8", "--members=3"}

func (s *story) loadCommand(password string, args ...string) *exec.Cmd {
	cmd := s.pluginCommand(slices.Concat([]string{"load", "run", "--server", s.address(podA) + "," + s.address(podB)}, smallLoad, args)...)
	cmd.Env = append(cmd.Env, "MCPTT_PASSWORD="+password)
	return cmd
}

func (s *story) showsRegistered(want int) {
	s.Helper()
	testkit.Eventually(s, "the radios' number in status", func() error {
		if got := strings.Count(s.kubectl("get", "mcpttusers", "-o", "jsonpath={.items[*].status.registered}"), "true"); got != want {
			return fmt.Errorf("%d are registered, not %d", got, want)
		}
		return nil
	})
}

func TestLoadIsOfferedAndItsRadiosLogOff(t *testing.T) {
	s := newStory(t)
	s.kubectl("create", "secret", "generic", "load", "--from-literal=password="+password)
	_, err := s.site.KubectlWithInput(s.soon(), s.plugin(append([]string{"load", "manifests"}, smallLoad...)...).ends(0).stdout, "apply", "--server-side", "-f", "-")
	s.must(err)
	s.kubectl("wait", "--for=condition=Ready", "mcpttusers,mcpttgroups", "--all")

	if out, _ := s.loadCommand("wrong").CombinedOutput(); !strings.Contains(string(out), "cannot register at") || !strings.Contains(string(out), "the password is wrong") {
		s.Errorf("with a wrong password:\n%s", out)
	}

	// More is offered than the groups can carry, so that some calls are sure to be measured. Times are not judged.
	out, _ := s.loadCommand(password, "--rate=20", "--alerts=20", "--for=4s", "--bursts=2", "--burst=600ms", "--pause=100ms", "--late-entries=1", "--reregister=2s", "-o", "json").Output()
	var result struct{ Steps []load.Report }
	if err := json.Unmarshal(out, &result); err != nil || len(result.Steps) != 1 {
		s.Fatalf("%v in\n%s", err, out)
	}
	r := result.Steps[0]
	if min(r.EndToEnd.Samples, r.MouthToEar.Samples, r.Registration.Samples, r.PacketsOwed) == 0 || r.Held() ||
		!strings.Contains(strings.Join(r.Warnings, ""), "the generator is a bottleneck: it ran out of idle groups") {
		s.Errorf("the report is\n%s", out)
	}
	s.showsRegistered(0)

	endless := s.loadCommand(password, "--for=1h")
	table, err := endless.StdoutPipe()
	s.must(err)
	s.must(endless.Start())
	_, err = bufio.NewReader(table).ReadString('\n')
	s.must(err)
	s.showsRegistered(24)
	s.must(endless.Process.Signal(os.Interrupt))
	_, _ = io.Copy(io.Discard, table)
	_ = endless.Wait() // its status is checked
	equal(s, "the exit status", endless.ProcessState.ExitCode(), 1)
	s.showsRegistered(0)
	equal(s, "the groups' states", s.kubectl("get", "mcpttgroups", "--field-selector=status.state!=Normal", "-o", "name"), "")
}
