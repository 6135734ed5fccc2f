package cli

import (
	"cmp"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/radio/console"
)

func newRadioCommand() *cobra.Command {
	var opts console.Options
	cmd := &cobra.Command{
		Use:   "radio --id sip:USER@DOMAIN [flags]",
		Short: "Be a radio: call, talk, listen and alert",
		Long: `Be a radio, and print a line for everything that it observes.

On a terminal it takes keys; ? lists them. Given any of --alert, --call, --emergency, --talk, --listen and --cancel,
it takes those steps in that order and exits: with 2 if the server does not answer, 3 if it refuses the login,
4 if it refuses a request, and 5 if the floor is denied or lost.`,
		Example: `  export MCPTT_PASSWORD=...
  mcptt radio --id sip:medic-1@ems.mcptt.internal --group north
  mcptt radio --id sip:medic-1@ems.mcptt.internal --group north --talk builtin
  mcptt radio --id sip:medic-1@ems.mcptt.internal --group north --alert --location 48.858,2.2945`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			opts.Radio.Password = cmp.Or(opts.Radio.Password, os.Getenv("MCPTT_PASSWORD"))
			return console.Run(cmd.Context(), opts, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.Radio.Server, "server", "127.0.0.1:5060", "SIP `address` of a dataplane")
	flags.BoolVar(&opts.Radio.TCP, "tcp", false, "use TCP for SIP instead of UDP")
	flags.StringVar(&opts.Radio.ID, "id", "", "the user's MCPTT `ID`, as in the MCPTTUser's status")
	flags.StringVar(&opts.Radio.Password, "password", "", "the user's `password`, which others on this machine can see (default: $MCPTT_PASSWORD)")
	flags.StringVar(&opts.Radio.ClientID, "client-id", "", "`URN` of this device (default: a new one)")
	flags.StringSliceVar(&opts.Groups, "group", nil, "`groups` to affiliate to, by ID or by name in the user's domain; the first is selected")
	flags.StringVar(&opts.Location, "location", "", "`LAT,LON` in degrees, sent with alerts and emergency calls")
	flags.Uint8Var(&opts.Priority, "priority", 0, "highest floor `priority` to ask for in the radio's own calls (default: the user's)")
	flags.StringVar(&opts.Clip, "clip", console.Builtin, "AMR-WB `file` that the space bar sends")
	flags.StringVar(&opts.Record, "record", "", "write what is heard to this AMR-WB `file`")
	flags.DurationVar(&opts.Timeout, "timeout", 30*time.Second, "longest wait for an answer, or in the floor's queue")

	flags.BoolVar(&opts.Alert, "alert", false, "raise an emergency alert")
	flags.BoolVar(&opts.Call, "call", false, "call the group")
	flags.BoolVar(&opts.Emergency, "emergency", false, "make an emergency call to the group")
	flags.StringVar(&opts.Talk, "talk", "", "call the group and send this AMR-WB `file`, or \""+console.Builtin+"\" for a tune")
	flags.DurationVar(&opts.Listen, "listen", 0, "stay on the air for this long")
	flags.StringVar(&opts.Cancel, "cancel", "", "cancel `what`: the user's alert, the group's emergency, or both")
	flags.Lookup("cancel").NoOptDefVal = "both"
	flags.StringVar(&opts.AlertOf, "alert-of", "", "with --cancel: the `user` whose alert it is, if not this one")
	cobra.CheckErr(cmd.MarkFlagRequired("id"))
	return cmd
}
