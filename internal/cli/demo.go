package cli

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/demo"
)

func newDemoCommand() *cobra.Command {
	var options demo.Options
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Start a system on this machine, and play an incident on it",
		Long: `Start the whole system on loopback, play an incident with five radios and kubectl, and print what is observed.

It needs kube-apiserver and kubectl, and looks for them beside mcptt, in KUBEBUILDER_ASSETS and on PATH before it
downloads them. It leaves your kubeconfig and your clusters alone, unless --sip is given.`,
		Example: `  mcptt demo
  mcptt demo --keep`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Executable, err = os.Executable(); err != nil {
				return err
			}
			// A reader that leaves early, as head does, must not keep us from cleaning up.
			signal.Ignore(syscall.SIGPIPE)
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
			defer stop()
			return demo.Play(ctx, options, cmd.OutOrStdout())
		},
	}
	cmd.Flags().BoolVar(&options.Keep, "keep", false, "leave the system running afterwards, to try by hand, until Ctrl-C")
	cmd.Flags().StringSliceVar(&options.SIP, "sip", nil,
		"play on kubectl's cluster instead, and leave the samples there, with the radios at these two `addresses`")
	cmd.MarkFlagsMutuallyExclusive("keep", "sip")
	return cmd
}
