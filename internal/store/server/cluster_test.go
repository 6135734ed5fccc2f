package server_test

import (
	"crypto/tls"
	"fmt"
	"math/rand/v2"
	"net"
	"path/filepath"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/snapshot"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// reserve finds a port that neither outgoing connections nor a standalone system take, and holds it for UDP against
// other runs of this test.
func reserve(t *testing.T) string {
	for {
		address := fmt.Sprint("127.0.0.1:", 7000+rand.IntN(3000))
		claim, err := net.ListenPacket("udp", address)
		if err != nil {
			continue
		}
		t.Cleanup(func() { claim.Close() })
		if probe, err := net.Listen("tcp", address); err == nil {
			probe.Close()
			return address
		}
	}
}

func threeMembers(t *testing.T) (configs []server.Config, secure *tls.Config) {
	certs, secure := certificates(t)
	members := map[string]string{"a": reserve(t), "b": reserve(t), "c": reserve(t)}
	for name := range members {
		configs = append(configs, server.Config{Name: name, Dir: t.TempDir(), Listen: reserve(t), Members: members, Certs: certs, NoFsync: true})
	}
	return configs, secure
}

func startAll(t *testing.T, configs []server.Config) []*server.Server {
	t.Helper()
	members, ctx := make([]*server.Server, len(configs)), within(t, testkit.Patience)
	var starting errgroup.Group
	for i, config := range configs {
		starting.Go(func() (err error) {
			if members[i], err = server.Start(ctx, config); err == nil {
				t.Cleanup(members[i].Close)
			}
			return err
		})
	}
	must(t, starting.Wait())
	return members
}

// awaitKeys reads through one member, which takes a quorum.
func awaitKeys(t *testing.T, client *clientv3.Client, want int64) {
	t.Helper()
	testkit.Eventually(t, "the member has the keys", func() error {
		got, err := client.Get(within(t, testkit.Patience), "", clientv3.WithPrefix())
		if err == nil && got.Count != want {
			err = fmt.Errorf("it has %v", got.Kvs)
		}
		return err
	})
}

func put(t *testing.T, client *clientv3.Client, key string) {
	t.Helper()
	testkit.Eventually(t, "the store takes a write", func() error {
		_, err := client.Put(within(t, testkit.Patience), key, "v")
		return err
	})
}

func TestAMemberWithAnEmptyDirectoryRejoins(t *testing.T) {
	t.Parallel()
	configs, secure := threeMembers(t)
	members := startAll(t, configs)
	put(t, connect(t, members[0].Endpoint(), secure), "before")

	members[0].Close()
	configs[0].Dir = t.TempDir()
	client := connect(t, start(t, configs[0]).Endpoint(), secure)
	awaitKeys(t, client, 1)

	// Now there is no quorum without it.
	members[1].Close()
	put(t, client, "after")
	list, err := client.MemberList(within(t, testkit.Patience))
	must(t, err)
	if len(list.Members) != 3 {
		t.Errorf("the members are %v", list.Members)
	}
}

func TestThreeMembersFromOneSnapshot(t *testing.T) {
	t.Parallel()
	source := start(t, server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true}).Endpoint()
	client, file := connect(t, source, nil), filepath.Join(t.TempDir(), "backup.db")
	put(t, client, "kept")
	put(t, client, "dropped")
	_, err := snapshot.SaveWithVersion(t.Context(), zap.NewNop(), clientv3.Config{Endpoints: []string{source}}, file)
	must(t, err)

	configs, secure := threeMembers(t)
	for _, config := range configs {
		must(t, server.Restore(config, file, "dropped"))
	}
	for _, member := range startAll(t, configs) {
		awaitKeys(t, connect(t, member.Endpoint(), secure), 1)
	}
}
