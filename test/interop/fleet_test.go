package interop

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const maxFleet = 6

// fleet is dataplanes that a test starts and strikes itself. As in a cluster, each has an IP of its own and the same ports.
type fleet struct {
	*site
	system          *system.System
	network         string // the first three bytes
	sip, mesh, http string // ports
	flags           []string
	logs            string
	started, live   []*dataplane // oldest first
}

type dataplane struct {
	standalone.Process
	ip  string
	cmd *exec.Cmd
}

func (s *site) newFleet(in *system.System) *fleet {
	f := &fleet{site: s, system: in, network: fmt.Sprintf("127.%d.%d", 1+rand.N(250), rand.N(250)), logs: s.TempDir()}
	for f.sip == f.mesh || f.mesh == f.http || f.http == f.sip {
		f.sip, f.mesh, f.http = s.freePort(f.ip(0)), s.freePort(f.ip(0)), s.freePort(f.ip(0))
	}
	s.Cleanup(func() {
		for _, d := range f.started {
			_ = d.cmd.Process.Kill() // it may have ended
			_ = d.cmd.Wait()
			if log, err := os.ReadFile(filepath.Join(f.logs, d.Name)); err == nil && s.Failed() {
				s.Logf("%s:\n%s", d.Name, log)
			}
		}
	})
	return f
}

func (f *fleet) ip(i int) string { return fmt.Sprint(f.network, ".", i+1) }

// addresses are those of every pod that there may ever be.
func (f *fleet) addresses(port string) string {
	var all []string
	for i := range maxFleet {
		all = append(all, net.JoinHostPort(f.ip(i), port))
	}
	return strings.Join(all, ",")
}

// grow starts a pod, and waits until it and the others know each other.
func (f *fleet) grow() *dataplane {
	f.Helper()
	store, err := f.system.Process("store-0")
	f.must(err)
	d := &dataplane{ip: f.ip(len(f.started))}
	d.Name, d.SIP, d.HTTP = "pod-"+d.ip, net.JoinHostPort(d.ip, f.sip), net.JoinHostPort(d.ip, f.http)
	d.cmd = exec.Command(system.Binary(), append([]string{
		"dataplane", "--name", d.Name, "--sip", d.SIP, "--http", d.HTTP, "--mesh", net.JoinHostPort(d.ip, f.mesh), "--peers", f.addresses(f.mesh),
		"--store", store.Store, "--certs", f.system.Certs(), "--media-ports", "0", "--log-level", "debug",
	}, f.flags...)...)
	log, err := os.Create(filepath.Join(f.logs, d.Name))
	f.must(err)
	defer log.Close()
	d.cmd.Stderr, d.cmd.SysProcAttr = log, standalone.ChildAttributes()
	f.must(d.cmd.Start())
	f.started, f.live = append(f.started, d), append(f.live, d)
	f.awaitMesh()
	return d
}

// awaitMesh waits until the pods that live know each other, and no other.
func (f *fleet) awaitMesh() {
	f.Helper()
	for _, d := range f.live {
		testkit.Eventually(f, d.Name+" serves and knows its peers", func() error {
			peers, err := d.Metric(f.Context(), "mcptt_mesh_peers", nil)
			if err == nil && int(peers) != len(f.live)-1 {
				err = fmt.Errorf("it knows %v", peers)
			}
			return errors.Join(err, d.Ready(f.Context()))
		})
	}
}

// strike signals the oldest pod. It gives that, and a function that waits until the pod does nothing more.
func (f *fleet) strike(signal syscall.Signal) (d *dataplane, await func()) {
	f.Helper()
	d, f.live = f.live[0], f.live[1:]
	f.must(d.cmd.Process.Signal(signal))
	return d, func() {
		if signal == syscall.SIGSTOP {
			_, err := syscall.Wait4(d.cmd.Process.Pid, nil, syscall.WUNTRACED, nil)
			f.must(err)
		} else if err := d.cmd.Wait(); signal == syscall.SIGTERM {
			f.must(err)
		}
	}
}

func (f *fleet) devicesAt(d *dataplane) int {
	f.Helper()
	devices, err := d.Metric(f.Context(), "mcptt_devices", nil)
	f.must(err)
	return int(devices)
}

// haveDevices is nil if the pods that live are the edges of at least so many devices.
func (f *fleet) haveDevices(want int) error {
	got := 0
	for _, d := range f.live {
		got += f.devicesAt(d)
	}
	if got < want {
		return fmt.Errorf("they have %d", got)
	}
	return nil
}
