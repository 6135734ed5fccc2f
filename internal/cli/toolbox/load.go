package toolbox

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
)

// loadHangTime is short, so that a group is soon free for its next call.
const loadHangTime = 2 * time.Second

func newLoadCommand() *cobra.Command {
	p := &plan.Plan{HangTime: loadHangTime}
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Offer an installation traffic, to size it",
		Long: `Offer an installation traffic from many light radios, and report the times of TS 22.179.

Apply what "manifests" prints, and give "run" the same numbers. Near capacity real users suffer too.`,
		Example: `  export MCPTT_PASSWORD=...
  mcptt load manifests --groups 200 | kubectl create -f -
  kubectl -n mcptt-load create secret generic load --from-literal=password="$MCPTT_PASSWORD"
  mcptt load run --groups 200 --server 127.0.0.1:5060 --rate 5
  mcptt load run --groups 200 --server 127.0.0.1:5060 --find-capacity`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	flags := cmd.PersistentFlags()
	flags.StringVarP(&p.Namespace, "namespace", "n", "mcptt-load", "the `namespace` of the test's users and groups, which should hold nothing else")
	flags.IntVar(&p.Groups, "groups", 100, "`number` of groups")
	flags.IntVar(&p.Members, "members", 10, "`number` of members of each group, at least 3; a user is in one group")
	flags.IntVar(&p.Users, "users", 0, "`number` of users, if there are to be more than the groups take; the rest only register")
	cmd.AddCommand(newLoadRunCommand(p), &cobra.Command{
		Use:   "manifests",
		Short: "Print the test's namespace, users and groups",
		Long:  `Print the test's namespace, users and groups. The users take their password from the key "password" of a Secret "load", which is not printed.`,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := completePlan(p); err != nil {
				return err
			}
			return printManifests(cmd.OutOrStdout(), *p)
		},
	})
	return cmd
}

func completePlan(p *plan.Plan) error {
	const most = 10_000
	if p.Groups < 1 || p.Members < 3 || p.Groups > most || p.Members > most {
		return fmt.Errorf("there must be 1 to 10000 groups of 3 to 10000 members, not %d of %d", p.Groups, p.Members)
	}
	if seats := p.Groups * p.Members; p.Users == 0 {
		p.Users = seats
	} else if p.Users < seats {
		return fmt.Errorf("%d groups of %d take %d users, but --users is %d", p.Groups, p.Members, seats, p.Users)
	}
	return p.Check()
}

func printManifests(to io.Writer, p plan.Plan) error {
	out := bufio.NewWriter(to)
	for object := range p.Objects() {
		text, err := yaml.Marshal(object)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "---\n%s", strings.TrimSuffix(string(text), "spec: {}\nstatus: {}\n"))
	}
	return out.Flush()
}

func newLoadRunCommand(p *plan.Plan) *cobra.Command {
	run := loadRun{}
	run.model.HangTime = loadHangTime
	cmd := &cobra.Command{
		Use:   "run --server ADDRESS [flags]",
		Short: "Register the test's radios, offer traffic, and log them off",
		Long: `Register the test's radios over UDP with the password in $MCPTT_PASSWORD, offer traffic, and log them off.

Calls begin at random times, whatever the server does. A load holds if the four times of TS 22.179 are within their limits
at p99, at most 0.1% of speech is lost, and at most 1% of calls fail. The exit status is 2 if --rate does not hold.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := completePlan(p); err != nil {
				return err
			}
			run.plan, run.out, run.progress = *p, cmd.OutOrStdout(), cmd.ErrOrStderr()
			return run.run(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&run.servers, "server", nil, "SIP `addresses` of the dataplanes, or the one that they share; radios take them in turn")
	flags.StringVar(&p.Domain, "domain", "mcptt.internal", "the MCPTTSystem's `domain`")
	flags.Func("sources", "the `address` to send from, or on Linux a range with one for each radio (default: a range on loopback, else the route's address)", func(text string) (err error) {
		if ip, bad := netip.ParseAddr(text); bad == nil {
			run.sources = netip.PrefixFrom(ip, ip.BitLen())
		} else if run.sources, err = netip.ParsePrefix(text); err != nil {
			return errors.New("want an IP address, or a range such as 10.9.0.0/16")
		}
		return nil
	})
	flags.Float64Var(&run.rate, "rate", 1, "`calls` that begin each second; with --find-capacity, in the first step")
	flags.BoolVar(&run.findCapacity, "find-capacity", false, "raise the rate by half in each step until it does not hold, then narrow the gap")
	flags.DurationVar(&run.lasting, "for", 30*time.Second, "`time` of measuring, in each step")
	flags.IntVar(&run.model.Bursts, "bursts", 3, "`number` of talk bursts in a call")
	flags.DurationVar(&run.model.Burst, "burst", 3*time.Second, "`length` of a talk burst")
	flags.DurationVar(&run.model.Pause, "pause", 500*time.Millisecond, "`time` between bursts, at most 1s")
	flags.Float64Var(&run.model.LateEntries, "late-entries", 0.5, "`share` of calls that a member enters late")
	flags.DurationVar(&run.model.Reregister, "reregister", 10*time.Minute, "`time` between each radio's registrations; 0 for only when it must")
	flags.Float64Var(&run.model.Alerts, "alerts", 0, "emergency `alerts` each second; they are real, and reach webhooks and whoever those page")
	flags.StringVarP(&run.format, "output", "o", "table", "`format`: table or json")
	cobra.CheckErr(cmd.MarkFlagRequired("server"))
	return cmd
}
