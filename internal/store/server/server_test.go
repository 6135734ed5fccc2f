package server_test

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server/servertest"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func within(t *testing.T, limit time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	t.Cleanup(cancel)
	return ctx
}

func start(t *testing.T, config server.Config) *server.Server {
	t.Helper()
	store, err := server.Start(within(t, testkit.Patience), config)
	must(t, err)
	t.Cleanup(store.Close)
	return store
}

func connect(t *testing.T, endpoint string, secure *tls.Config) *clientv3.Client {
	t.Helper()
	client, err := clientv3.New(clientv3.Config{
		Endpoints: []string{endpoint}, TLS: secure, Logger: zap.NewNop(), MaxCallSendMsgSize: 2 * server.MaxRequestBytes,
	})
	must(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

func certificates(t *testing.T) (string, *tls.Config) {
	t.Helper()
	dir := t.TempDir()
	must(t, pki.Generate(dir))
	config, err := pki.Load(dir)
	must(t, err)
	return dir, config
}

func TestRequestSize(t *testing.T) {
	client, ctx := connect(t, servertest.Start(t), nil), within(t, testkit.Patience)
	_, err := client.Put(ctx, "k", strings.Repeat("x", server.MaxRequestBytes-1024))
	must(t, err)
	if _, err := client.Put(ctx, "k", strings.Repeat("x", server.MaxRequestBytes)); err == nil {
		t.Error("a request over the limit was taken")
	}
}

func TestDataSurvivesARestartAndIsNotShared(t *testing.T) {
	config, ctx := server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0"}, within(t, testkit.Patience)
	first := start(t, config)
	_, err := connect(t, first.Endpoint(), nil).Put(ctx, "k", "v")
	must(t, err)
	if _, err := server.Start(ctx, config); err == nil || !strings.Contains(err.Error(), "another store") {
		t.Errorf("a second store in the directory: got %v", err)
	}
	first.Close()
	got, err := connect(t, start(t, config).Endpoint(), nil).Get(ctx, "k")
	must(t, err)
	if len(got.Kvs) != 1 || string(got.Kvs[0].Value) != "v" {
		t.Errorf("got %v", got.Kvs)
	}
}

func TestRoutineMessagesAreLoggedAtDebugLevel(t *testing.T) {
	var log strings.Builder
	logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	store := start(t, server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true, Log: logger})
	_, err := connect(t, store.Endpoint(), nil).Put(within(t, testkit.Patience), "k", "v")
	must(t, err)
	store.Close()
	if got := log.String(); !strings.Contains(got, "level=DEBUG") || strings.Contains(got, "level=INFO") || strings.Contains(got, `level=ERROR msg="setting up serving`) {
		t.Errorf("the log is:\n%s", got)
	}
}

func TestMutualTLS(t *testing.T) {
	dir, ours := certificates(t)
	endpoint := start(t, server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", Certs: dir, NoFsync: true}).Endpoint()
	_, err := connect(t, endpoint, ours).Put(within(t, testkit.Patience), "k", "v")
	must(t, err)

	_, stranger := certificates(t)
	stranger.VerifyConnection = nil
	if _, err := connect(t, endpoint, stranger).Get(within(t, 300*time.Millisecond), "k"); err == nil {
		t.Error("a client of another authority was served")
	}
}

func TestStartWithoutAQuorumEndsWithItsContext(t *testing.T) {
	_, err := server.Start(within(t, 300*time.Millisecond), server.Config{
		Name: "a", Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true,
		Members: map[string]string{"a": "127.0.0.1:0", "b": "localhost:0"},
	})
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestBadConfig(t *testing.T) {
	const local = "127.0.0.1:0"
	dir := t.TempDir()
	for want, config := range map[string]server.Config{
		"needs a directory":   {Listen: local},
		"want an IP address":  {Dir: dir, Listen: "2379"},
		"needs certificates":  {Dir: dir, Listen: "0.0.0.0:0"},
		"ca.crt":              {Dir: dir, Listen: local, Certs: dir},
		"but no members":      {Dir: dir, Listen: local, PeerListen: local},
		`its own name "a"`:    {Dir: dir, Listen: local, Name: "a", Members: map[string]string{"b": local}},
		`member "a": address`: {Dir: dir, Listen: local, Name: "a", Members: map[string]string{"a": "127.0.0.1"}},
	} {
		if _, err := server.Start(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
