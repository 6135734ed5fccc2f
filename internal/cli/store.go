package cli

import (
	"context"
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
)

func newStoreCommand() *cobra.Command {
	var config server.Config
	cmd := &cobra.Command{
		Use:   "store --dir DIR",
		Short: "Run one member of the store",
		Long: `Run one member of the store, an embedded etcd that holds the directory, devices and emergencies.

Without --members it is the only member. Without --certs it listens on loopback only.`,
		Example: `  mcptt store --dir data
  mcptt store --dir data --certs certs --listen 0.0.0.0:2379 --peer-listen 0.0.0.0:2380 \
    --name a --members a=store-a:2380,b=store-b:2380,c=store-c:2380`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runStore(cmd.Context(), config) },
	}
	bindMember(cmd, &config)
	flags := cmd.Flags()
	flags.StringVar(&config.Listen, "listen", "127.0.0.1:2379", "`address` for clients")
	flags.StringVar(&config.PeerListen, "peer-listen", "", "`address` for the other members (default: this member's in --members)")
	flags.Int64Var(&config.Quota, "quota", server.DefaultQuota, "`bytes` that the database may grow to")
	cmd.AddCommand(newSnapshotCommand(), newRestoreCommand())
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

func runStore(ctx context.Context, config server.Config) error {
	config.Log = slog.Default()
	member, err := server.Start(ctx, config)
	if errors.Is(err, context.Canceled) {
		return nil
	}
	if err != nil {
		return err
	}
	defer member.Close()
	slog.Info("the store is ready", "endpoint", member.Endpoint())
	return member.Wait(ctx)
}
