// Package drill is `kubectl mcptt drill`.
package drill

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/radios"
)

// The bounds of --for are those of the schema.
const minLength, maxLength = time.Second, 30 * time.Minute

type options struct {
	length, timeout time.Duration
	device          string
	presses         int
	noWait, end     bool
}

// result is what -o prints.
type result struct {
	Namespace      string `json:"namespace"`
	User           string `json:"user"`
	v1alpha1.Drill `json:",inline"`
	// Running says that the button may still call no help.
	Running bool                  `json:"running"`
	Presses []v1alpha1.DrillPress `json:"presses"`
}

// session is one run of the command.
type session struct {
	options
	cluster *kit.Cluster
	user    client.ObjectKey
	// out is for people: beside -o it is the standard error.
	out   io.Writer
	paint kit.Painter

	drill    v1alpha1.EmergencyDrill
	deadline time.Time // by this machine's clock, which may differ from the cluster's
	result   result
}

// Command is `drill`.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "drill USER [--for 5m]",
		Short: "Test a user's emergency button without paging anybody",
		Long: `Test a user's emergency button. While the drill lasts their presses are recorded as tests, page nobody and
pre-empt nothing. The command waits until that holds at every pod, and then shows each press as it arrives.

DURING A DRILL THAT BUTTON CALLS NO HELP, though the radio shows its usual receipt. Stay in touch with the user, and
keep the drill short. A person-down alarm is always real. Ctrl-C ends the drill, and so does --end from anywhere.

Exit status: 0 a press came; 1 could not; 2 too few came, or the user has a real emergency; 3 the outcome is unknown.`,
		Example: `  kubectl mcptt drill -n ems medic-1 --for 5m
  kubectl mcptt drill -n ems medic-1 --presses 1
  kubectl mcptt drill -n ems medic-1 --end`,
		Args: cobra.ExactArgs(1),
	}
	flags, format := kit.BindCluster(cmd).Urgent(), kit.BindOutput(cmd)
	cmd.Flags().DurationVar(&o.length, "for", 5*time.Minute, "how long the drill lasts, from 1s to 30m")
	cmd.Flags().StringVar(&o.device, "device", "", "test only the radio with this `client-id`, or a part of it; the user's others stay real")
	cmd.Flags().IntVar(&o.presses, "presses", 0, "end the drill as soon as this many have come")
	cmd.Flags().BoolVar(&o.noWait, "no-wait", false, "return once the drill is in force, and leave it running")
	cmd.Flags().BoolVar(&o.end, "end", false, "end the user's drills now")
	cmd.Flags().DurationVar(&o.timeout, "timeout", 30*time.Second, "how long to wait for the pods, at the start and at the end")
	cmd.MarkFlagsMutuallyExclusive("end", "no-wait", "presses")
	cmd.MarkFlagsMutuallyExclusive("end", "for")
	cmd.MarkFlagsMutuallyExclusive("end", "device")
	cmd.ValidArgsFunction = flags.Completes("MCPTTUser")
	radios.CompleteDevice(cmd, flags, radios.Registered)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if o.length < minLength || o.length > maxLength {
			return errors.New("--for must be from 1s to 30m: the button calls no help for that long")
		}
		if o.presses < 0 || o.presses > maxPresses {
			return fmt.Errorf("--presses must be from 1 to %d", maxPresses)
		}
		cluster, err := flags.Connect()
		if err != nil {
			return err
		}
		s := &session{options: o, cluster: cluster, user: cluster.Key(args[0]), out: cmd.OutOrStdout()}
		if *format != kit.Text {
			s.out = cmd.ErrOrStderr()
		}
		s.paint = kit.PainterFor(s.out)
		s.result = result{Namespace: s.user.Namespace, User: s.user.Name, Presses: []v1alpha1.DrillPress{}}
		if o.end {
			err = s.endAll(cmd.Context())
		} else {
			ctx, stop := untilHangUp(cmd.Context())
			defer stop()
			err = s.run(ctx, cmd.Flags().Changed("device"))
		}
		if err != nil && s.result.Name == "" {
			return err
		}
		return errors.Join(err, kit.Print(cmd.OutOrStdout(), *format, s.result, func() {}))
	}
	return cmd
}

// untilHangUp takes a terminal that is closed for Ctrl-C, and outlives a pipe that is: to die of either would leave the
// button calling no help, with nobody watching.
func untilHangUp(ctx context.Context) (context.Context, context.CancelFunc) {
	signal.Ignore(syscall.SIGPIPE)
	if signal.Ignored(syscall.SIGHUP) { // by nohup
		return context.WithCancel(ctx)
	}
	return signal.NotifyContext(ctx, syscall.SIGHUP)
}

