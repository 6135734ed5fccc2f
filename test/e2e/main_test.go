// Package e2e tests the whole service as its users meet it: resources go to a real API server, and radios speak SIP,
// RTP and floor control to two dataplanes of `mcptt standalone`.
//
// A test is a story in a namespace of its own (story_test.go), with resources (resources_test.go) and radios
// (handset_test.go, talk_test.go). No test sleeps: to show that something did not happen, it waits for something that
// would have come later.
package e2e

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const (
	// storiesAtOnce replaces the default of -parallel, the number of CPUs, because stories mostly wait.
	storiesAtOnce = "8"
	startPatience = 4 * time.Minute
)

// site is a running system and its administrator's client.
type site struct {
	*system.System
	api    client.WithWatch
	domain string
}

// shared serves every story that stops no process.
var shared *site

func TestMain(m *testing.M) {
	log.SetLogger(logr.Discard())
	if err := errors.Join(flag.Set("test.parallel", storiesAtOnce), runOnSharedSite(m)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runOnSharedSite(m *testing.M) error {
	dir, err := os.MkdirTemp("", "mcptt-e2e-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if shared, err = startSite(system.Options{Dir: dir, NoRestart: true}); err != nil {
		return err
	}
	m.Run()
	return errors.Join(shared.Crashes(), shared.Stop())
}

// ownSite starts a system for one test.
func ownSite(t *testing.T, options system.Options) *site {
	t.Helper()
	options.Dir = cmp.Or(options.Dir, t.TempDir())
	own, err := startSite(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(own.Crashes(), own.Stop()); err != nil {
			t.Error(err)
		}
	})
	return own
}

func startSite(options system.Options) (*site, error) {
	options.LogLevel, options.VoicePath = "debug", voicePath()
	ctx, cancel := context.WithTimeout(context.Background(), startPatience)
	defer cancel()
	running, err := system.Start(ctx, options)
	if err != nil {
		return nil, err
	}
	api, err := running.Client()
	if err != nil {
		return nil, errors.Join(err, running.Stop())
	}
	return &site{running, api, "mcptt.internal"}, nil
}
