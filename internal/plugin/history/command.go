// Package history is `kubectl mcptt history`: the record of emergencies, as a table or for a program.
package history

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/ask"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

const formatCSV, formatGeoJSON kit.Format = "csv", "geojson"

// result is what the command prints.
type result struct {
	// RetainedSince is the time before which entries may have been pruned.
	RetainedSince time.Time `json:"retainedSince,omitzero"`
	// Unread are the namespaces that gave no answer.
	Unread []unread       `json:"unread,omitempty"`
	Items  []record.Entry `json:"items"`
}

type unread struct {
	Namespace string `json:"namespace"`
	Error     string `json:"error"`
}

type options struct {
	choice
	cluster    *kit.Flags
	format     *kit.Format
	recipients bool
	timeout    time.Duration
}

// Command is `history`.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "history [GROUP]",
		Short: "Show the record of emergencies",
		Long: `Show the record of emergencies, oldest first: raises, deliveries, escalations, cancels, denials, pre-emptions and
calls, with exact positions. A namespace sees what happened in its groups, and what its users did in others'.

It takes the rights to create, get and delete mcpttqueries in the namespace, and a running operator and store.
The exit status is 0, 1 if the record could not be read, or 3 if with -A only some namespaces could.`,
		Example: `  kubectl mcptt history -n ems --since 2h
  kubectl mcptt history north -n ems --event raised,cancelled
  kubectl mcptt history -n ems --user medic-1 --since 2026-03-01 --until 2026-03-02 --recipients
  kubectl mcptt history -A --since 7d -o csv > week.csv
  kubectl mcptt history -n ems --event raised -o geojson > alerts.geojson`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 && o.group != "" {
				return errors.New("give the group once: as an argument, or with --group")
			}
			o.group = cmp.Or(o.group, strings.Join(args, ""))
			return o.run(cmd)
		},
	}
	o.cluster, o.format = kit.BindCluster(cmd).WithAllNamespaces(cmd), kit.BindOutput(cmd, string(formatCSV), string(formatGeoJSON))
	flags := cmd.Flags()
	flags.StringVar(&o.group, "group", "", "only what happened in this `group`: name, or namespace/name")
	// kubectl's --user, for an entry of the kubeconfig, gives way to what everybody means by it here.
	var ours pflag.FlagSet
	ours.StringVar(&o.user, "user", "", "only what this `user` did or was sent: name, or namespace/name")
	*flags.Lookup("user") = *ours.Lookup("user")
	flags.StringSliceVar(&o.events, "event", nil, "only these `events`: "+strings.Join(eventNames(), ", "))
	flags.StringVar(&o.since, "since", "", "from this `time`: an age such as 2h or 7d, or a date such as 2026-03-01T14:30 (default: all that is kept)")
	flags.StringVar(&o.until, "until", "", "up to this `time`, which is left out")
	flags.BoolVar(&o.recipients, "recipients", false, "give each radio that was told a row of the table")
	flags.DurationVar(&o.timeout, "timeout", ask.Patience, "how long to wait for each of the operator's answers")
	cmd.ValidArgsFunction = o.cluster.Completes("MCPTTGroup")
	// These fail only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("group", o.cluster.CompletesFlag("MCPTTGroup"))
	_ = cmd.RegisterFlagCompletionFunc("user", o.cluster.CompletesFlag("MCPTTUser"))
	_ = cmd.RegisterFlagCompletionFunc("event", cobra.FixedCompletions(eventNames(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (o *options) run(cmd *cobra.Command) error {
	terms, err := o.terms(time.Now())
	if err != nil {
		return err
	}
	if o.timeout <= 0 {
		return errors.New("--timeout must be more than 0, such as 20s")
	}
	cluster, err := o.cluster.Connect()
	if err != nil {
		return err
	}
	if home := o.home(); home != "" && !cmd.Flags().Changed("namespace") {
		cluster.Namespace = home
	}
	found, err := gather(cmd.Context(), cluster, terms, o.timeout, kit.NewProgress(cmd))
	if err != nil {
		return err
	}
	if err := o.print(cmd.OutOrStdout(), cluster, found); err != nil {
		return err
	}
	var notes []string
	if len(found.Items) == 0 {
		notes = whyNothing(cmd.Context(), cluster, terms)
	}
	if (terms.Since != nil && terms.Since.Time.Before(found.RetainedSince)) || (terms.Until != nil && terms.Until.Time.Before(found.RetainedSince)) {
		notes = append(notes, "Warning: the record is kept only from "+found.RetainedSince.Local().Format(time.DateTime+" MST")+", and what is older may be gone.")
	}
	for _, u := range found.Unread {
		notes = append(notes, "Warning: "+u.Error)
	}
	for _, note := range notes {
		fmt.Fprintln(cmd.ErrOrStderr(), kit.Printable(note))
	}
	if len(found.Unread) > 0 {
		return kit.Unsure.With(errors.New("not every namespace could be read"))
	}
	return nil
}

func (o *options) print(out io.Writer, cluster *kit.Cluster, found result) error {
	switch *o.format {
	case formatCSV:
		return writeCSV(out, found.Items)
	case kit.YAML:
		return writeYAML(out, found)
	case formatGeoJSON:
		return kit.Print(out, kit.JSON, featuresOf(found.Items), nil)
	}
	return kit.Print(out, *o.format, found, func() {
		table{paint: kit.PainterFor(out), home: string(cluster.Scope()), zone: time.Local, recipients: o.recipients}.write(out, found.Items)
	})
}
