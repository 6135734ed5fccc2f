package manual

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const pagePatience = 3 * time.Minute

// needsMore are the programs that want a cluster, root or minutes. CI and `make e2e-cluster` run them in their own ways.
var needsMore = []string{"make", "go", "helm", "docker", "apt-get", "kamailio", "flux", "argocd"}

// radioAt leads a radio to the test's system, and not to the default port.
const radioAt = `#!/bin/sh
if [ "$1" = radio ]; then shift; set -- radio --server %s "$@"; fi
exec %q "$@"
`

// afresh takes away what a page has done.
const afresh = `
kubectl get -A mcpttusers --field-selector status.state!=Normal -o 'jsonpath={range .items[*]}{.metadata.namespace}/{.metadata.name}{"\n"}{end}' |
  while read -r user; do mcptt cancel --from "$user" --yes --reason afresh </dev/null; done
kubectl delete -A mcptt --all
kubectl delete -n ems secrets --all
kubectl delete -n fire secrets --all
kubectl apply -f config/samples
kubectl wait -A mcptt --all --for=condition=Ready --timeout=1m
`

func (b block) runs() bool {
	calls, _ := b.calls()
	return b.language == "sh" && !b.notRun && !slices.ContainsFunc(calls, func(call []string) bool {
		return slices.Contains(needsMore, call[0]) || call[0] == "mcptt" && len(call) > 1 && slices.Contains([]string{"standalone", "demo", "dataplane"}, call[1])
	})
}

func TestOnASystem(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), pagePatience)
	defer cancel()
	running, err := system.Start(ctx, system.Options{Dir: t.TempDir(), NoRestart: true})
	must(t, err)
	t.Cleanup(func() { must(t, errors.Join(running.Crashes(), running.Stop())) })
	pods, err := running.Dataplanes()
	must(t, err)
	tools := t.TempDir()
	for _, name := range []string{"mcptt", "kubectl-mcptt"} {
		must(t, os.WriteFile(filepath.Join(tools, name), fmt.Appendf(nil, radioAt, pods[0].SIP, system.Binary()), 0o700))
	}
	must(t, os.Symlink(testkit.Tool(t, "kubectl"), filepath.Join(tools, "kubectl")))
	env := append(os.Environ(), "KUBECONFIG="+running.Kubeconfig(), "KUBECACHEDIR="+t.TempDir(), "KUBERC=off", "PATH="+tools+":"+os.Getenv("PATH"))

	shell(t, env, afresh)
	t.Run("yaml", func(t *testing.T) { yamlPasses(t, running) })
	for _, p := range pages(t) {
		var script strings.Builder
		for _, b := range p.blocks {
			if b.runs() {
				script.WriteString(b.text)
			}
		}
		if script.Len() > 0 {
			t.Run(filepath.Base(p.path), func(t *testing.T) {
				defer shell(t, env, afresh)
				shell(t, env, script.String())
			})
		}
	}
}

// shell runs a script beside a copy of config/, and ends what that leaves running.
func shell(t *testing.T, env []string, script string) {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(filepath.Join(dir, "config"), os.DirFS(filepath.Join(testkit.Root(), "config"))))
	transcript, err := os.Create(filepath.Join(t.TempDir(), "transcript"))
	must(t, err)
	defer transcript.Close()
	ctx, cancel := context.WithTimeout(t.Context(), pagePatience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-ex", "-o", "pipefail", "-c", script+"\njobs -p | xargs -r kill; wait")
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = dir, env, transcript, transcript, &syscall.SysProcAttr{Setpgid: true}
	must(t, cmd.Start())
	err = cmd.Wait()
	_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // mostly nothing is left
	if err != nil {
		out, _ := os.ReadFile(transcript.Name())
		t.Errorf("%v\n%s", err, out)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
