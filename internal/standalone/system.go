package standalone

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const (
	// apiServerQuota leaves room for 100,000 users with the history of a bulk apply. It is the most that etcd advises.
	apiServerQuota = 8 << 30
	// lazyCollector trades memory for CPU where nearly all that is allocated is garbage by the end of the request.
	lazyCollector = "GOGC=200"
	// apiServerMemory ends that trade in a large system, whose resources the API server all keeps in memory.
	apiServerMemory = "GOMEMLIMIT=10GiB"
)

// system is the plan of one run: every child, with its addresses and command line.
type system struct {
	dir        Dir
	options    Options
	state      state
	ports      *ports
	kubernetes *kubernetes

	etcd, apiServer, operator *child
	store, dataplanes         []*child
	storeURLs                 []string
}

func newSystem(dir Dir, options Options, apiServer string) (*system, error) {
	saved, err := loadState(dir, options.StoreMembers)
	if err != nil {
		return nil, err
	}
	s := &system{dir: dir, options: options, state: saved, ports: newPorts(saved.Ports)}
	if err := s.plan(apiServer); err != nil {
		s.ports.release()
		return nil, err
	}
	return s, nil
}

func (s *system) plan(apiServer string) error {
	// The API server has an authority of its own, so that the operator's and the dataplanes' key opens nothing there.
	if err := errors.Join(pki.Generate(s.dir.Certs()), pki.Generate(s.dir.apiServerCerts()), s.provideRadioCerts()); err != nil {
		return err
	}
	sip, tls := s.askedFor(s.options.SIPPort, "SIP", "--sip-port"), s.askedFor(s.options.TLSPort, "TLS", "--tls-port")
	s.planStore()
	s.planDataplanes(sip, tls)
	s.planKubernetes(apiServer)
	s.planOperator()
	if s.ports.err != nil {
		return s.ports.err
	}
	return errors.Join(s.state.save(s.dir), s.kubernetes.writeCredentials(s.state))
}

// provideRadioCerts leaves alone a certificate that is there, for the user may have put it there.
func (s *system) provideRadioCerts() error {
	if _, err := os.Stat(filepath.Join(s.dir.RadioCerts(), pki.CertFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return pki.Generate(s.dir.RadioCerts())
}

func (s *system) children() []*child {
	return slices.Concat(s.dataplanes, []*child{s.operator}, s.store, []*child{s.apiServer, s.etcd})
}

// stopOrder gives lines of children. Those on a line stop together, after everything that uses them.
func (s *system) stopOrder() [][]*child {
	order := [][]*child{append([]*child{s.operator}, s.dataplanes...), {s.apiServer}, {s.etcd}}
	// A leader that stops hands over, and would wait in vain for a member that is stopping too.
	return slices.AppendSeq(order, slices.Chunk(s.store, 1))
}

// mcptt plans a child that runs one of our own subcommands.
func (s *system) mcptt(process Process, ready probe, args ...string) *child {
	if s.options.Pprof {
		process.Pprof = s.ports.free(process.Name + "/pprof")
		args = append(args, "--pprof", process.Pprof)
	}
	return newChild(s.dir, process, ready, slices.Concat([]string{s.options.Executable}, args, s.options.Flags))
}

func (s *system) storeMember(process Process, certs string, args ...string) *child {
	address := s.ports.free(process.Name)
	process.Store = "https://" + address
	common := []string{"store", "--name", process.Name, "--dir", s.dir.path("data", process.Name), "--listen", address, "--certs", certs}
	return s.mcptt(process, handshakes(address, certs), append(common, args...)...)
}

func (s *system) planStore() {
	names := numbered(RoleStore, s.options.StoreMembers)
	var args []string
	if len(names) > 1 {
		for _, name := range names {
			// Members keep each other's addresses in their data.
			args = append(args, "--members", name+"="+s.ports.permanent(name+"/peer"))
		}
	}
	for _, name := range names {
		process := Process{Role: RoleStore, Name: name, HTTP: s.ports.free(name + "/http")}
		member := s.storeMember(process, s.dir.Certs(), slices.Concat(args, []string{"--http", process.HTTP})...)
		s.store, s.storeURLs = append(s.store, member), append(s.storeURLs, member.Store)
	}
}

// askedFor gives the dataplanes' consecutive addresses from a port, or empty ones for port 0. It comes before all other
// planning, so that no port that the user asked for is given to something else.
func (s *system) askedFor(first int, what, flag string) []string {
	addresses := make([]string, s.options.Dataplanes)
	for i, name := range numbered(RoleDataplane, len(addresses)) {
		if first != 0 {
			addresses[i] = s.ports.exactly(first+i, fmt.Sprintf("%s's %s (choose another with %s)", name, what, flag))
		}
	}
	return addresses
}

func (s *system) planDataplanes(sip, tls []string) {
	names := numbered(RoleDataplane, len(sip))
	var mesh []string
	for _, name := range names {
		mesh = append(mesh, s.ports.free(name+"/mesh"))
	}
	scheme := "http://"
	if s.options.TLSOnly {
		scheme = "https://"
	}
	voicePath := "user"
	if s.options.VoiceInKernel {
		voicePath = "kernel"
	}
	for i, name := range names {
		xcap := s.ports.free(name + "/xcap")
		process := Process{
			Role: RoleDataplane, Name: name, SIP: s.ports.orFree(sip[i], name+"/sip"), TLS: s.ports.orFree(tls[i], name+"/tls"),
			HTTP: s.ports.free(name + "/http"), XCAP: scheme + xcap + "/",
		}
		ready := func(ctx context.Context) error { return process.meshed(ctx, len(names)-1) }
		s.dataplanes = append(s.dataplanes, s.mcptt(process, ready, "dataplane",
			"--name", name, "--sip", process.SIP, "--mesh", mesh[i], "--peers", strings.Join(mesh, ","), "--http", process.HTTP,
			"--store", strings.Join(s.storeURLs, ","), "--certs", s.dir.Certs(), "--media-ports", "0", "--xcap", xcap, "--voice-path", voicePath,
			"--sip-tls", process.TLS, "--sip-certs", s.dir.RadioCerts(), "--tls-only="+strconv.FormatBool(s.options.TLSOnly)))
	}
}

// planKubernetes gives the API server our embedded etcd, so that the format of its data does not depend on which
// etcd the machine happens to have.
func (s *system) planKubernetes(apiServer string) {
	s.etcd = s.storeMember(Process{Role: RoleEtcd, Name: "apiserver-etcd"}, s.dir.apiServerCerts(), "--quota", strconv.FormatInt(apiServerQuota, 10))
	s.kubernetes = &kubernetes{dir: s.dir, address: s.ports.free("apiserver"), adminToken: s.state.AdminToken}
	s.apiServer = newChild(s.dir, Process{Role: RoleAPIServer, Name: "apiserver"}, s.kubernetes.ready,
		append([]string{apiServer}, s.kubernetes.flags(s.etcd.Store)...))
	s.apiServer.env, s.etcd.env = []string{lazyCollector, apiServerMemory}, []string{lazyCollector}
}

func (s *system) planOperator() {
	process := Process{Role: RoleOperator, Name: "operator", HTTP: s.ports.free("operator/http")}
	s.operator = s.mcptt(process, process.Ready, "operator", "--kubeconfig", s.dir.operatorKubeconfig(),
		"--store", strings.Join(s.storeURLs, ","), "--certs", s.dir.Certs(), "--http", process.HTTP, "--leader-elect=false")
}

func numbered(role Role, count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprintf("%s-%d", role, i)
	}
	return names
}
