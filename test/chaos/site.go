package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const (
	sipPort, meshPort, httpPort = 5060, 7946, 9090
	// The first lasting pods are those that radios are set to. The rest come and go.
	lastingPods, allPods = 3, 5
	// patience is how long anything may take. It is no measure of speed.
	patience = time.Minute
)

// site is the system: `mcptt standalone` with three store members and no dataplane, and dataplanes on hosts of their own.
type site struct {
	*system.System
	api       client.WithWatch
	pods      []*pod
	storeURLs []string
	// releases are the binaries that pods take turns to run.
	releases []string
}

// pod is a dataplane's place. It outlasts the processes there.
type pod struct {
	host
	standalone.Process
	site *site
	skew time.Duration

	process *os.Process
	exited  chan struct{} // nil while it is meant to be stopped
}

func newSite(ctx context.Context, dir, neighbour string) (*site, error) {
	if err := errors.Join(makeHub(), exposeLoopback()); err != nil {
		return nil, err
	}
	sys, err := system.Start(ctx, system.Options{Dir: dir, NoDataplanes: true, StoreMembers: 3, LogLevel: "debug"})
	if err != nil {
		return nil, err
	}
	s := &site{System: sys, releases: slices.DeleteFunc([]string{system.Binary(), neighbour}, func(path string) bool { return path == "" })}
	if err := s.populate(ctx); err != nil {
		return nil, errors.Join(err, s.stop())
	}
	return s, nil
}

func (s *site) populate(ctx context.Context) (err error) {
	if s.api, err = s.Client(); err != nil {
		return err
	}
	members, err := s.Role(standalone.RoleStore)
	if err != nil {
		return err
	}
	for _, member := range members {
		s.storeURLs = append(s.storeURLs, member.Store)
	}
	for i := range allPods {
		h, err := newHost(address(10 + i))
		if err != nil {
			return err
		}
		s.pods = append(s.pods, &pod{host: h, site: s, Process: standalone.Process{
			Name: fmt.Sprint("dataplane-", i), SIP: netip.AddrPortFrom(h.ip, sipPort).String(), HTTP: netip.AddrPortFrom(h.ip, httpPort).String(),
		}})
	}
	return s.start(ctx, s.pods[:lastingPods]...)
}

func (s *site) stop() error {
	for _, p := range s.pods {
		p.kill()
		p.close()
	}
	return errors.Join(s.Crashes(), s.Stop())
}

func (s *site) running() []*pod {
	return slices.DeleteFunc(slices.Clone(s.pods), func(p *pod) bool { return p.exited == nil })
}

// podAt is nil if the address is no pod's.
func (s *site) podAt(ip netip.Addr) *pod {
	if i := slices.IndexFunc(s.pods, func(p *pod) bool { return p.ip == ip }); i >= 0 {
		return s.pods[i]
	}
	return nil
}

// start returns when the pods are ready.
func (s *site) start(ctx context.Context, pods ...*pod) error {
	for _, p := range pods {
		if err := p.launch(); err != nil {
			return err
		}
	}
	return await(ctx, "the pods are ready", func() (err error) {
		for _, p := range pods {
			err = errors.Join(err, p.Ready(ctx))
		}
		return err
	})
}

func (p *pod) launch() error {
	var peers []string
	for _, peer := range p.site.pods {
		peers = append(peers, netip.AddrPortFrom(peer.ip, meshPort).String())
	}
	log, err := os.OpenFile(filepath.Join(p.site.Logs(), p.Name+".log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := p.command(p.site.releases[0], "dataplane", "--name", p.Name, "--sip", p.SIP, "--http", p.HTTP, "--log-level", "debug",
		"--mesh", netip.AddrPortFrom(p.ip, meshPort).String(), "--peers", strings.Join(peers, ","), "--certs", p.site.Certs(),
		"--store", strings.ReplaceAll(strings.Join(p.site.storeURLs, ","), "127.0.0.1", hub.String()))
	cmd.Env, cmd.Stderr = append(os.Environ(), "MCPTT_TEST_CLOCK_SKEW="+p.skew.String()), log
	if err := cmd.Start(); err != nil {
		return err
	}
	p.process, p.exited = cmd.Process, make(chan struct{})
	go func(cmd *exec.Cmd, exited chan struct{}) {
		_ = cmd.Wait() // most are killed
		close(exited)
	}(cmd, p.exited)
	return nil
}

func (p *pod) signal(signal syscall.Signal) { _ = p.process.Signal(signal) } // a pod that has died is found missing

func (p *pod) end(signal syscall.Signal) {
	if p.exited != nil {
		p.signal(signal)
		<-p.exited
		p.exited = nil
	}
}

func (p *pod) kill()  { p.end(syscall.SIGKILL) }
func (p *pod) drain() { p.end(syscall.SIGTERM) }

func (p *pod) String() string { return p.Name }

// wantSum wants the running pods' values of a metric to add up.
func (s *site) wantSum(ctx context.Context, metric string, want int) error {
	var values []float64
	var sum float64
	for _, p := range s.running() {
		value, err := p.Metric(ctx, metric, nil)
		if err != nil {
			return err
		}
		values, sum = append(values, value), sum+value
	}
	if int(sum) != want {
		return fmt.Errorf("%s is %v, want %d in all", metric, values, want)
	}
	return nil
}

// await polls until check gives nil.
func await(ctx context.Context, what string, check func() error) error {
	for deadline := time.Now().Add(patience); ; {
		err := check()
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) || !wait.For(ctx, 50*time.Millisecond) {
			return fmt.Errorf("waiting until %s: %w", what, err)
		}
	}
}
