package store

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
)

func TestSnapshotAndRestore(t *testing.T) {
	t.Parallel()
	s, ctx := open(t), t.Context()
	before, err := s.Identity(ctx)
	must(t, err)
	lease, err := s.etcd.Grant(ctx, 600)
	must(t, err)
	held := s.Calls.Put("held", &Call{})
	held.lease = lease.ID
	_, err = s.Commit(ctx, s.Calls.Put("kept", &Call{}), held)
	must(t, err)

	file := filepath.Join(t.TempDir(), "backup.db")
	must(t, os.WriteFile(file, nil, 0o644))
	must(t, os.WriteFile(file+".part", nil, 0o644))
	must(t, s.Snapshot(ctx, file))
	info, err := os.Stat(file)
	must(t, err)
	if info.Mode() != 0o600 {
		t.Errorf("the snapshot has mode %v", info.Mode())
	}

	config := server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true}
	refused := func(file, want string) {
		t.Helper()
		if err := server.Restore(config, file, IdentityKey); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	whole, err := os.ReadFile(file)
	must(t, err)
	flipped := slices.Clone(whole)
	flipped[len(whole)/2]++
	for _, damaged := range [][]byte{nil, []byte("text"), whole[:len(whole)/2], flipped} {
		must(t, os.WriteFile(file+".bad", damaged, 0o600))
		refused(file+".bad", "is damaged")
	}
	must(t, server.Restore(config, file, IdentityKey))
	refused(file, "already has a store's data")

	member, err := server.Start(ctx, config)
	must(t, err)
	defer member.Close()
	refused(file, "another store is running")
	restored, err := Open(Config{Endpoints: []string{member.Endpoint()}})
	must(t, err)
	defer restored.Close()
	if got := names(t, restored.Calls); got != "held kept" {
		t.Errorf("the restored store has %q", got)
	}
	// Nothing was written after the snapshot, so no follower could tell by the revision.
	if after, err := restored.Identity(ctx); err != nil || after == before {
		t.Errorf("the identity was %q, and is %q, %v", before, after, err)
	}
}
