package cli

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/heap"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
)

func newStoreCommand() *cobra.Command {
	var config server.Config
	var address string
	cmd := &cobra.Command{
		Use:   "store --dir DIR",
		Short: "Run one member of the store",
		Long: `Run one member of the store, an embedded etcd that holds the directory, devices and emergencies.

Without --members it is the only member. Without --certs it listens on loopback only.`,
		Example: `  mcptt store --dir data
  mcptt store --dir data --certs certs --listen 0.0.0.0:2379 --peer-listen 0.0.0.0:2380 \
    --name a --members a=store-a:2380,b=store-b:2380,c=store-c:2380`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runStore(cmd.Context(), config, address) },
	}
	bindMember(cmd, &config)
	flags := cmd.Flags()
	flags.StringVar(&config.Listen, "listen", "127.0.0.1:2379", "`address` for clients")
	flags.StringVar(&config.PeerListen, "peer-listen", "", "`address` for the other members (default: this member's in --members)")
	flags.Int64Var(&config.Quota, "quota", server.DefaultQuota, "`bytes` that the database may grow to")
	flags.StringVar(&address, "http", "", "`address` for /metrics, /healthz and /readyz (default: none)")
	cmd.AddCommand(newSnapshotCommand(), newRestoreCommand(), newStageCommand())
	return cmd
}

// bindMember binds the flags that say which member a directory is of.
func bindMember(cmd *cobra.Command, config *server.Config) {
	flags := cmd.Flags()
	flags.StringVar(&config.Dir, "dir", "", "`directory` for the member's data")
	flags.StringVar(&config.Certs, "certs", "", certsUsage)
	flags.StringVar(&config.Name, "name", "", "this member's `name` in --members")
	flags.StringToStringVar(&config.Members, "members", nil, "every member's `name=host:port` for the others, separated by commas")
	cobra.CheckErr(cmd.MarkFlagRequired("dir"))
}

func runStore(ctx context.Context, config server.Config, address string) error {
	config.Log = slog.Default()
	member := &server.Member{Config: config}
	if address != "" {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return fmt.Errorf("--http: %w", err)
		}
		probes := &http.Server{Handler: storeRoutes(member), ReadHeaderTimeout: 10 * time.Second}
		defer probes.Close()
		go func() { _ = probes.Serve(listener) }() // ends with Close
	}
	if restored, err := server.RestoreStaged(config, store.IdentityKey); err != nil {
		return err
	} else if restored {
		slog.Info("restored the staged snapshot in place of the member's data")
	}
	go heap.Tend(ctx)
	return member.Run(ctx)
}

func storeRoutes(member *server.Member) http.Handler {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.Handler())
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, req *http.Request) {
		ctx, cancel := context.WithTimeout(req.Context(), 2*time.Second)
		defer cancel()
		if err := member.Ready(ctx); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return routes
}
