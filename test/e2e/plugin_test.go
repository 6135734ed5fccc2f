package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// ran is how a command of the plugin ended.
type ran struct {
	s              *story
	stdout, stderr string
	exit           int
}

// pluginCommand is mcptt as the administrator, in the story's namespace.
func (s *story) pluginCommand(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.soon(), system.Binary(), append([]string{args[0], "--namespace", s.namespace}, args[1:]...)...)
	cmd.Env = append(os.Environ(), "KUBECONFIG="+s.site.Kubeconfig(), "KUBECACHEDIR="+filepath.Join(string(s.site.Dir), "kubectl"))
	return cmd
}

func (s *story) plugin(args ...string) ran {
	s.Helper()
	return s.pluginWithInput("", args...)
}

func (s *story) pluginWithInput(stdin string, args ...string) ran {
	s.Helper()
	var stdout, stderr strings.Builder
	cmd := s.pluginCommand(args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		s.must(err)
	}
	return ran{s, stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// ends wants this exit status, and these texts in either output.
func (r ran) ends(exit int, texts ...string) ran {
	r.s.Helper()
	for _, text := range append(texts, "") {
		if r.exit != exit || !strings.Contains(r.stdout+r.stderr, text) {
			r.s.Fatalf("got the status %d, want %d and %q:\n%s%s", r.exit, exit, text, r.stdout, r.stderr)
		}
	}
	return r
}
