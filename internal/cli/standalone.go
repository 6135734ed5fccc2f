package cli

import (
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

func newStandaloneCommand() *cobra.Command {
	var options standalone.Options
	cmd := &cobra.Command{
		Use:   "standalone",
		Short: "Run the whole system on this machine, with no cluster",
		Long: `Run the whole system on loopback: a real kube-apiserver with the CRDs, the store, the operator and the dataplanes.

Each is a child process with its log in DIR/logs. When all are ready, DIR/kubeconfig and DIR/processes.json are written.
Ctrl-C stops everything. What is in DIR is there again at the next start.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runStandalone(cmd, options) },
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Dir, "dir", ".mcptt", "`directory` for state, credentials and logs")
	flags.IntVar(&options.Dataplanes, "dataplanes", 2, "`number` of dataplanes")
	flags.IntVar(&options.StoreMembers, "store-members", 1, "`number` of store members, fixed at the first start")
	flags.IntVar(&options.SIPPort, "sip-port", 5060, "first of the dataplanes' consecutive SIP `port`s; 0 takes free ones")
	flags.IntVar(&options.TLSPort, "tls-port", 0, "first of their consecutive `port`s for SIP over TLS (default: free ones)")
	flags.BoolVar(&options.TLSOnly, "tls-only", false, "refuse SIP on UDP and TCP, and serve XCAP over HTTPS")
	flags.BoolVar(&options.NoRestart, "no-restart", false, "leave a child that dies dead")
	flags.BoolVar(&options.Pprof, "pprof", false, "have every child but kube-apiserver serve Go's profiles, at the address in DIR/processes.json")
	bindVoicePath(cmd, &options.VoiceInKernel)
	return cmd
}

func runStandalone(cmd *cobra.Command, options standalone.Options) (err error) {
	if options.Executable, err = os.Executable(); err != nil {
		return err
	}
	for _, name := range []string{"log-level", "log-format"} {
		if flag := cmd.Flag(name); flag.Changed {
			options.Flags = append(options.Flags, "--"+name, flag.Value.String())
		}
	}
	ctrllog.SetLogger(logr.Discard()) // else its client prints a stack when a start takes over 30 s
	ctx := cmd.Context()
	// The children do not hear of a terminal that closes. Under nohup, neither should we.
	if !signal.Ignored(syscall.SIGHUP) {
		var stop func()
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
		defer stop()
	}
	return standalone.Run(ctx, options, func(dir standalone.Dir, processes []standalone.Process) {
		welcome(cmd.OutOrStdout(), dir, processes)
	})
}

func welcome(out io.Writer, dir standalone.Dir, processes []standalone.Process) {
	fmt.Fprintf(out, "MCPTT is ready. Ctrl-C stops it.\n\n  export KUBECONFIG=%s\n\n", shellQuote(dir.Kubeconfig()))
	for _, process := range processes {
		if process.Role == standalone.RoleDataplane {
			fmt.Fprintf(out, "  %s: SIP on %s (UDP and TCP) and %s (TLS), XCAP on %s, metrics on http://%s/metrics\n", process.Name, process.SIP, process.TLS, process.XCAP, process.HTTP)
		}
	}
	if _, err := os.Stat(dir.RadioCA()); err == nil { // a certificate of the user's own may come without one
		fmt.Fprintf(out, "  the authority for TLS: %s\n", dir.RadioCA())
	}
	fmt.Fprintf(out, "  logs: %s\n", dir.Logs())
}

var shellSafe = regexp.MustCompile(`^[\w/.-]+$`)

func shellQuote(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
