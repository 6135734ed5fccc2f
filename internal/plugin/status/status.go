// Package status is `kubectl mcptt status`: the board, once or live.
package status

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// fewGroups are the rows of a printed board, so that they do not push its emergencies off the screen.
const fewGroups = 15

type options struct {
	cluster                    *kit.Flags
	format                     *kit.Format
	watch, exitCode, allGroups bool
}

// Command is `status`.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "status [GROUP]",
		Short: "Show who is in emergency, the calls, and the service's health",
		Long: `Show who is in emergency, since when and where, whose radios have not acknowledged,
the calls, and the health of the service. Emergencies come first.

The exit status is 3 if the board may be out of date, because the operator or the
store is down or no dataplane is live. An emergency exits 0, or 2 with --exit-code.`,
		Example: `  kubectl mcptt status -A
  kubectl mcptt status ems/north
  kubectl mcptt status -A --watch
  kubectl mcptt status -n ems -o json --exit-code`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			err := o.run(cmd, args)
			if board.IsForbidden(err) {
				err = fmt.Errorf("%w\nGive -n with a namespace in which you have a role, such as mcptt-viewer", err)
			}
			return err
		},
	}
	o.cluster, o.format = kit.BindCluster(cmd).WithAllNamespaces(cmd), kit.BindOutput(cmd)
	cmd.ValidArgsFunction = o.cluster.Completes("MCPTTGroup")
	cmd.Flags().BoolVarP(&o.watch, "watch", "w", false, "keep a live board on the terminal; elsewhere, print the board at each change")
	cmd.Flags().BoolVar(&o.exitCode, "exit-code", false, "exit 2 if an emergency or an alert stands")
	cmd.Flags().BoolVar(&o.allGroups, "all-groups", false, fmt.Sprintf("print every group, and not only the first %d", fewGroups))
	cmd.MarkFlagsMutuallyExclusive("watch", "exit-code")
	return cmd
}

func (o *options) run(cmd *cobra.Command, args []string) error {
	source, err := o.open(args)
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	look := look{paint: kit.PainterFor(out), everyGroup: o.allGroups}
	if o.watch {
		if terminal, ok := out.(*os.File); ok && *o.format == kit.Text && kit.IsTerminal(out) && os.Getenv("TERM") != "dumb" {
			return watchOnScreen(cmd.Context(), source, cmd.InOrStdin(), terminal, look)
		}
		return source.Follow(cmd.Context(), (&stream{out: out, format: *o.format, look: look}).show)
	}
	b, err := source.ReadWithPositions(cmd.Context())
	if err == nil {
		err = missingGroup(b)
	}
	if err != nil {
		return err
	}
	if err := kit.Print(out, *o.format, b, func() { fmt.Fprint(out, look.text(b)) }); err != nil {
		return err
	}
	return o.verdict(b)
}

func (o *options) open(args []string) (*board.Source, error) {
	cluster, err := o.cluster.Connect()
	switch {
	case err != nil:
		return nil, err
	case len(args) == 0:
		return board.Open(cluster, string(cluster.Scope()), "")
	case cluster.All && !strings.Contains(args[0], "/"):
		return nil, errors.New("-A cannot find a group by its name alone: give NAMESPACE/GROUP")
	}
	key := cluster.Key(args[0])
	if key.Name == "" {
		return nil, fmt.Errorf("%q names no group: give NAME or NAMESPACE/NAME", args[0])
	}
	return board.Open(cluster, key.Namespace, key.Name)
}

// missingGroup is nil for one that is gone while something stands in it.
func missingGroup(b *board.Board) error {
	if b.Group == "" || len(b.Groups)+len(b.Incidents) > 0 {
		return nil
	}
	return fmt.Errorf("there is no group %s in the namespace %s: see `kubectl mcptt status -A`", b.Short(b.Group), b.Namespace)
}

// verdict repeats a warning on the standard error, which is seen when the board goes into a pipe.
func (o *options) verdict(b *board.Board) error {
	switch {
	case b.Stale:
		return kit.Unsure.With(errors.New("status may be stale: " + kit.Printable(b.Sentence(b.Warnings[0]))))
	case o.exitCode && len(b.Incidents) > 0:
		return kit.No.With(errors.New("an emergency or an alert stands"))
	}
	return nil
}
