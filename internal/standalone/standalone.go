// Package standalone runs the whole system on loopback with no cluster: a kube-apiserver, the store, the operator
// and the dataplanes, each a child process.
package standalone

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"golang.org/x/sync/errgroup"
)

const (
	maxDataplanes   = 32
	maxStoreMembers = 7
)

// Options describe a system.
type Options struct {
	// Dir holds the state, the credentials and the logs.
	Dir          string
	Dataplanes   int
	StoreMembers int
	// SIPPort is the first of the dataplanes' consecutive SIP ports, or 0 for free ones.
	SIPPort int
	// TLSPort is the same for SIP over TLS. TLSOnly refuses plain SIP, and serves XCAP over HTTPS.
	TLSPort int
	TLSOnly bool
	// VoiceInKernel has the dataplanes copy voice by eBPF.
	VoiceInKernel bool
	// NoRestart leaves a child that dies dead.
	NoRestart bool
	// Pprof has the children that run mcptt serve their profiles.
	Pprof bool
	// Executable is the path of mcptt, and Flags are given to every child that runs it.
	Executable string
	Flags      []string
}

func (o Options) validate() error {
	switch {
	case o.Dir == "":
		return errors.New("--dir is empty")
	case o.Dataplanes < 0 || o.Dataplanes > maxDataplanes:
		return fmt.Errorf("--dataplanes is %d: want 0 to %d", o.Dataplanes, maxDataplanes)
	case o.StoreMembers < 1 || o.StoreMembers > maxStoreMembers:
		return fmt.Errorf("--store-members is %d: want 1 to %d", o.StoreMembers, maxStoreMembers)
	}
	switch last := math.MaxUint16 - max(o.Dataplanes-1, 0); {
	case o.SIPPort < 0 || o.SIPPort > last:
		return fmt.Errorf("--sip-port is %d: want 0 to %d", o.SIPPort, last)
	case o.TLSPort < 0 || o.TLSPort > last:
		return fmt.Errorf("--tls-port is %d: want 0 to %d", o.TLSPort, last)
	case o.SIPPort != 0 && o.TLSPort != 0 && max(o.SIPPort-o.TLSPort, o.TLSPort-o.SIPPort) < o.Dataplanes:
		return fmt.Errorf("--tls-port %d and --sip-port %d overlap: each takes %d consecutive ports", o.TLSPort, o.SIPPort, o.Dataplanes)
	}
	return nil
}

// Run starts a system, calls ready once it serves, and stops it when ctx ends.
func Run(ctx context.Context, options Options, ready func(Dir, []Process)) error {
	if err := options.validate(); err != nil {
		return err
	}
	dir, lock, err := claimDir(options.Dir)
	if err != nil {
		return err
	}
	defer lock.Close()

	apiServer, err := findAPIServer(ctx, options.Executable, releaseIndex)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	system, err := newSystem(dir, options, apiServer)
	if err != nil {
		return err
	}
	defer system.ports.release()

	children := &supervisor{dir: dir, lock: lock, restart: !options.NoRestart}
	defer children.stop(system.stopOrder())
	processes, err := children.launch(ctx, system.children(), func(ctx context.Context) error { return system.start(ctx, children) })
	if err != nil {
		return unlessStopped(ctx, err)
	}
	ready(dir, processes)
	<-ctx.Done()
	return nil
}

// unlessStopped drops an error that comes of having been asked to stop.
func unlessStopped(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}

// start brings up the radios' side and the Kubernetes side at once. Only the operator needs both.
func (s *system) start(ctx context.Context, children *supervisor) error {
	group, ctx := errgroup.WithContext(ctx)
	storeReady := sync.OnceValue(func() error { return children.start(ctx, s.store...) })
	group.Go(func() error {
		if err := storeReady(); err != nil {
			return err
		}
		return children.start(ctx, s.dataplanes...)
	})
	group.Go(func() error {
		if err := children.start(ctx, s.etcd, s.apiServer); err != nil {
			return err
		}
		if err := s.kubernetes.install(ctx); err != nil {
			return fmt.Errorf("installing the CRDs and the operator's role: %w%s", err, s.apiServer.log.tail())
		}
		if err := storeReady(); err != nil {
			return err
		}
		return children.start(ctx, s.operator)
	})
	if err := group.Wait(); err != nil {
		return err
	}
	return s.kubernetes.writeKubeconfig(s.dir.Kubeconfig(), s.state.AdminToken)
}
