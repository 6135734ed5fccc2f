package main

import (
	"context"
	"fmt"
	"os/exec"
	"strings"
)

// playOnCluster plays the scenes on a system that is installed already, and leaves the samples there.
func playOnCluster(ctx context.Context, addresses string, out *transcript) error {
	first, second, found := strings.Cut(addresses, ",")
	if !found {
		return fmt.Errorf("-sip is %q: want two addresses, separated by a comma", addresses)
	}
	in := &incident{transcript: out, runKubectl: kubectlOnPath, pods: [2]dataplane{{first, first}, {second, second}}}
	return in.playScenes(ctx)
}

func kubectlOnPath(ctx context.Context, args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, "kubectl", args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("kubectl %s: %w: %s", strings.Join(args, " "), err, strings.TrimSpace(stderr.String()))
	}
	return string(stdout), err
}
