package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/test/program"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// site is a real store and real dataplanes, with no API server and no operator: apply stands in for those.
type site struct {
	job    *job
	certs  string
	store  *server
	pods   []*server
	client *store.Store
	publisher
}

// placement says where and how a server runs. The zero value is loopback.
type placement struct {
	ip netip.Addr
	// wrap goes before the command, and must run it as the same process, as nsenter and setpriv do.
	wrap []string
	// flags come last, and so override ours.
	flags []string
}

// server is a dataplane or the store, through all its restarts.
type server struct {
	standalone.Process
	placement
	mesh    string
	program *program.Program
	started time.Time
}

// startSite starts a store on loopback, and so many dataplanes with an empty directory.
func (j *job) startSite(ctx context.Context, pods int) (*site, error) {
	s, err := j.startStore(ctx, placement{})
	for n := 0; n < pods && err == nil; n++ {
		_, err = s.addPod(ctx, placement{})
	}
	return s, err
}

// startStore starts a site that has no dataplane yet.
func (j *job) startStore(ctx context.Context, at placement) (*site, error) {
	s := &site{job: j, certs: filepath.Join(j.dir, "certs"), store: newServer(standalone.RoleStore, 0, at), publisher: newPublisher()}
	var listen string
	var config *tls.Config
	err := cmp.Or(pki.Generate(s.certs), j.freeAddresses(s.store.ip, &listen, &s.store.HTTP, &s.store.Pprof))
	if err == nil {
		config, err = pki.Load(s.certs)
	}
	if err != nil {
		return nil, err
	}
	s.store.Store = "https://" + listen
	if err := s.restart(ctx, s.store); err != nil {
		return nil, err
	}
	if s.client, err = store.Open(store.Config{Endpoints: []string{s.store.Store}, TLS: config}); err != nil {
		return nil, err
	}
	j.atEnd(s.client.Close)
	return s, s.apply(ctx)
}

func newServer(role standalone.Role, n int, at placement) *server {
	at.ip = cmp.Or(at.ip, loopback)
	return &server{Process: standalone.Process{Role: role, Name: fmt.Sprintf("%s-%d", role, n)}, placement: at}
}

// addPod starts one more dataplane, and waits until it is ready and in touch with the others.
func (s *site) addPod(ctx context.Context, at placement) (*server, error) {
	p := newServer(standalone.RoleDataplane, len(s.pods), at)
	if err := s.job.freeAddresses(p.ip, &p.SIP, &p.mesh, &p.HTTP, &p.Pprof); err != nil {
		return nil, err
	}
	s.pods = append(s.pods, p)
	return p, s.restart(ctx, p)
}

// restart kills a server if it runs, starts it at the same addresses, and waits as addPod does.
func (s *site) restart(ctx context.Context, p *server) error {
	if err := s.launch(p); err != nil {
		return err
	}
	if err := p.awaitReady(ctx); err != nil || p == s.store {
		return err
	}
	others := len(s.dataplanes()) - 1
	return p.program.Await(ctx, func() error {
		got, err := p.Metric(ctx, "mcptt_mesh_peers", nil)
		if err == nil && int(got) != others {
			return fmt.Errorf("%s is in touch with %v of its %d peers", p.Name, got, others)
		}
		return err
	})
}

// launch is restart without the waiting.
func (s *site) launch(p *server) (err error) {
	p.kill()
	command := []string{system.Binary(), string(p.Role), "--name", p.Name, "--certs", s.certs, "--http", p.HTTP, "--pprof", p.Pprof}
	if p == s.store {
		command = append(command, "--dir", filepath.Join(s.job.dir, p.Name), "--listen", strings.TrimPrefix(p.Store, "https://"))
	} else {
		var peers []string
		for _, other := range s.pods {
			peers = append(peers, other.mesh)
		}
		command = append(command, "--sip", p.SIP, "--mesh", p.mesh, "--peers", strings.Join(peers, ","), "--store", s.store.Store, "--media-ports", "0")
	}
	p.started = time.Now()
	if p.program, err = s.job.start(p.Name, slices.Concat(p.wrap, command, p.flags)...); err == nil {
		p.PID = p.program.PID
	}
	return err
}

func (p *server) awaitReady(ctx context.Context) error {
	return p.program.Await(ctx, func() error { return p.Ready(ctx) })
}

func (p *server) running() bool { return p.program != nil && p.program.Running() }

// kill ends it with SIGKILL. To have a dataplane drain, stop its program.
func (p *server) kill() {
	if p.running() {
		p.program.Kill()
	}
}

// dataplanes gives those that run.
func (s *site) dataplanes() (all []standalone.Process) {
	for _, p := range s.pods {
		if p.running() {
			all = append(all, p.Process)
		}
	}
	return all
}

// processes gives the dataplanes that run, and the store if it does.
func (s *site) processes() []standalone.Process {
	if !s.store.running() {
		return s.dataplanes()
	}
	return append(s.dataplanes(), s.store.Process)
}

// sipAddresses gives those of the dataplanes that run.
func (s *site) sipAddresses() (all []string) {
	for _, p := range s.dataplanes() {
		all = append(all, p.SIP)
	}
	return all
}
