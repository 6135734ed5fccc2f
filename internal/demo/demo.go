// Package demo starts the whole system on loopback, plays an incident with real radios and kubectl, and prints what
// it observes.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mcptt-operator/mcptt-operator/config/samples"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

// Options say where the incident is played.
type Options struct {
	// Executable is the path of mcptt.
	Executable string
	// Keep leaves the system running after the last scene, until the context ends.
	Keep bool
	// SIP has two addresses of a system that is installed on kubectl's cluster. If it is empty, one is started.
	SIP []string
	// Watch may be nil.
	Watch Watcher
}

// Watcher is called once the demo's own system serves. It must call play, which plays the scenes, and the system runs
// until it returns.
type Watcher func(dir standalone.Dir, processes []standalone.Process, play func() error) error

// Play plays the incident, and is nil if all happened as it should.
func Play(ctx context.Context, options Options, out io.Writer) error {
	if n := len(options.SIP); n != 0 && n != 2 {
		return fmt.Errorf("--sip is %q: want two addresses, separated by a comma", options.SIP)
	}
	kubectl, err := standalone.FindKubectl(ctx, options.Executable)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mcptt-demo-")
	if err != nil {
		return err
	}
	in := &incident{transcript: newTranscript(out), kept: options.Keep, shell: shell{dir: dir, kubectl: kubectl, mcptt: options.Executable}}
	err = in.play(ctx, options)
	logs := standalone.Dir(dir).Logs()
	if kept, _ := os.ReadDir(logs); err != nil && ctx.Err() == nil && len(kept) > 0 {
		return fmt.Errorf("%w\nThe logs are kept in %s", err, logs)
	}
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	return errors.Join(err, os.RemoveAll(dir))
}

func (in *incident) play(ctx context.Context, options Options) error {
	if err := os.CopyFS(filepath.Join(in.shell.dir, "config", "samples"), samples.FS); err != nil {
		return err
	}
	if len(options.SIP) == 0 {
		return in.playStandalone(ctx, options)
	}
	for i, address := range options.SIP {
		in.pods[i] = dataplane{address, address}
	}
	in.shell.env = usersCluster()
	return in.playScenes(ctx)
}

// playStandalone starts a system, plays the scenes on it, and stops it whatever happened.
func (in *incident) playStandalone(ctx context.Context, options Options) error {
	in.heading("Start a real kube-apiserver, the store, the operator and two dataplanes")
	running, stop := context.WithCancel(ctx)
	defer stop()
	played := errors.New("the system was stopped before it was ready")
	// Without restarts, a part that crashes fails the demo.
	system := standalone.Options{Dir: in.shell.dir, Dataplanes: 2, StoreMembers: 1, NoRestart: true, Executable: options.Executable}
	err := standalone.Run(running, system, func(dir standalone.Dir, processes []standalone.Process) {
		in.introduce(dir, processes)
		if options.Watch == nil {
			played = in.playScenes(ctx)
		} else {
			played = options.Watch(dir, processes, func() error { return in.playScenes(ctx) })
		}
		if played != nil || !options.Keep {
			stop()
			return
		}
		fmt.Fprintf(in.out, byHand, dir.Kubeconfig(), invocation(options.Executable), in.pods[0].sip, in.pods[1].sip, invocation(in.shell.kubectl))
	})
	if err != nil {
		return err
	}
	if played != nil {
		return played
	}
	in.heading("Stop the system")
	in.note("all its processes have ended")
	if !options.Keep {
		fmt.Fprintf(in.out, "\nTo keep the system up afterwards and try it by hand:\n\n    %s demo --keep\n", invocation(options.Executable))
	}
	return nil
}

func (in *incident) introduce(dir standalone.Dir, processes []standalone.Process) {
	in.shell.env = ownCluster(dir.Kubeconfig())
	var pods []dataplane
	for _, p := range processes {
		line := fmt.Sprintf("%-15s pid %d", p.Name, p.PID)
		if p.Role == standalone.RoleDataplane {
			pods = append(pods, dataplane{p.Name, p.SIP})
			line += ", SIP on " + p.SIP
		}
		in.note(line)
	}
	copy(in.pods[:], pods)
}
