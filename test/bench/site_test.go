package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

var _ = list(benchmark{name: "site", alone: useSite, ownNetwork: true, rows: []string{"registered twice"}})

// useSite has a radio register at a pod before and after a restart.
func useSite(ctx context.Context, j *job) error {
	j.Profiles = j.dir
	s, err := j.startStore(ctx, placement{})
	if err != nil {
		return err
	}
	p, err := s.addPod(ctx, placement{ip: loopback.Next(), wrap: []string{"env"}})
	if err != nil {
		return err
	}
	r := &rig{benchmark: benchmark{name: "ems"}}
	secret := &corev1.Secret{ObjectMeta: r.meta(secretName), StringData: map[string]string{secretKey: password}}
	if err := s.apply(ctx, secret, r.user("medic"), r.group("north", "medic")); err != nil {
		return err
	}
	use := func() error {
		on, err := radio.SwitchOn(ctx, radio.Config{Server: p.SIP, ID: r.id("medic"), Password: password})
		if err != nil {
			return err
		}
		return errors.Join(on.Affiliate(ctx, r.id("north")), on.SwitchOff(ctx))
	}
	if err := errors.Join(use(), s.restart(ctx, p), j.profile(ctx, s.processes(), use)); err != nil {
		return err
	}
	for _, name := range []string{"site-dataplane-0.cpu", "site-store-0.heap"} {
		if profile, err := os.ReadFile(filepath.Join(j.dir, name)); !strings.HasPrefix(string(profile), "\x1f\x8b") {
			return errors.Join(fmt.Errorf("%s is no profile", name), err)
		}
	}
	if live, err := liveHeap(ctx, p.Process); live == 0 || cpuOf(p.Process) == 0 {
		return errors.Join(errors.New("the pod has cost nothing"), err)
	}
	j.printf("registered twice")
	return nil
}

func TestAFailureOrASkipDoesNotHoldUpTheRest(t *testing.T) {
	ending := func(name string, err error) benchmark {
		return benchmark{name: name, alone: func(context.Context, *job) error { return err }}
	}
	var out strings.Builder
	err := measure(t.Context(), t.TempDir(), briefly, []benchmark{ending("a", errors.New("lost")), ending("b", skip("no peer")), ending("c", nil)}, &out)
	if want := "\na\na FAILED: lost\n\nb\nb is skipped: no peer\n\nc\n"; out.String() != want || fmt.Sprint(err) != "a: lost" {
		t.Errorf("got %q and %v", &out, err)
	}
}

func TestKamailioStartsAndEndsWithItsJob(t *testing.T) {
	var k *kamailio
	err := runAlone(t.Context(), t.TempDir(), briefly, benchmark{alone: func(ctx context.Context, j *job) (err error) {
		k, err = j.startKamailio(ctx, "#!KAMAILIO\ndns=no\nauto_aliases=no\ndisable_tcp=yes\nloadmodule \"sl.so\"\nrequest_route { sl_send_reply(\"200\", \"OK\"); }\n", 16)
		return err
	}}, nil)
	if why, skipped := errors.AsType[skip](err); skipped {
		t.Skip(why)
	}
	if err != nil || k.Running() {
		t.Errorf("it failed, or still runs: %v", err)
	}
}
