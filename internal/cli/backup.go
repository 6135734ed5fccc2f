package cli

import (
	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
)

func newSnapshotCommand() *cobra.Command {
	var where storeFlags
	cmd := &cobra.Command{
		Use:   "snapshot FILE",
		Short: "Save a running store in a file",
		Long: `Save a running store in a file, which is replaced whole or not at all.

The file holds the users' digest hashes, with which one can register as them. Only its owner can read it.`,
		Example: "  mcptt store snapshot backup.db --store https://store-a:2379 --certs certs",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			tls, err := where.tls()
			if err != nil {
				return err
			}
			s, err := store.Open(store.Config{Endpoints: where.endpoints, TLS: tls})
			if err != nil {
				return err
			}
			defer s.Close()
			return s.Snapshot(cmd.Context(), args[0])
		},
	}
	where.bind(cmd)
	return cmd
}

func newRestoreCommand() *cobra.Command {
	var config server.Config
	cmd := &cobra.Command{
		Use:   "restore FILE --dir DIR",
		Short: "Make a member's data from a snapshot",
		Long: `Make a member's data from a snapshot, in a directory that has none.

Stop every member first. Restore each from the same file, with the --name, --members and --certs that it runs with.`,
		Example: "  mcptt store restore backup.db --dir data",
		Args:    cobra.ExactArgs(1),
		RunE:    func(_ *cobra.Command, args []string) error { return server.Restore(config, args[0], store.IdentityKey) },
	}
	bindMember(cmd, &config)
	return cmd
}
