package cli

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/store/server"
)

// standardStream lets a snapshot pass through `kubectl exec`: the image has no tar for `kubectl cp`.
const standardStream = "-"

func newSnapshotCommand() *cobra.Command {
	var where storeFlags
	cmd := &cobra.Command{
		Use:   "snapshot FILE",
		Short: "Save a running store in a file",
		Long: `Save a running store in a file, which is replaced whole or not at all. The file - is standard output.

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
			if args[0] == standardStream {
				return streamSnapshot(cmd.Context(), s, cmd.OutOrStdout())
			}
			return s.Snapshot(cmd.Context(), args[0])
		},
	}
	where.bind(cmd)
	return cmd
}

// streamSnapshot writes nothing until it has the whole snapshot.
func streamSnapshot(ctx context.Context, s *store.Store, out io.Writer) error {
	dir, err := os.MkdirTemp("", "mcptt-snapshot-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "snapshot.db")
	if err := s.Snapshot(ctx, path); err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(out, file)
	return err
}

func newStageCommand() *cobra.Command {
	var dir string
	var cancel bool
	cmd := &cobra.Command{
		Use:   "stage --dir DIR",
		Short: "Leave a snapshot for a member to restore at its next start",
		Long: `Leave a snapshot, read from standard input, for a member to restore at its next start.

The member may be running. Give every member the same snapshot, then stop them all, then start them, within an hour.
Each keeps the data that it had in DIR/before-restore.`,
		Example: "  kubectl exec -i mcptt-store-0 -- /mcptt store stage --dir /data <backup.db",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cancel {
				return server.Unstage(dir)
			}
			if err := server.Stage(dir, cmd.InOrStdin()); err != nil {
				return err
			}
			cmd.PrintErrf("Staged: the member restores it if it starts within %.0f minutes.\n", server.StagedFor.Minutes())
			return nil
		},
	}
	cmd.Flags().BoolVar(&cancel, "cancel", false, "withdraw a staged snapshot instead")
	cmd.Flags().StringVar(&dir, "dir", "", "`directory` of the member's data")
	cobra.CheckErr(cmd.MarkFlagRequired("dir"))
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
