package main

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
)

const amrPayloadType = 96

var noCapabilities = regexp.MustCompile(`(?m)^CapPrm:\s+0+$`)

// startUnprivileged starts a dataplane that has no capability.
func startUnprivileged(ctx context.Context, j *job, s *stage) (*copier, error) {
	var at placement
	if os.Geteuid() == 0 {
		at.wrap = []string{"setpriv", "--bounding-set=-all", "--inh-caps=-all", "--no-new-privs"}
	}
	c, _, err := startOurs(ctx, j, s, at)
	if err != nil {
		return nil, err
	}
	if status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.pid)); !noCapabilities.Match(status) {
		return nil, fmt.Errorf("the dataplane is not seen to be without capabilities (%w):\n%s", err, status)
	}
	return c, nil
}

// startOurs starts a dataplane, and has the stage's talker call its listeners there.
func startOurs(ctx context.Context, j *job, s *stage, at placement) (*copier, *server, error) {
	at.ip = s.server
	site, err := j.startStore(ctx, placement{})
	if err != nil {
		return nil, nil, err
	}
	pod, err := site.addPod(ctx, at)
	if err != nil {
		return nil, nil, err
	}
	everybody := append(slices.Clip(s.listeners), s.talker.addr)
	group, err := gatherGroup(ctx, site, len(everybody), s.radios, load.Config{
		Sources: s.sources, Audio: func(r *load.Radio) netip.AddrPort { return everybody[r.Index] },
	})
	if err != nil {
		return nil, nil, err
	}
	call, err := group.fleet.Radios[len(s.listeners)].Call(ctx, group.id, load.CallOptions{})
	if err != nil {
		return nil, nil, err
	}
	if err := group.awaitParticipants(ctx); err != nil {
		return nil, nil, err
	}
	c := &copier{pid: pod.PID, payloadType: amrPayloadType}
	c.addr, _ = call.Media()
	c.before = func() error { // the floor is lost while the other contestants have their turns
		_, err := call.RequestFloor(ctx)
		return err
	}
	c.around = func(rounds func() error) error { return j.profile(ctx, site.dataplanes(), rounds) }
	return c, pod, nil
}
