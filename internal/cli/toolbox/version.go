package toolbox

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/version"
)

func newVersionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Say what this program was built from",
		Long:  "Print this program's version, its commit, and whether the source had uncommitted changes. It asks no cluster.",
		Example: `  kubectl mcptt version
  kubectl mcptt version -o json`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	format := kit.BindOutput(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		out, info := cmd.OutOrStdout(), version.Get()
		return kit.Print(out, *format, info, func() { fmt.Fprintln(out, "mcptt", info) })
	}
	return cmd
}
