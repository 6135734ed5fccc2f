package doctor

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/cobra"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

const (
	maxShared      = 100
	defaultTimeout = 5 * time.Second
	// inspectPatience bounds the questions to the Kubernetes API.
	inspectPatience = 30 * time.Second
)

type flags struct {
	cluster            *kit.Flags
	format             *kit.Format
	servers            []string
	skipPods, tcp, tls bool
	ca, tlsName        string
	tlsPort            uint16
	timeout            time.Duration
}

// Command is `doctor`.
func Command() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the installation, and SIP and media through every pod",
		Long: `Check the CRDs, the operator, the store and the pods. Then register probe radios from this machine at every pod,
and check SIP, floor control and speech, both ways and across pods. Run it where the radios are.

The probes have users, groups and a Secret of their own, which are removed afterwards. They call nobody else and raise
no emergency. The exit status is 2 for a fault, and 3 if a check could not be made.`,
		Example: `  kubectl mcptt doctor
  kubectl mcptt doctor --sip-server sip.example.org:5060 --skip-pods
  kubectl mcptt doctor --tls --ca ca.crt --tls-name sip.example.org`,
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.cluster, f.format = kit.BindCluster(cmd), kit.BindOutput(cmd)
	set := cmd.Flags()
	set.Lookup("namespace").Usage = "the `namespace` for the probes' resources (default: the operator's, or the context's if you may not use that)"
	set.StringSliceVar(&f.servers, "sip-server", nil, "also register at this `host:port`, such as a load balancer's or a proxy's")
	set.BoolVar(&f.skipPods, "skip-pods", false, "register only at --sip-server, and not at each pod's own address")
	set.BoolVar(&f.tcp, "tcp", false, "send SIP over TCP, in place of UDP")
	set.BoolVar(&f.tls, "tls", false, "send SIP over TLS, and offer SRTP")
	set.Uint16Var(&f.tlsPort, "tls-port", 5061, "the pods' `port` for TLS")
	set.StringVar(&f.ca, "ca", "", "PEM `file` with the authorities to trust for SIP (default: the system's)")
	set.StringVar(&f.tlsName, "tls-name", "", "the `name` in the pods' certificate (default: the host that is dialled)")
	set.DurationVar(&f.timeout, "timeout", defaultTimeout, "how long to wait for each answer")
	cmd.MarkFlagsMutuallyExclusive("tcp", "tls")
	return cmd
}

func (f *flags) check(cmd *cobra.Command) error {
	switch {
	case f.skipPods && len(f.servers) == 0:
		return errors.New("--skip-pods leaves nothing to try: give --sip-server")
	case len(f.servers) > maxShared:
		return fmt.Errorf("give at most %d of --sip-server", maxShared)
	case !f.tls && (f.ca != "" || f.tlsName != "" || cmd.Flags().Changed("tls-port")):
		return errors.New("--ca, --tls-name and --tls-port need --tls")
	case f.timeout <= 0:
		return errors.New("--timeout must be above 0")
	}
	for _, server := range f.servers {
		host, port, _ := net.SplitHostPort(server) // without a port, both are empty
		if n, err := strconv.ParseUint(port, 10, 16); host == "" || n == 0 || err != nil {
			return fmt.Errorf("--sip-server %q: want host:port, such as sip.example.org:5060", server)
		}
	}
	return nil
}

func (f *flags) prober() (*prober, error) {
	p := &prober{tcp: f.tcp, timeout: f.timeout}
	if f.tls {
		p.tls = &tls.Config{ServerName: f.tlsName}
	}
	if f.ca != "" {
		pem, err := os.ReadFile(f.ca)
		if err != nil {
			return nil, fmt.Errorf("--ca: %w", err)
		}
		if p.tls.RootCAs = x509.NewCertPool(); !p.tls.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca: %s has no PEM certificate", f.ca)
		}
	}
	return p, nil
}

// targets are the pods and the shared addresses. Pods on one host, as in mcptt standalone, have consecutive ports for TLS.
func (f *flags) targets(pods []v1alpha1.Pod) (targets []target) {
	before := map[netip.Addr]uint16{}
	for _, pod := range pods {
		t := target{name: pod.Name, address: pod.SIP}
		if at, err := netip.ParseAddrPort(pod.SIP); f.tls && err == nil {
			t.address = netip.AddrPortFrom(at.Addr(), f.tlsPort+before[at.Addr()]).String()
			before[at.Addr()]++
		}
		if !f.skipPods {
			targets = append(targets, t)
		}
	}
	for _, server := range f.servers {
		targets = append(targets, target{server, server, true})
	}
	return targets
}

