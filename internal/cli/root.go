// Package cli is the command line of mcptt: one file per subcommand.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// version is set by the linker where the build has no module or repository to take it from.
var version string

// Main runs the process's command line and returns its exit status. The first SIGINT or SIGTERM asks the command to
// stop; a second one ends the process.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	return execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
}

// failure is an error that a script can tell from others.
type failure interface {
	error
	ExitStatus() int
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(stderr, "mcptt:", kit.Explain(err))
		if own := failure(nil); errors.As(err, &own) {
			return own.ExitStatus()
		}
		return 1
	}
	return 0
}

func newRootCommand() *cobra.Command {
	var logging logFlags
	root := &cobra.Command{
		Use:               "mcptt",
		Short:             "Mission Critical Push To Talk, run the Kubernetes way",
		Version:           buildVersion(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return logging.apply(cmd.ErrOrStderr()) },
	}
	logging.bind(root)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
	})
	root.AddCommand(
		newOperatorCommand(),
		newStoreCommand(),
		newDataplaneCommand(),
		newStandaloneCommand(),
		newRadioCommand(),
	)
	root.AddCommand(plugin.Commands()...)
	return root
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