func (s *session) say(style kit.Style, format string, args ...any) {
	fmt.Fprintln(s.out, s.paint.Paint(style, fmt.Sprintf(format, args...)))
}

func (s *session) endCommand() string {
	return "kubectl mcptt drill -n " + s.user.Namespace + " " + s.user.Name + " --end"
}

func (s *session) run(ctx context.Context, oneRadio bool) error {
	user, err := radios.User(ctx, s.cluster, s.user)
	if err != nil {
		return err
	}
	if err := s.check(user); err != nil {
		return err
	}
	if oneRadio {
		if s.result.ClientID, err = radios.Pick(s.device, radios.Registered(user)); err != nil {
			return err
		}
	}
	if err := s.start(ctx); err != nil {
		return err
	}
	s.say(kit.Alarm, "DRILL: the emergency button of %s calls NO HELP until %s.", radios.Name(s.user, s.result.ClientID), clock(s.result.Until))
	if !user.Status.Registered {
		s.say(kit.Yellow, "No radio of theirs is registered yet.")
	}
	if s.noWait {
		s.say(kit.Plain, "Have the button pressed now. To see the presses: kubectl -n %s get emergencydrill %s -o yaml", s.user.Namespace, s.drill.Name)
		s.say(kit.Plain, "To end it early: %s", s.endCommand())
		return nil
	}
	s.say(kit.Plain, "Have the button pressed now. Ctrl-C ends the drill.")
	return s.conclude(ctx, s.watch(ctx))
}

// check refuses a drill that could not show anything, or whose presses would be real.
func (s *session) check(user *v1alpha1.MCPTTUser) error {
	switch status := user.Status; {
	case status.TotalRaised > 0:
		return kit.No.With(fmt.Errorf("%s has raised a real emergency, so their presses stay real: see `kubectl mcptt status -n %s`", s.user, s.user.Namespace))
	case status.Suspended || user.Spec.Disabled:
		return kit.No.With(fmt.Errorf("%s is suspended or disabled, so their button does not work", s.user))
	case status.Drill != nil:
		return fmt.Errorf("%s is in a drill until %s already: end it with `%s`", s.user, clock(status.Drill.Until), s.endCommand())
	}
	return nil
}

// start takes the drill back if it does not come into force, or it might later, with nobody watching.
func (s *session) start(ctx context.Context) error {
	me, err := s.cluster.WhoAmI(ctx)
	if err != nil {
		return err
	}
	length := s.length.Round(time.Second)
	s.drill = v1alpha1.EmergencyDrill{
		ObjectMeta: metav1.ObjectMeta{Namespace: s.user.Namespace, GenerateName: radios.Stem(s.user.Name)},
		Spec: v1alpha1.EmergencyDrillSpec{
			User: v1alpha1.Name(s.user.Name), ClientID: v1alpha1.ClientID(s.result.ClientID), Duration: v1alpha1.Duration(length.String()), RequestedBy: me,
		},
	}
	// Ctrl-C must not cut this short, or the drill could exist with its name unknown.
	creating, cancel := context.WithTimeout(context.WithoutCancel(ctx), requestTime)
	defer cancel()
	if err := s.cluster.Create(creating, &s.drill); kit.MayHaveHappened(err) {
		return kit.Unsure.With(fmt.Errorf("THE BUTTON OF %s MAY CALL NO HELP for %s: the drill may have started. Tell them, and run `%s`: %w",
			s.user, length, s.endCommand(), err))
	} else if err != nil {
		return kit.Explain(err)
	}
	s.deadline = time.Now().Add(length)
	s.result.Name, s.result.Until, s.result.Running = s.drill.Name, metav1.NewTime(s.drill.CreationTimestamp.Add(length)), true
	pending := radios.Await(ctx, min(s.timeout, length), s.inForce)
	if pending == nil {
		return nil
	}
	return kit.Unsure.With(errors.Join(fmt.Errorf("do NOT press: the drill did not come into force, and is withdrawn: %w", pending), s.stop(ctx)))
}

// inForce waits for the user's status too, by which the drill's end can be told.
func (s *session) inForce(ctx context.Context) error {
	if err := s.cluster.Get(ctx, client.ObjectKeyFromObject(&s.drill), &s.drill); err != nil {
		return err
	}
	if err := radios.NotReady(s.drill.Status.Observed); err != nil {
		return err
	}
	user, err := radios.User(ctx, s.cluster, s.user)
	if err == nil && user.Status.Drill == nil {
		return errors.New("the user's status does not show it")
	}
	return err
}

func clock(t metav1.Time) string { return t.Local().Format("15:04:05 MST") }
