package toolbox

import (
	"cmp"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/radio/console"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

const (
	cancelBoth = "both"
	// radioTimeout outlasts the minute for which the server lets a private call ring, so that its own answer is the one shown.
	radioTimeout = 75 * time.Second
)

func newRadioCommand() *cobra.Command {
	var opts console.Options
	cmd := &cobra.Command{
		Use:   "radio --id sip:USER@DOMAIN [flags]",
		Short: "Be a radio: call, talk, listen and alert",
		Long: `Be a radio, and print a line for everything that it observes.

On a terminal it takes keys; ? lists them. Given any of --alert, --person-down, --report, --call, --emergency, --peril,
--talk, --listen and --cancel, it takes those steps in that order and exits: with 2 if the server does not answer,
3 if it refuses the login, 4 if it refuses a request, and 5 if the floor is denied or lost.`,
		Example: `  export MCPTT_PASSWORD=...
  mcptt radio --id sip:medic-1@ems.mcptt.internal --group north
  mcptt radio --id sip:medic-1@ems.mcptt.internal --group north --talk builtin
  mcptt radio --id sip:medic-1@ems.mcptt.internal --group north --alert --location 48.858,2.2945
  mcptt radio --id sip:medic-1@ems.mcptt.internal --to dispatch-1 --talk builtin`,
		Args: func(cmd *cobra.Command, args []string) error {
			// A flag whose value is optional takes it only after "=", and leaves it here otherwise.
			if len(args) == 1 && opts.Cancel == cancelBoth {
				opts.Cancel, args = args[0], nil
			}
			return cobra.NoArgs(cmd, args)
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			opts.Radio.Password = cmp.Or(opts.Radio.Password, os.Getenv("MCPTT_PASSWORD"))
			opts.Radio.Token = tokenSource(cmd)
			return console.Run(cmd.Context(), opts, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	bindRadioFlags(cmd, &opts)
	bindTokenFlag(cmd)
	bindStepFlags(cmd, &opts)
	bindDocumentFlags(cmd, &opts)
	bindGroupCallFlags(cmd, &opts)
	bindRegroupFlags(cmd, &opts.Regroups)
	cobra.CheckErr(cmd.MarkFlagRequired("id"))
	return cmd
}

func bindRadioFlags(cmd *cobra.Command, opts *console.Options) {
	flags := cmd.Flags()
	flags.StringVar(&opts.Radio.Server, "server", "127.0.0.1:5060", "SIP `address` of a dataplane, or of what stands in front of them")
	flags.BoolVar(&opts.Radio.TCP, "tcp", false, "use TCP for SIP instead of UDP")
	flags.BoolVar(&opts.TLS, "tls", false, "use TLS for SIP; --server is then the address for TLS")
	flags.StringVar(&opts.CA, "ca", "", "with --tls: PEM `file` of the authorities to trust (default: the system's)")
	flags.StringVar((*string)(&opts.Radio.SRTP), "srtp", "", "with --tls: encrypt speech and floor control; the `mode` is optional or required")
	flags.Func("srtp-suite", "with --srtp: a `suite` to use, given once or twice (default: AEAD_AES_128_GCM, AES_CM_128_HMAC_SHA1_80)", func(suite string) error {
		opts.Radio.Suites = append(opts.Radio.Suites, sdes.Suite(suite))
		return nil
	})
	flags.DurationVar(&opts.Radio.KeepAlive, "keep-alive", 0, "`time` between keep-alives to the server (default 20s)")
	flags.StringVar(&opts.Radio.ID, "id", "", "the user's MCPTT `ID`, as in the MCPTTUser's status")
	flags.StringVar(&opts.Radio.Password, "password", "", "the user's `password`, which others on this machine can see (default: $MCPTT_PASSWORD)")
	flags.StringVar(&opts.Radio.ClientID, "client-id", "", "`URN` of this device (default: a new one)")
	flags.StringSliceVar(&opts.Groups, "group", nil, "`groups` to affiliate to, by ID, name or namespace/name; the first is selected")
	flags.StringVar(&opts.To, "to", "", "the `user` to call privately or alert, in place of the group")
	flags.BoolVar(&opts.Private, "private", false, "with --emergency and no --to: call the user that the administrator has set")
	flags.BoolVar(&opts.Duplex, "duplex", false, "make private calls without floor control")
	flags.StringVar(&opts.Commence, "commence", "", "`how` private calls are to be answered: auto, manual or forced (default: as the callee likes)")
	flags.StringVar(&opts.Answer, "answer", "auto", "`how` this radio answers: auto, or manual with the y key")
	flags.IntVar(&opts.Radius, "radius", 0, "have alerts reach users within this many `metres` too (default: the policy's)")
	flags.StringVar(&opts.Location, "location", "", "`LAT,LON` in degrees, sent with alerts and emergency calls, and reported as the server asks")
	flags.Uint8Var(&opts.Priority, "priority", 0, "highest floor `priority` to ask for in the radio's own calls (default: the user's)")
	flags.StringVar(&opts.Clip, "clip", console.Builtin, "AMR-WB `file` that the space bar sends")
	flags.StringVar(&opts.Record, "record", "", "write what is heard to this AMR-WB `file`")
	flags.StringVar(&opts.Bearers.At, "multicast", "", "receive multicast bearers at this loopback `address`, which stands for their gateway")
	flags.IntSliceVar(&opts.Bearers.ServiceAreas, "service-area", nil, "with --multicast: the service `areas` that the radio is in (default: all)")
	flags.DurationVar(&opts.Timeout, "timeout", radioTimeout, "longest wait for an answer, or in the floor's queue")
}

func bindStepFlags(cmd *cobra.Command, opts *console.Options) {
	flags := cmd.Flags()
	flags.BoolVar(&opts.Alert, "alert", false, "raise an emergency alert")
	flags.BoolVar(&opts.PersonDown, "person-down", false, "raise an emergency alert as a sensor would")
	flags.BoolVar(&opts.Unregistered, "unregistered", false, "send the alert without registering, where the policy has allowUnauthenticated")
	flags.BoolVar(&opts.Report, "report", false, "report the --location")
	flags.BoolVar(&opts.Call, "call", false, "call the group or the user")
	flags.BoolVar(&opts.Emergency, "emergency", false, "make an emergency call")
	flags.BoolVar(&opts.Peril, "peril", false, "make an imminent peril call to the group")
	flags.StringVar(&opts.Talk, "talk", "", "call and send this AMR-WB `file`, or \""+console.Builtin+"\" for a tune")
	flags.DurationVar(&opts.Listen, "listen", 0, "stay on the air for this long")
	flags.StringVar(&opts.Cancel, "cancel", "", "cancel `what`: alert, emergency, both of these, or peril")
	flags.Lookup("cancel").NoOptDefVal = cancelBoth
	flags.StringVar(&opts.AlertOf, "alert-of", "", "with --cancel: the `user` whose alert it is, if not this one")
}

func bindGroupCallFlags(cmd *cobra.Command, opts *console.Options) {
	flags := cmd.Flags()
	flags.StringSliceVar(&opts.BroadcastTo, "broadcast", nil, "make --talk, or the b key, a broadcast to these `groups`")
	flags.StringVar(&opts.Area, "area", "", "make --talk, or the b key, a system call to this `area`: LAT,LON,METRES or LAT,LON/LAT,LON/LAT,LON/...")
	flags.BoolVar(&opts.Acknowledged, "acknowledged", false, "have group calls wait until the members have answered")
	flags.BoolVar(&opts.Participants, "participants", false, "with a call: show who is in it, and each change")
	flags.StringVar(&opts.Dispatch.User, "for-user", "", "as a dispatcher, show this `user`'s affiliations")
	flags.StringSliceVar(&opts.Dispatch.Join, "join", nil, "with --for-user: affiliate them to these `groups`")
	flags.StringSliceVar(&opts.Dispatch.Leave, "leave", nil, "with --for-user: take them out of these `groups`")
	flags.BoolVar(&opts.Dispatch.Ask, "ask", false, "with --join or --leave: leave the change to the user's radios")
}
