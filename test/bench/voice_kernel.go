package main

import (
	"context"
	"fmt"
	"strings"
)

// startInKernel starts a dataplane that has only the capabilities which the chart gives it for the kernel path. The
// program runs within the dataplane's own system calls, so its time is that process's.
func startInKernel(ctx context.Context, j *job, s *stage) (*copier, error) {
	if s.radios == nil {
		return nil, skip("it needs a network namespace")
	}
	c, pod, err := startOurs(ctx, j, s, placement{
		wrap:  []string{"setpriv", "--bounding-set=-all,+bpf,+net_admin", "--inh-caps=-all", "--no-new-privs"},
		flags: []string{"--voice-path=kernel"},
	})
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(pod.program.Output()) {
		if _, why, refused := strings.Cut(line, "eBPF is unavailable: "); refused {
			return nil, skip(strings.TrimRight(why, "\"\n"))
		}
	}
	var counted float64
	c.after = func() error {
		copies, err := pod.Metric(ctx, "mcptt_media_voice_copies_total", map[string]string{"path": "kernel"})
		if err == nil && copies == counted {
			err = fmt.Errorf("the kernel has made no copy in a round:\n%s", pod.program.Output())
		}
		counted = copies
		return err
	}
	return c, nil
}
