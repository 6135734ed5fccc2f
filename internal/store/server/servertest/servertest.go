// Package servertest gives a test a real store of its own.
package servertest

import (
	"context"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// Start runs a store on a free loopback port, without TLS or fsync, until the test ends. It returns the store's URL.
func Start(t testing.TB) (endpoint string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	store, err := server.Start(ctx, server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", NoFsync: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(store.Close)
	return store.Endpoint()
}
