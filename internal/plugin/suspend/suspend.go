// Package suspend is `kubectl mcptt suspend` and `resume`.
package suspend

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/radios"
)

const defaultTimeout = 30 * time.Second

type options struct {
	device, reason   string
	list, force, yes bool
	timeout          time.Duration
	format           *kit.Format
}

// Command is `suspend`.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "suspend USER [--device CLIENT_ID]",
		Short: "Shut out a user or a stolen radio at once",
		Long: `Shut out all of a user's radios, or one, at once and in mid-call too. Their emergency button stops working;
what they had raised stands. It creates an MCPTTSuspension, which no GitOps sync undoes, and waits until every pod
enforces it. "resume" lifts it.

A radio chooses its own client ID, so after --device change the user's password too.

Exit status: 0 in force; 1 could not; 2 declined; 3 created, but not yet known to be in force.`,
		Example: `  kubectl mcptt suspend -n ems medic-2 --reason 'radio stolen from the ambulance'
  kubectl mcptt suspend -n ems medic-2 --device 5f1c9a
  kubectl mcptt suspend --list -A`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := kit.BindCluster(cmd).Urgent().WithAllNamespaces(cmd)
	o.format = kit.BindOutput(cmd)
	cmd.Flags().StringVar(&o.device, "device", "", "only the radio with this `client-id`, or a part of it that no other has (default: all radios)")
	cmd.Flags().StringVar(&o.reason, "reason", "", "why, for the user's status and the audit log")
	cmd.Flags().BoolVar(&o.list, "list", false, "list the suspensions, of USER if one is given, and change nothing")
	cmd.Flags().BoolVar(&o.force, "force", false, "take a user who does not exist, or the whole client ID of a radio that is not registered")
	cmd.Flags().BoolVarP(&o.yes, "yes", "y", false, "do not ask, even if the user is in an emergency")
	cmd.Flags().DurationVar(&o.timeout, "timeout", defaultTimeout, "how long to wait for the pods")
	cmd.MarkFlagsMutuallyExclusive("list", "device")
	cmd.ValidArgsFunction = flags.Completes("MCPTTUser")
	radios.CompleteDevice(cmd, flags, radios.Registered)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cluster, err := flags.Connect()
		switch {
		case err != nil:
			return err
		case o.list:
			return list(cmd, cluster, args, *o.format)
		case len(args) == 0:
			return errors.New("name the user to suspend, or give --list")
		case cluster.All:
			return errors.New("-A goes with --list: name the user's namespace with -n")
		}
		return o.suspend(cmd, cluster, cluster.Key(args[0]))
	}
	return cmd
}

func (o options) suspend(cmd *cobra.Command, cluster *kit.Cluster, key client.ObjectKey) error {
	ctx := cmd.Context()
	user, clientID, err := o.target(cmd, cluster, key)
	if err != nil {
		return err
	}
	if user.Status.TotalRaised > 0 && !o.yes {
		if err := kit.Confirm(cmd, key.String()+" has raised an emergency that still stands. Cut "+radios.Name(key, clientID)+" off all the same?"); err != nil {
			return err
		}
	}
	suspension, err := o.ensure(ctx, cluster, key, clientID)
	if err != nil {
		return err
	}
	pending := radios.Await(ctx, o.timeout, func(ctx context.Context) error { return inForce(ctx, cluster, suspension) })
	err = kit.Print(cmd.OutOrStdout(), *o.format, entryOf(suspension), func() {
		if pending == nil {
			advise(cmd.OutOrStdout(), key, clientID, user)
		}
	})
	if pending != nil {
		return kit.Unsure.With(fmt.Errorf("%s may NOT be shut out yet: %w. The MCPTTSuspension %s stays, and takes effect as soon as it can",
			radios.Name(key, clientID), pending, suspension.Name))
	}
	return err
}

