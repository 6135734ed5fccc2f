// Package why is `kubectl mcptt why`: what a user may do in a group, and which field decides it.
package why

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

// cancelAll is the value of --can that stands for cancelling whatever others have raised.
const cancelAll = "cancel"

// Command is `why`.
func Command() *cobra.Command {
	var from, can []string
	names := []string{}
	for _, right := range rights.All {
		names = append(names, string(right))
	}
	names = append(names, cancelAll)
	cmd := &cobra.Command{
		Use:   "why USER GROUP",
		Short: "Say what a user may do in a group, and which field decides it",
		Long: `Say whether a user may listen, talk, call, raise and cancel in a group, which field of which resource decides each,
and what would turn a no into a yes. USER and GROUP are each a name, namespace/name, or an MCPTT ID.

It reads the resources from the cluster, and no Secret, or with --from from files. The answer goes by configuration:
a radio must also be registered and, for ordinary calls, affiliated.

The exit status is 2 if the user is not a member or is shut out; with --can, if they lack one of those rights.`,
		Example: `  kubectl mcptt why -n ems medic-1 north
  kubectl mcptt why fire/engine-4 ems/north --can talk
  kubectl mcptt why ems/dispatch-1 ems/north --can cancel --from clusters/prod`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name a user and a group: kubectl mcptt why USER GROUP")
			}
			return nil
		},
	}
	flags, format := kit.BindCluster(cmd), kit.BindOutput(cmd)
	cmd.ValidArgsFunction = flags.Completes("MCPTTUser", "MCPTTGroup")
	cmd.Flags().StringArrayVar(&from, "from", nil, "read this `directory` or file, as validate does, and no cluster; may be repeated")
	cmd.Flags().StringSliceVar(&can, "can", nil, "exit with 2 unless the user has these `rights`: "+strings.Join(names, ", ")+" (the three before it)")
	_ = cmd.RegisterFlagCompletionFunc("can", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var wanted []rights.Right
		for _, name := range can {
			switch {
			case name == cancelAll:
				wanted = append(wanted, rights.CancelAlert, rights.CancelEmergency, rights.CancelPeril)
			case slices.Contains(names, name):
				wanted = append(wanted, rights.Right(name))
			default:
				return fmt.Errorf("--can %q: want one of %s", name, strings.Join(names, ", "))
			}
		}
		known, err := load(cmd, flags, from, args)
		if err != nil {
			return err
		}
		r, err := known.explain(args[0], args[1])
		if err != nil {
			return err
		}
		if err := kit.Print(cmd.OutOrStdout(), *format, r, func() { r.print(cmd.OutOrStdout()) }); err != nil {
			return err
		}
		return r.verdict(wanted)
	}
	return cmd
}

func load(cmd *cobra.Command, flags *kit.Flags, from, args []string) (*knowledge, error) {
	progress := kit.NewProgress(cmd)
	defer progress.Done()
	if len(from) > 0 {
		return readFiles(cmd, from, progress)
	}
	cluster, err := flags.Connect()
	if err != nil {
		return nil, fmt.Errorf("%w; or read files, with --from DIR", err)
	}
	return readCluster(cmd.Context(), cluster, args, progress)
}
