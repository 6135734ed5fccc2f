package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// sceneLimit is how long a scene may take. It is generous, because a busy machine is no fault of the system.
const sceneLimit = time.Minute

// incident is what the scenes share.
type incident struct {
	*transcript
	runKubectl func(ctx context.Context, args ...string) (string, error)
	pods       [2]dataplane

	crew                                     crew
	dispatch, medic1, medic2, medic3, engine *unit
}

// play starts a system in dir, plays the scenes on it, and stops it whatever happened.
func play(ctx context.Context, dir string, out *transcript) error {
	out.heading("Start a real kube-apiserver, the store, the operator and two dataplanes")
	// Without restarts, a part that crashes fails the demo.
	sys, err := system.Start(ctx, system.Options{Dir: dir, Dataplanes: 2, NoRestart: true})
	if err != nil {
		return err
	}
	in := &incident{transcript: out, runKubectl: sys.Kubectl}
	if err = in.introduce(sys); err == nil {
		err = in.playScenes(ctx)
	}
	if err := errors.Join(err, sys.Stop()); err != nil {
		return err
	}
	out.heading("Stop the system")
	out.note("mcptt standalone exited with status 0")
	return nil
}

func (in *incident) introduce(sys *system.System) error {
	pods, err := sys.Dataplanes()
	if err != nil {
		return err
	}
	for i := range in.pods {
		in.pods[i] = dataplane{pods[i].Name, pods[i].SIP}
	}
	processes, err := sys.Processes()
	if err != nil {
		return err
	}
	for _, p := range processes {
		line := fmt.Sprintf("%-15s pid %d", p.Name, p.PID)
		if p.SIP != "" {
			line += ", SIP on " + p.SIP
		}
		in.note(line)
	}
	return nil
}

func (in *incident) playScenes(ctx context.Context) error {
	defer func() {
		for _, u := range in.crew {
			u.Close()
		}
	}()
	for _, s := range in.story() {
		in.rest(ctx)
		in.heading(s.title)
		ctx, cancel := context.WithTimeout(ctx, sceneLimit)
		err := s.play(ctx)
		cancel()
		if err := errors.Join(err, in.crew.failures()); err != nil {
			return fmt.Errorf("in %q: %w", s.title, err)
		}
	}
	return nil
}