// target refuses names that lead nowhere, for a misspelt one would leave the stolen radio on the air.
func (o options) target(cmd *cobra.Command, cluster *kit.Cluster, key client.ObjectKey) (user *v1alpha1.MCPTTUser, clientID string, err error) {
	user, err = radios.User(cmd.Context(), cluster, key)
	switch {
	case errors.Is(err, radios.ErrNoSuchUser) && !o.force:
		return nil, "", fmt.Errorf("%w, or give --force", err)
	case err != nil && !errors.Is(err, radios.ErrNoSuchUser):
		return nil, "", err
	case !cmd.Flags().Changed("device"):
		return user, "", nil
	case o.force && o.device != "":
		return user, o.device, nil
	}
	known := slices.Concat(radios.Registered(user), suspendedRadios(user))
	slices.Sort(known)
	clientID, err = radios.Pick(o.device, slices.Compact(known))
	if errors.Is(err, radios.ErrNoSuchRadio) {
		err = fmt.Errorf("%w. If it is switched off, give its whole ID with --force, or leave out --device", err)
	}
	return user, clientID, err
}

// ensure makes no second suspension where one says the same.
func (o options) ensure(ctx context.Context, cluster *kit.Cluster, key client.ObjectKey, clientID string) (*v1alpha1.MCPTTSuspension, error) {
	existing, err := suspensionsOf(ctx, cluster, key)
	if err != nil {
		return nil, err
	}
	for _, s := range existing {
		if directory.SameClient(string(s.Spec.ClientID), clientID) && s.DeletionTimestamp == nil {
			return &s, nil
		}
	}
	me, err := cluster.WhoAmI(ctx)
	if err != nil {
		return nil, err
	}
	suspension := &v1alpha1.MCPTTSuspension{
		ObjectMeta: metav1.ObjectMeta{Namespace: key.Namespace, GenerateName: radios.Stem(key.Name)},
		Spec:       v1alpha1.MCPTTSuspensionSpec{User: v1alpha1.Name(key.Name), ClientID: v1alpha1.ClientID(clientID), Reason: o.reason, RequestedBy: me},
	}
	if err = cluster.Create(ctx, suspension); kit.MayHaveHappened(err) {
		return nil, kit.Unsure.With(fmt.Errorf("%s may or may not be suspended, so run this again: %w", radios.Name(key, clientID), err))
	}
	return suspension, kit.Explain(err)
}

// inForce waits for the user's status too, by which a `resume` that follows at once can tell that it has worked.
func inForce(ctx context.Context, cluster *kit.Cluster, s *v1alpha1.MCPTTSuspension) error {
	if err := cluster.Get(ctx, client.ObjectKeyFromObject(s), s); err != nil {
		return err
	}
	if err := radios.NotReady(s.Status); err != nil {
		return err
	}
	user, err := radios.User(ctx, cluster, client.ObjectKey{Namespace: s.Namespace, Name: string(s.Spec.User)})
	switch {
	case errors.Is(err, radios.ErrNoSuchUser):
		return nil
	case err == nil && !shows(user, s.Name) && len(user.Status.Suspensions) < maxShown:
		return errors.New("the user's status does not show it")
	}
	return err
}

// maxShown is the bound of a list in status.
const maxShown = 100

func shows(user *v1alpha1.MCPTTUser, name string) bool {
	return slices.ContainsFunc(user.Status.Suspensions, func(s v1alpha1.Suspension) bool { return s.Name == name })
}

func advise(out io.Writer, key client.ObjectKey, clientID string, user *v1alpha1.MCPTTUser) {
	paint := kit.PainterFor(out)
	fmt.Fprintln(out, paint.Paint(kit.Bold, "Suspended: "+radios.Name(key, clientID)+" is shut out at every pod."))
	undo := "kubectl mcptt resume -n " + key.Namespace + " " + key.Name
	if clientID == "" {
		fmt.Fprintln(out, "Their emergency button does not work on any radio. If one was stolen, change the password before you resume.")
	} else {
		undo += " --device " + quoted(clientID)
		fmt.Fprintln(out, "The user's other radios go on. That radio still has the password, and gets back in if it is given another client ID:")
		fmt.Fprintln(out, "change the password (kubectl mcptt credentials --help), or suspend the whole user.")
	}
	if user.Status.TotalRaised > 0 {
		fmt.Fprintln(out, paint.Paint(kit.Yellow, "What they had raised still stands: kubectl mcptt status -n "+key.Namespace))
	}
	fmt.Fprintln(out, "To undo:", kit.Printable(undo))
}
