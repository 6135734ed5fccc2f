package credentials

import (
	"errors"
	"fmt"
	"slices"

	"github.com/moby/sys/atomicwriter"
	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

type flags struct {
	cluster                             *kit.Flags
	format                              *kit.Format
	actions                             [export + 1]bool
	selector, csv                       string
	network                             network
	all, onlyDigits, force, yes, dryRun bool
}

// Command is `credentials`.
func Command() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use:   "credentials [USER...]",
		Short: "Generate, rotate and export the radios' passwords",
		Long: `Generate the passwords that users lack, into the Secrets that they refer to. Those that exist stay as they are.

A rotation has two steps, and changes no user. After --rotate, the old and the new password both work, and --csv has
the new one. --finish ends the old one, and refuses while a radio on the air uses it.

Passwords go only to the Secrets and to --csv, which --export writes again at any time.
The exit status is 2 if the command refuses, and 3 if status is too old to tell which password the radios use.`,
		Example: `  kubectl mcptt credentials -n ems --csv ~/radios.csv --sip-server sip.example.org:5060
  kubectl mcptt credentials -n ems --rotate -l station=north --csv ~/north.csv
  kubectl mcptt credentials -n ems --finish -l station=north
  kubectl mcptt credentials -n ems --export medic-1 --csv -`,
		RunE: f.run,
	}
	f.cluster, f.format = kit.BindCluster(cmd).WithAllNamespaces(cmd), kit.BindOutput(cmd)
	cmd.ValidArgsFunction = f.cluster.CompletesFlag("MCPTTUser")
	set := cmd.Flags()
	set.StringVarP(&f.selector, "selector", "l", "", "choose users by their `labels`")
	set.BoolVar(&f.all, "all", false, "choose every user, which is the default except in a rotation")
	set.BoolVar(&f.actions[rotate], "rotate", false, "add a new password beside the old")
	set.BoolVar(&f.actions[finish], "finish", false, "end a rotation, and with it the old password")
	set.BoolVar(&f.actions[abort], "abort", false, "undo a rotation, which ends the new password")
	set.BoolVar(&f.actions[export], "export", false, "change nothing, and only write --csv")
	set.StringVar(&f.csv, "csv", "", "write the chosen users' newest passwords to this `file`, which only you can read, or with - to the standard output")
	set.StringVar(&f.network.server, "sip-server", "", "the `host:port` that radios use, for --csv (default: that of the load balancer of the Service mcptt-sip)")
	set.StringVar(&f.network.realm, "realm", "", "the system's `domain`, for --csv (default: the cluster's word)")
	set.BoolVar(&f.onlyDigits, "digits", false, "make passwords of 24 digits, in place of 16 small letters and digits")
	set.BoolVar(&f.force, "force", false, "go on even if radios are put off the air, or a sync may undo the change")
	set.BoolVarP(&f.yes, "yes", "y", false, "do not ask about users who have no radio on the air")
	set.BoolVar(&f.dryRun, "dry-run", false, "show what would happen, and change nothing")
	cmd.MarkFlagsMutuallyExclusive("rotate", "finish", "abort", "export")
	cmd.MarkFlagsMutuallyExclusive("all", "selector")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "csv")
	return cmd
}

func (f *flags) check(names []string) (action, labels.Selector, error) {
	what := action(max(0, slices.Index(f.actions[:], true)))
	selector, err := labels.Parse(f.selector)
	switch chooses := f.all || f.selector != ""; {
	case err != nil:
		err = fmt.Errorf("--selector: %w", err)
	case len(names) > 0 && chooses:
		err = errors.New("name users, or give --selector or --all, but not both")
	case len(names) == 0 && !chooses && what != generate && what != export:
		err = errors.New("say whose passwords: name users, or give --selector or --all")
	case what == export && f.csv == "":
		err = errors.New("--export needs --csv FILE, or --csv - to print the passwords")
	case f.csv == "-" && *f.format != kit.Text:
		err = errors.New("--csv - and --output both want the standard output")
	case f.csv != "" && f.csv != "-":
		err = checkPath(f.csv)
	}
	return what, selector, err
}

// job is one run of the command.
type job struct {
	*flags
	request
	cmd    *cobra.Command
	api    *kit.Cluster
	report Report
	// agreed are the unseen users whom the caller has been asked about.
	agreed map[string]bool
}

