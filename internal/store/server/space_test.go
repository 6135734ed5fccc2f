package server_test

import (
	"errors"
	"strings"
	"testing"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestAStoreThatHistoryHasFilledTakesWritesAgain(t *testing.T) {
	t.Parallel()
	const quota = 4 << 20
	member := start(t, server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true, Quota: quota})
	client := connect(t, member.Endpoint(), nil)
	testkit.Eventually(t, "the store is full", func() error {
		if _, err := client.Put(t.Context(), "k", strings.Repeat("x", quota/8)); !errors.Is(err, rpctypes.ErrNoSpace) {
			return errors.Join(errors.New("it is not"), err)
		}
		return nil
	})
	put(t, client, "after")
	awaitKeys(t, client, 2)
}
