package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const (
	// patience, beyond a benchmark's sampling time, fails one that waits for something that does not come.
	patience = 90 * time.Second

	password = "bench"
)

// rig is what every benchmark starts with: a namespace, and in it a user with a registered radio at each dataplane.
type rig struct {
	benchmark
	api        client.WithWatch
	kubeconfig string
	processes  []standalone.Process
	pods       []standalone.Process
	radios     []*radio.Radio // in the order of pods
}

func runOn(ctx context.Context, sys *system.System, s settings, b benchmark) ([]*series, error) {
	ctx, cancel := context.WithTimeout(ctx, b.sampling+patience)
	defer cancel()
	r := &rig{benchmark: b, kubeconfig: sys.Kubeconfig()}
	defer func() {
		for _, on := range r.radios {
			on.Close()
		}
	}()
	if err := r.setUp(ctx, sys); err != nil {
		return nil, fmt.Errorf("setting up: %w", err)
	}
	var results []*series
	err := s.profileAs(ctx, b.name, r.processes, func() (err error) {
		results, err = b.run(ctx, r)
		return err
	})
	for _, on := range r.radios {
		if err == nil {
			err = on.SwitchOff(ctx)
		}
	}
	return results, err
}

func (r *rig) setUp(ctx context.Context, sys *system.System) (err error) {
	if r.api, err = sys.Client(); err != nil {
		return err
	}
	if r.processes, err = sys.Processes(); err != nil {
		return err
	}
	if r.pods, err = sys.Dataplanes(); err != nil {
		return err
	}
	err = errors.Join(
		r.api.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: r.name}}),
		r.api.Create(ctx, &corev1.Secret{ObjectMeta: r.meta(secretName), StringData: map[string]string{secretKey: password}}))
	if err != nil {
		return err
	}
	for pod := range r.pods {
		if _, err := r.apply(ctx, r.user(userAt(pod))); err != nil {
			return err
		}
		on, err := r.switchOn(ctx, userAt(pod), pod)
		if err != nil {
			return err
		}
		r.radios = append(r.radios, on)
	}
	return nil
}

// userAt names the rig's user at a dataplane.
func userAt(pod int) string { return fmt.Sprint("radio-", pod) }

// id is the default ID of a user or group.
func (r *rig) id(name string) string { return fmt.Sprintf("sip:%s@%s.mcptt.internal", name, r.name) }

func (r *rig) switchOn(ctx context.Context, user string, pod int) (*radio.Radio, error) {
	on, err := radio.SwitchOn(ctx, radio.Config{Server: r.pods[pod].SIP, ID: r.id(user), Password: password})
	if err != nil {
		return nil, fmt.Errorf("%s is Ready, but cannot register at %s: %w", user, r.pods[pod].Name, err)
	}
	return on, nil
}

// gather makes a group of the rig's users and affiliates their radios. It gives the time that Ready took.
func (r *rig) gather(ctx context.Context, group string) (time.Duration, error) {
	took, err := r.apply(ctx, r.group(group, userAt(0), userAt(1)))
	if err != nil {
		return 0, err
	}
	for _, on := range r.radios {
		if err := on.Affiliate(ctx, r.id(group)); err != nil {
			return 0, fmt.Errorf("%s is Ready, but %s cannot affiliate: %w", group, on.ID(), err)
		}
	}
	return took, nil
}

// repeat plays the benchmark's rounds, or as many as fit in its sampling time.
func (r *rig) repeat(round func(n int) error) error {
	start := time.Now()
	for n := 0; n < r.rounds && time.Since(start) < r.sampling; n++ {
		if err := round(n); err != nil {
			return fmt.Errorf("round %d: %w", n, err)
		}
	}
	return nil
}