func (f *flags) run(cmd *cobra.Command) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	p, err := f.prober()
	if err != nil {
		return err
	}
	cluster, err := f.cluster.Connect()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(cmd.Context(), inspectPatience)
	defer cancel()
	in, err := inspect(ctx, cluster)
	if err != nil {
		return err
	}
	targets := f.targets(in.pods)
	report := Report{Checks: in.checks}
	if in.stuck || len(targets) == 0 {
		report.Checks = append(report.Checks, Check{Subject: "probes"}.is(Unknown, "", "not tried, since that takes an operator, the store and a pod"))
	} else {
		p.spec, p.props = in.spec, newProps(cluster, home(ctx, cmd, cluster), len(targets))
		report.Checks = append(report.Checks, p.examine(cmd, targets)...)
	}
	if cmd.Context().Err() != nil {
		return interrupted(report.Checks)
	}
	err = outcome(report.Checks)
	report.Healthy = err == nil
	return errors.Join(kit.Print(cmd.OutOrStdout(), *f.format, report, func() { report.print(cmd.OutOrStdout()) }), err)
}

// home is the namespace for the probes. In the operator's, no real group is likely to choose them.
func home(ctx context.Context, cmd *cobra.Command, cluster *kit.Cluster) string {
	if cmd.Flags().Changed("namespace") ||
		apierrors.IsForbidden(cluster.List(ctx, &v1alpha1.MCPTTGroupList{}, client.InNamespace(cluster.System), client.Limit(1))) {
		return cluster.Namespace
	}
	return cluster.System
}

const cleanup = "clean-up"

// interrupted reports no check, since those that were cut short look like faults.
func interrupted(checks []Check) error {
	for _, c := range checks {
		if c.Subject == cleanup && c.Verdict != OK {
			return fmt.Errorf("interrupted, and %s. %s", c.Detail, c.Remedy)
		}
	}
	return errors.New("interrupted: nothing of the probes is left")
}

// examine is the life of the probes' resources.
func (p *prober) examine(cmd *cobra.Command, targets []target) (checks []Check) {
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	c, namespace := Check{Subject: "probes"}, p.props.namespace
	const elsewhere = "Give --namespace with one in which you may list, create and delete MCPTTUsers, MCPTTGroups and Secrets, and where no group selects every user."
	if err := p.props.checkAlone(ctx); err != nil {
		return []Check{c.is(Unknown, elsewhere, "not tried in %s: %v", namespace, err)}
	}
	var background sync.WaitGroup
	var swept int
	var sweepErr error
	background.Go(func() { swept, sweepErr = p.props.sweep(ctx) })
	go p.props.keepTouching(ctx)

	progress := kit.NewProgress(cmd)
	defer progress.Done()
	if err := p.props.create(ctx); err != nil {
		checks = []Check{c.is(Unknown, elsewhere, "cannot be made in %s: %v", namespace, err)}
	} else if err := p.props.awaitReady(ctx); err != nil {
		checks = []Check{c.is(Fault, "Changes do not reach every pod. Check that the operator watches the namespace "+namespace+", and see its log.", "%v", err)}
	} else {
		checks = p.run(ctx, targets, func(done int) { progress.Step("addresses tried", done, len(targets)) })
	}

	tidying, cancel := context.WithTimeout(context.WithoutCancel(ctx), writePatience)
	defer cancel()
	err := p.props.remove(tidying, p.props.name)
	if background.Wait(); ctx.Err() == nil {
		err = errors.Join(err, sweepErr)
	}
	if c.Subject = cleanup; err != nil {
		remedy := fmt.Sprintf("The next run removes them, as does: kubectl -n %s delete mcpttgroups,mcpttusers,secrets -l %s", namespace, runLabel)
		return append(checks, c.is(Warning, remedy, "the probes' resources may be left: %v", err))
	} else if swept > 0 {
		return append(checks, c.passed("removed what was left by %s", plural(swept, "earlier run")))
	}
	return checks
}
