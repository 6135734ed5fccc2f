package system_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const medic = `{apiVersion: mcptt.io/v1alpha1, kind: MCPTTUser, metadata: {name: medic-1}}`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func start(t *testing.T, options system.Options) *system.System {
	t.Helper()
	options.Dir = filepath.Join(t.TempDir(), "a dir, with signs")
	s, err := system.Start(t.Context(), options)
	must(t, err)
	t.Cleanup(func() { must(t, s.Stop()) })
	return s
}

func processes(t *testing.T, s *system.System) []standalone.Process {
	t.Helper()
	list, err := s.Processes()
	must(t, err)
	return list
}

func process(t *testing.T, s *system.System, name string) standalone.Process {
	t.Helper()
	found, err := s.Process(name)
	must(t, err)
	return found
}

// gone is nil if the processes have ended, although an orphan among them may still wait to be reaped.
func gone(list ...standalone.Process) error {
	for _, p := range list {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.PID))
		if syscall.Kill(p.PID, 0) == nil && !strings.Contains(string(stat), ") Z ") {
			return fmt.Errorf("%s is running", p.Name)
		}
	}
	return nil
}

// A start takes seconds, so the steps share one system.
func TestOneSystemsLife(t *testing.T) {
	s := start(t, system.Options{})
	for _, step := range []struct {
		name string
		run  func(*testing.T, *system.System)
	}{
		{"every part is listed and ready", listed},
		{"a second instance is refused", refusesASecond},
		{"credentials are needed", needsCredentials},
		{"a killed child is restarted", restartsChildren},
		{"SIGTERM leaves nothing and the state survives", survivesARestart},
	} {
		if !t.Run(step.name, func(t *testing.T) { step.run(t, s) }) {
			return
		}
	}
}

func listed(t *testing.T, s *system.System) {
	var got []string
	for _, p := range processes(t, s) {
		got = append(got, string(p.Role)+"/"+p.Name)
		if p.Role == standalone.RoleDataplane || p.Role == standalone.RoleOperator {
			must(t, p.Ready(t.Context()))
		}
	}
	want := "dataplane/dataplane-0 dataplane/dataplane-1 operator/operator store/store-0 apiserver/apiserver etcd/apiserver-etcd"
	if !slices.Equal(got, strings.Fields(want)) {
		t.Errorf("got %v, want %s", got, want)
	}
	dataplanes, err := s.Dataplanes()
	must(t, err)
	for _, dataplane := range dataplanes {
		conn, err := net.Dial("tcp", dataplane.SIP)
		must(t, err)
		conn.Close()
	}
	_, err = s.Kubectl(t.Context(), "get", "namespace", "mcptt-system")
	must(t, err)
}

func refusesASecond(t *testing.T, s *system.System) {
	before := processes(t, s)
	_, err := system.Start(t.Context(), system.Options{Dir: string(s.Dir)})
	wantError(t, err, "another mcptt standalone")
	if after := processes(t, s); !slices.Equal(before, after) {
		t.Errorf("the processes went from %v to %v", before, after)
	}
}

func needsCredentials(t *testing.T, s *system.System) {
	_, err := s.Kubectl(t.Context(), "--token=wrong", "get", "mcpttusers")
	wantError(t, err, "logged in")
	operator := "--kubeconfig=" + filepath.Join(string(s.Dir), "operator.kubeconfig")
	_, err = s.Kubectl(t.Context(), operator, "get", "mcpttusers")
	must(t, err)
	_, err = s.Kubectl(t.Context(), operator, "get", "nodes")
	wantError(t, err, "forbidden")
}

func restartsChildren(t *testing.T, s *system.System) {
	before := process(t, s, "dataplane-1")
	must(t, s.Signal(before.Name, syscall.SIGKILL))
	testkit.Eventually(t, "the dataplane is back at its addresses", func() error {
		after := process(t, s, before.Name)
		if after.PID == before.PID || after.SIP != before.SIP || after.HTTP != before.HTTP {
			return fmt.Errorf("it went from %v to %v", before, after)
		}
		return after.Ready(t.Context())
	})
}

func survivesARestart(t *testing.T, s *system.System) {
	_, err := s.KubectlWithInput(t.Context(), medic, "apply", "-f", "-")
	must(t, err)
	api, err := s.Client()
	must(t, err)
	before := processes(t, s)

	must(t, s.Signal("dataplane-0", syscall.SIGSTOP))
	must(t, s.Stop())
	must(t, gone(before...))
	if _, err := s.Processes(); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("reading processes.json after the stop: %v", err)
	}

	must(t, s.Restart(t.Context()))
	must(t, api.Get(t.Context(), client.ObjectKey{Namespace: "default", Name: "medic-1"}, &v1alpha1.MCPTTUser{}))
	if after := processes(t, s); after[0].SIP != before[0].SIP {
		t.Errorf("SIP moved from %s to %s", before[0].SIP, after[0].SIP)
	}
}

func TestThreeStoreMembersWithoutRestarts(t *testing.T) {
	s := start(t, system.Options{Dataplanes: 1, StoreMembers: 3, NoRestart: true})
	before, victim := processes(t, s), process(t, s, "store-0")
	must(t, s.Signal(victim.Name, syscall.SIGKILL))
	testkit.Eventually(t, "the member is dead", func() error { return gone(victim) })

	store := storeClient(t, s, "store-1")
	testkit.Eventually(t, "the other two take a write", func() error {
		ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience/10)
		defer cancel()
		_, err := store.Put(ctx, "test", "written")
		return err
	})
	// Being refused takes a second instance longer than a restart would.
	refusesASecond(t, s)
	if after := processes(t, s); !slices.Equal(before, after) {
		t.Errorf("the processes went from %v to %v", before, after)
	}

	if runtime.GOOS == "linux" {
		s.Kill()
		testkit.Eventually(t, "the children have followed their parent", func() error { return gone(before...) })
	}
	must(t, s.Restart(t.Context()))
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	got, err := storeClient(t, s, victim.Name).Get(ctx, "test")
	must(t, err)
	if len(got.Kvs) != 1 {
		t.Error("the write was lost")
	}
}

func storeClient(t *testing.T, s *system.System, member string) *clientv3.Client {
	t.Helper()
	secure, err := pki.Load(s.Certs())
	must(t, err)
	store, err := clientv3.New(clientv3.Config{Endpoints: []string{process(t, s, member).Store}, TLS: secure, Logger: zap.NewNop()})
	must(t, err)
	t.Cleanup(func() { store.Close() })
	return store
}
