package cluster

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const (
	chart = "charts/mcptt"
	// patience allows for a kubelet, which may take a minute and a half to see a changed Secret.
	patience = 4 * time.Minute
)

// shell runs commands as a user would type them, at the top of the repository.
type shell struct {
	*testing.T
	kubeconfig string // default: the environment's
}

func (s shell) try(line string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	kubeconfig := cmp.Or(s.kubeconfig, os.Getenv("KUBECONFIG"))
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, "bash", "-euo", "pipefail", "-c", line)
	cmd.Dir, cmd.Stderr, cmd.WaitDelay = testkit.Root(), &stderr, time.Second
	cmd.Env = append(os.Environ(), "PATH="+filepath.Join(testkit.Root(), "bin")+":"+os.Getenv("PATH"), "KUBERC=off",
		"KUBECONFIG="+kubeconfig, "KUBECACHEDIR="+filepath.Join(filepath.Dir(kubeconfig), "cache"))
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", line, err, stdout, &stderr)
	}
	return strings.TrimSpace(string(stdout)), err
}

// ask gives a command's output.
func (s shell) ask(line string) string {
	s.Helper()
	output, err := s.try(line)
	s.must(err)
	return output
}

// run is ask for the commands that make the story.
func (s shell) run(line string) {
	s.Helper()
	s.Log("$", line)
	s.ask(line)
}

// await repeats a command until it succeeds with this output.
func (s shell) await(line, want string) {
	s.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(300 * time.Millisecond) {
		got, err := s.try(line)
		if err == nil && got == want {
			return
		}
		if time.Now().After(deadline) {
			s.Fatalf("%s gives %q, want %q (error: %v)", line, got, want, err)
		}
	}
}

func (s shell) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s shell) soon() context.Context {
	ctx, cancel := context.WithTimeout(s.Context(), testkit.Patience)
	s.Cleanup(cancel)
	return ctx
}