func (f *flags) run(cmd *cobra.Command, names []string) error {
	what, selector, err := f.check(names)
	if err != nil {
		return err
	}
	ctx := cmd.Context()
	j := &job{flags: f, request: request{action: what, onlyDigits: f.onlyDigits}, cmd: cmd, agreed: map[string]bool{}}
	if j.api, err = f.cluster.Connect(); err != nil {
		return err
	}
	if err := j.choose(ctx, j.api, names, selector, kit.NewProgress(cmd)); err != nil {
		return err
	}
	if f.csv != "" {
		if err := f.network.discover(ctx, j.api, j.everybody); err != nil {
			return err
		}
	}
	have, err := j.readSecrets(ctx, j.api)
	if err != nil {
		return err
	}
	did := map[client.ObjectKey]Outcome{}
	if f.dryRun {
		p := j.plan(have)
		if err = j.allow(p); err == nil {
			did = p.did
		}
	} else {
		err = j.carryOut(ctx, j.api, have, did, j.allow)
	}
	j.report.DryRun, j.report.Users = f.dryRun, j.users(have, did)
	if f.csv != "" && (err == nil || len(did) > 0) { // What was written before a failure is in force.
		err = errors.Join(err, j.writeSheet(have))
	}
	return errors.Join(err, j.print(err == nil || len(did) > 0))
}

// allow says why a plan must not be carried out.
func (j *job) allow(p *plan) error {
	stderr := j.cmd.ErrOrStderr()
	if len(p.faults) > 0 {
		return kit.No.With(errors.New("refused:\n  " + abridged(p.faults, "\n  ")))
	}
	if len(p.did) > 0 {
		j.report.Stranded, j.report.Unseen = p.stranded, p.unseen
		printStranded(stderr, p.stranded)
	}
	if j.force {
		return nil
	}
	if len(p.risks) > 0 {
		return kit.No.With(errors.New("refused, unless you give --force:\n  " + abridged(p.risks, "\n  ")))
	}
	if len(p.stranded) > 0 {
		return kit.No.With(fmt.Errorf("%s would be put off the air: program the other password first, or give --force", plural(len(p.stranded), "radio")))
	}
	if len(p.did) > 0 && (j.action == finish || j.action == abort) {
		if err := j.checkFresh(); err != nil {
			return err
		}
	}
	return j.askAbout(p.unseen)
}

// checkFresh refuses to go by a status that may not show the radios that are on the air.
func (j *job) checkFresh() error {
	vitals, err := board.Vitals(j.cmd.Context(), j.api)
	switch {
	case err != nil:
		return err
	case vitals.Stale:
		return kit.Unsure.With(fmt.Errorf("status is stale (%s), so it cannot tell which password the radios use: see `kubectl mcptt doctor`, or give --force",
			vitals.Warnings[0].Reason))
	case len(vitals.Unchecked) > 0:
		fmt.Fprintln(j.cmd.ErrOrStderr(), "Status may be stale, for you may not check", vitals.Unchecked[0])
	}
	return nil
}

func (j *job) askAbout(unseen []string) error {
	if !slices.ContainsFunc(unseen, func(name string) bool { return !j.agreed[name] }) {
		return nil
	}
	for _, name := range unseen {
		j.agreed[name] = true
	}
	fmt.Fprintf(j.cmd.ErrOrStderr(), "No radio is on the air to show which password it has, for %s: %s\n", plural(len(unseen), "user"), abridged(unseen, ", "))
	if j.yes || j.dryRun {
		return nil
	}
	return kit.Confirm(j.cmd, "A radio with the password that ends will not get on the air. Go on?")
}

func (j *job) writeSheet(have secrets) error {
	stderr := j.cmd.ErrOrStderr()
	data, rows := sheet(j.chosen, have, j.network)
	if err := checkGaps(j.csv, rows, j.report.count(Missing)); err != nil {
		return kit.No.With(err)
	}
	if j.network.server == "" {
		fmt.Fprintln(stderr, "The column server is empty: give the address that radios use with --sip-server.")
	}
	if j.csv == "-" {
		_, err := j.cmd.OutOrStdout().Write(data)
		return err
	}
	if err := atomicwriter.WriteFile(j.csv, data, 0o600); err != nil {
		return fmt.Errorf("the passwords are safe in their Secrets, and --export writes them again: %w", err)
	}
	j.report.CSV = j.csv
	fmt.Fprintf(stderr, "Wrote %s to %s. Delete it once the radios are programmed.\n", plural(rows, "password"), kit.Printable(j.csv))
	if inGit(j.csv) {
		fmt.Fprintln(stderr, kit.PainterFor(stderr).Paint(kit.Yellow, "It is in a Git working tree: do not commit it."))
	}
	return nil
}

// print leaves the text out after a refusal, whose message says all.
func (j *job) print(text bool) error {
	out := j.cmd.OutOrStdout()
	if j.csv == "-" {
		out = j.cmd.ErrOrStderr()
	}
	return kit.Print(out, *j.format, j.report, func() {
		if !text {
			return
		}
		j.report.print(out)
		if j.csv == "" && !j.dryRun && j.report.count(Generated, Started) > 0 {
			fmt.Fprintln(out, "To program the radios, give --export --csv FILE.")
		}
		if !j.dryRun && j.report.count(Started) > 0 {
			fmt.Fprintln(out, "Both passwords work until you give --finish.")
		}
	})
}
