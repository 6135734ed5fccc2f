package demo

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// shell runs commands as they are printed, in a directory that has config/samples.
type shell struct {
	dir            string
	env            []string // besides the process's own
	kubectl, mcptt string
}

// run gives a command's standard output. An error includes its standard error.
func (s shell) run(ctx context.Context, program string, args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = s.dir, append(os.Environ(), s.env...), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w: %s", filepath.Base(program), strings.Join(args, " "), err, strings.TrimSpace(stderr.String()))
	}
	return string(stdout), err
}

// ownCluster is the environment that leads to a standalone system, and keeps the user's cache and preferences out of it.
func ownCluster(kubeconfig string) []string {
	return []string{"KUBECONFIG=" + kubeconfig, "KUBECACHEDIR=" + filepath.Join(filepath.Dir(kubeconfig), "kubectl"), "KUBERC=off"}
}

// usersCluster is the environment that leads to the user's cluster from another directory.
func usersCluster() []string {
	paths := filepath.SplitList(os.Getenv("KUBECONFIG"))
	for i, path := range paths {
		if absolute, err := filepath.Abs(path); err == nil && path != "" {
			paths[i] = absolute
		}
	}
	return []string{"KUBECONFIG=" + strings.Join(paths, string(filepath.ListSeparator))}
}
