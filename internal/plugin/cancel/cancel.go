// Package cancel is `kubectl mcptt cancel`: it ends what status shows, by EmergencyCancellations.
package cancel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// maxReason is the schema's bound.
const maxReason = 1024

type options struct {
	cluster     *kit.Flags
	format      *kit.Format
	user, to    string
	only, ids   []string
	reason      string
	yes, dryRun bool
	timeout     time.Duration
}

// Command is `cancel`.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "cancel [GROUP | USER]",
		Short: "End the alerts and the emergency of a group or a user",
		Long: `End what stands in a group, or what a user has raised anywhere. It shows what it will
end, asks, waits for the outcome, and says which radios still need a local reset.

By default it ends everything: alerts, the emergency or imminent peril, and the emergency
state of the users who raised them. Another user's press after the list was made stands.

The exit status is 2 if you decline or a part was not ended, and 3 if the outcome is not known.`,
		Example: `  kubectl mcptt cancel ems/north --reason "The scene is safe"
  kubectl mcptt cancel ems/north --from medic-2 --only alert --reason "Pressed by accident"
  kubectl mcptt cancel ems/north --only emergency --dry-run
  kubectl mcptt cancel ems/medic-1 --reason "Back at the station" --yes`,
		Args: cobra.MaximumNArgs(1),
		RunE: o.run,
	}
	o.cluster, o.format = kit.BindCluster(cmd).Urgent(), kit.BindOutput(cmd)
	flags, words := cmd.Flags(), slices.Sorted(maps.Keys(kinds))
	// kubectl's --user, which picks credentials from the kubeconfig, has that name already.
	flags.StringVar(&o.user, "from", "", "end only what this `user` raised; without a group, wherever they raised it")
	flags.StringVar(&o.to, "to", "", "end only what was raised to this `user`, outside any group")
	flags.StringSliceVar(&o.only, "only", nil, "end only these `kinds`: "+strings.Join(words, ", "))
	flags.StringSliceVar(&o.ids, "id", nil, "end only the entries with these `ids`")
	flags.StringVar(&o.reason, "reason", "cancelled with kubectl mcptt", "why, for whoever reads the cancellation or the audit log")
	flags.BoolVarP(&o.yes, "yes", "y", false, "do not ask")
	flags.BoolVar(&o.dryRun, "dry-run", false, "show what would end and check that you may, but end nothing")
	flags.DurationVar(&o.timeout, "timeout", 30*time.Second, "how long to wait for the outcome")
	cmd.ValidArgsFunction = o.cluster.Completes("MCPTTGroup")
	// These fail only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("from", o.cluster.CompletesFlag("MCPTTUser"))
	_ = cmd.RegisterFlagCompletionFunc("to", o.cluster.CompletesFlag("MCPTTUser"))
	_ = cmd.RegisterFlagCompletionFunc("only", cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// check refuses an empty value, which is a script's unset variable and would widen the cancel.
func (o *options) check(cmd *cobra.Command, args []string) error {
	for name, empty := range map[string]bool{"from": o.user == "", "to": o.to == "", "only": len(o.only) == 0, "id": len(o.ids) == 0} {
		if empty && cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s is empty: give it a value, or leave it out", name)
		}
	}
	switch {
	case len(args) == 0 && o.user+o.to == "":
		return errors.New("name a group or a user: `kubectl mcptt status` shows what stands")
	case len(args) > 0 && o.to != "":
		return errors.New("--to is for what was raised outside any group: leave out the group")
	case strings.TrimSpace(o.reason) == "" || utf8.RuneCountInString(o.reason) > maxReason:
		return fmt.Errorf("--reason must have from 1 to %d characters", maxReason)
	case o.timeout <= 0:
		return errors.New("--timeout must be above 0")
	}
	return nil
}

func (o *options) run(cmd *cobra.Command, args []string) error {
	if err := o.check(cmd, args); err != nil {
		return err
	}
	cluster, err := o.cluster.Connect()
	if err != nil && cmd.Flags().Changed("user") {
		return fmt.Errorf("%w: --user is kubectl's, and --from names a radio's user", err)
	} else if err != nil {
		return err
	}
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	job, err := o.prepare(ctx, cluster, args)
	if board.IsForbidden(err) {
		return fmt.Errorf("%w\nName a group as NAMESPACE/GROUP. What an outsider raised in it ends with --from NAMESPACE/USER beside that", err)
	} else if err != nil {
		return err
	}
	talk := out
	if *o.format != kit.Text {
		talk = cmd.ErrOrStderr()
	}
	job.preview(talk)
	result := &Result{DryRun: o.dryRun, Entries: job.chosen, Warnings: job.board.Warnings, Remaining: job.spared}
	switch {
	case len(job.chosen) == 0 && job.board.Stale:
		err = kit.Unsure.With(errors.New("status may be stale, so something may stand that it does not show"))
	case len(job.chosen) > 0:
		err = o.carryOut(cmd, job, result, talk)
	}
	if err != nil && len(result.Cancellations) == 0 {
		return err
	}
	return errors.Join(kit.Print(out, *o.format, result, func() { job.report(out, result) }), err)
}

func (o *options) carryOut(cmd *cobra.Command, job *job, result *Result, talk io.Writer) error {
	ctx := cmd.Context()
	// Nobody is asked to confirm what they then may not do.
	if err := job.rehearse(ctx, o.reason); err != nil || o.dryRun {
		return err
	}
	if !o.yes {
		fmt.Fprintln(talk)
		if err := kit.Confirm(cmd, "Go ahead?"); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, o.timeout)
	defer cancel()
	if err := job.execute(ctx, result, kit.NewProgress(cmd)); err != nil {
		return err
	}
	switch {
	case len(result.Unknown) > 0:
		return kit.No.With(errors.New("the operator left alone " + strings.Join(result.Unknown, ", ") + ": cancel in the group where each was raised"))
	case job.unlisted > 0:
		return kit.No.With(fmt.Errorf("status had no room for %d more: run this again", job.unlisted))
	}
	return nil
}
