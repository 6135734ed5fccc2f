package suspend

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/radios"
)

// resumed is what `resume` did.
type resumed struct {
	Lifted    []entry `json:"lifted"`
	Remaining []entry `json:"remaining"`
}

// ResumeCommand is `resume`.
func ResumeCommand() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "resume USER [--device CLIENT_ID]",
		Short: "Lift the suspension of a user or a radio",
		Long: `Lift a suspension, and wait until every pod lets the radios register again. Without --device it lifts the
suspension of the whole user, and leaves those of single radios.

Exit status: 0 lifted, or not suspended; 1 could not; 2 only single radios are suspended; 3 not yet known to be lifted.`,
		Example: `  kubectl mcptt resume -n ems medic-2
  kubectl mcptt resume -n ems medic-2 --device 5f1c9a`,
		Args: cobra.ExactArgs(1),
	}
	flags := kit.BindCluster(cmd).Urgent()
	o.format = kit.BindOutput(cmd)
	cmd.Flags().StringVar(&o.device, "device", "", "the suspended radio's `client-id`, or a part of it that no other has")
	cmd.Flags().DurationVar(&o.timeout, "timeout", defaultTimeout, "how long to wait for the pods")
	cmd.ValidArgsFunction = flags.Completes("MCPTTUser")
	radios.CompleteDevice(cmd, flags, suspendedRadios)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cluster, err := flags.Connect()
		if err != nil {
			return err
		}
		return o.resume(cmd, cluster, cluster.Key(args[0]))
	}
	return cmd
}

func (o options) resume(cmd *cobra.Command, cluster *kit.Cluster, key client.ObjectKey) error {
	ctx := cmd.Context()
	user, missing := radios.User(ctx, cluster, key)
	if missing != nil && !errors.Is(missing, radios.ErrNoSuchUser) {
		return missing
	}
	suspensions, err := suspensionsOf(ctx, cluster, key)
	if err != nil {
		return err
	} else if len(suspensions) == 0 && missing != nil {
		return missing
	}
	clientID, err := o.toResume(cmd, suspensions)
	if err != nil {
		return err
	}
	result := resumed{Lifted: []entry{}, Remaining: []entry{}}
	for _, s := range suspensions {
		e := entryOf(&s)
		if !directory.SameClient(e.ClientID, clientID) {
			result.Remaining = append(result.Remaining, e)
			continue
		}
		if err := client.IgnoreNotFound(cluster.Delete(ctx, &s)); kit.MayHaveHappened(err) {
			return kit.Unsure.With(fmt.Errorf("the suspension may or may not be lifted, so run this again: %w", err))
		} else if err != nil {
			return err
		}
		e.InForce = false
		result.Lifted = append(result.Lifted, e)
	}
	if err := radios.Await(ctx, o.timeout, func(ctx context.Context) error { return lifted(ctx, cluster, key, clientID) }); err != nil {
		return kit.Unsure.With(fmt.Errorf("the suspension is deleted, but %s may still be shut out: %w", radios.Name(key, clientID), err))
	}
	return kit.Print(cmd.OutOrStdout(), *o.format, result, func() { result.print(cmd.OutOrStdout(), key, clientID, user.Spec.Disabled) })
}

// toResume gives the radio's client ID, or none for the whole user.
func (o options) toResume(cmd *cobra.Command, suspensions []v1alpha1.MCPTTSuspension) (string, error) {
	var ids []string
	for _, s := range suspensions {
		ids = append(ids, string(s.Spec.ClientID))
	}
	slices.Sort(ids)
	whole := slices.Contains(ids, "")
	ids = slices.DeleteFunc(slices.Compact(ids), func(id string) bool { return id == "" })
	switch {
	case cmd.Flags().Changed("device"):
		return radios.Pick(o.device, ids)
	case !whole && len(ids) > 0:
		_, choose := radios.Pick("", ids)
		return "", kit.No.With(fmt.Errorf("only single radios are suspended, and %w", choose))
	}
	return "", nil
}

// lifted goes by the user's status, which changes only once every pod has applied the change.
func lifted(ctx context.Context, cluster *kit.Cluster, key client.ObjectKey, clientID string) error {
	user, err := radios.User(ctx, cluster, key)
	switch {
	case errors.Is(err, radios.ErrNoSuchUser):
		return nil
	case slices.ContainsFunc(user.Status.Suspensions, func(s v1alpha1.Suspension) bool { return directory.SameClient(s.ClientID, clientID) }):
		return errors.New("the pods have not confirmed it; `kubectl mcptt status` says whether the operator and the store run")
	}
	return err
}

func (r resumed) print(out io.Writer, key client.ObjectKey, clientID string, disabled bool) {
	paint := kit.PainterFor(out)
	if len(r.Lifted) == 0 {
		fmt.Fprintln(out, radios.Name(key, clientID), "is not suspended.")
	} else {
		fmt.Fprintln(out, paint.Paint(kit.Bold, "Resumed: the suspension of "+radios.Name(key, clientID)+" is lifted at every pod."), "Radios have to register again.")
	}
	for _, e := range r.Remaining {
		fmt.Fprintln(out, paint.Paint(kit.Yellow, "Still suspended: "+radios.Name(key, e.ClientID)))
	}
	if disabled {
		fmt.Fprintln(out, paint.Paint(kit.Yellow, "The user is still shut out by disabled: true in their MCPTTUser."))
	}
}
