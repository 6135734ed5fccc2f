// Package toolbox is the part of the command line that needs no server's code: the root, the plugin's commands,
// the radio and the load generator.
package toolbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/version"
)

// The names by which kubectl runs a plugin, and its completion.
const (
	pluginFile     = "kubectl-mcptt"
	completionFile = "kubectl_complete-mcptt"
)

// Main runs the process's command line, with these commands besides the tools, and returns its exit status. The first
// SIGINT or SIGTERM asks the command to stop; a second one ends the process.
func Main(servers ...*cobra.Command) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	return Execute(ctx, os.Args, os.Stdout, os.Stderr, servers...)
}

// failure is an error that a script can tell from others.
type failure interface {
	error
	ExitStatus() int
}

// Execute is Main for a given command line, whose first word decides whether this is mcptt or kubectl's plugin.
func Execute(ctx context.Context, line []string, stdout, stderr io.Writer, servers ...*cobra.Command) int {
	file, args := strings.TrimSuffix(strings.ToLower(filepath.Base(line[0])), ".exe"), line[1:]
	root := newRootCommand(file == pluginFile || file == completionFile, servers)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if file == completionFile {
		args = slices.Concat([]string{cobra.ShellCompRequestCmd}, args)
		root.SetErr(io.Discard) // kubectl would show it in the middle of the user's line
	}
	root.SetArgs(args)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintf(stderr, "%s: %v\n", root.DisplayName(), kit.Explain(err))
		if own := failure(nil); errors.As(err, &own) {
			return own.ExitStatus()
		}
		return 1
	}
	return 0
}

func newRootCommand(asPlugin bool, servers []*cobra.Command) *cobra.Command {
	var logging logFlags
	root := &cobra.Command{
		Use:               "mcptt",
		Short:             "Mission Critical Push To Talk, run the Kubernetes way",
		Version:           version.Get().Version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return logging.apply(cmd.ErrOrStderr()) },
	}
	logging.bind(root)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
	})
	if asPlugin {
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl mcptt"}
		root.CompletionOptions.DisableDefaultCmd = true // kubectl's own script serves, through completionFile
		for _, cmd := range servers {
			cmd.Hidden = true // they still run, as standalone starts its children from this very file
		}
	}
	root.AddCommand(plugin.Commands()...)
	root.AddCommand(newRadioCommand(), newLoadCommand(), newVersionCommand())
	root.AddCommand(servers...)
	group(root)
	nameExamples(root)
	return root
}
