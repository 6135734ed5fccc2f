package server_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/snapshot"
	"go.uber.org/zap"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// mount replaces the files of a certificate directory at one stroke, as a kubelet does.
func mount(t *testing.T, link string, files pki.Files) {
	t.Helper()
	dir := t.TempDir()
	for name, data := range files {
		must(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	must(t, os.Symlink(dir, link+".new"))
	must(t, os.Rename(link+".new", link))
}

func TestMembersTakeUpANewAuthority(t *testing.T) {
	t.Parallel()
	configs, _ := threeMembers(t)
	certs := filepath.Join(t.TempDir(), "certs")
	files, err := pki.Files{}.Rotate()
	must(t, err)
	mount(t, certs, files)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	var members []*server.Member
	for _, config := range configs {
		config.Certs = certs
		member := &server.Member{Config: config}
		if member.Ready(ctx) == nil {
			t.Error("a member is ready before it runs")
		}
		members = append(members, member)
		running.Go(func() {
			if err := member.Run(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	following, err := pki.Load(certs)
	must(t, err)
	old := connect(t, "https://"+configs[0].Listen, following)
	put(t, old, "before")

	// Neither port of a member that kept its first authorities would accept these.
	files, err = pki.Files{}.Rotate()
	must(t, err)
	mount(t, certs, files)
	var fresh pki.Holder
	must(t, fresh.Set(files))
	for _, member := range members {
		testkit.Eventually(t, "the peer port accepts the new certificate", func() error {
			return askPeerPort(within(t, testkit.Patience), member.Config, fresh.Config())
		})
	}
	put(t, old, "after")
	for _, member := range members {
		awaitKeys(t, connect(t, "https://"+member.Config.Listen, fresh.Config()), 2)
		testkit.Eventually(t, "the member is ready", func() error { return member.Ready(within(t, testkit.Patience)) })
	}
}

func askPeerPort(ctx context.Context, member server.Config, secure *tls.Config) error {
	conn, err := (&tls.Dialer{Config: secure}).DialContext(ctx, "tcp", member.Members[member.Name])
	if err != nil {
		return err
	}
	defer conn.Close()
	// A client learns only from its first read that it was refused.
	if _, err := conn.Write([]byte("GET /version HTTP/1.0\r\n\r\n")); err != nil {
		return err
	}
	_, err = conn.Read(make([]byte, 1))
	return err
}

func TestAStagedSnapshotReplacesTheDataOnce(t *testing.T) {
	t.Parallel()
	config := server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true}
	member, file := start(t, config), filepath.Join(t.TempDir(), "backup.db")
	client := connect(t, member.Endpoint(), nil)
	put(t, client, "kept")
	_, err := snapshot.SaveWithVersion(t.Context(), zap.NewNop(), clientv3.Config{Endpoints: []string{member.Endpoint()}}, file)
	must(t, err)
	put(t, client, "later")
	data, err := os.ReadFile(file)
	must(t, err)

	if err := server.Stage(t.TempDir(), bytes.NewReader(data)); err == nil || !strings.Contains(err.Error(), "not the directory of a store") {
		t.Errorf("another directory: got %v", err)
	}
	must(t, server.Stage(config.Dir, bytes.NewReader(data)))
	if err := server.Stage(config.Dir, bytes.NewReader(data[:len(data)/2])); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("half a snapshot: got %v", err)
	}
	if _, err := server.RestoreStaged(config, "none"); err == nil || !strings.Contains(err.Error(), "another store") {
		t.Errorf("under a running member: got %v", err)
	}
	member.Close()
	for _, want := range []bool{true, false} {
		if restored, err := server.RestoreStaged(config, "none"); err != nil || restored != want {
			t.Fatalf("got %t and %v, want %t", restored, err, want)
		}
	}
	long := time.Now().Add(-server.StagedFor - time.Minute)
	for how, withdraw := range map[string]func() error{
		"cancelled": func() error { return server.Unstage(config.Dir) },
		"forgotten": func() error { return os.Chtimes(filepath.Join(config.Dir, "restore.db"), long, long) },
	} {
		must(t, server.Stage(config.Dir, bytes.NewReader(data)))
		must(t, withdraw())
		if restored, err := server.RestoreStaged(config, "none"); err != nil || restored {
			t.Errorf("one that was %s: got %t and %v", how, restored, err)
		}
	}
	awaitKeys(t, connect(t, start(t, config).Endpoint(), nil), 1)
	_, err = os.Stat(filepath.Join(config.Dir, "before-restore", "member"))
	must(t, err)
}
