// Demo starts the whole system on loopback, plays an incident with real radios and kubectl, and prints what it
// observes. `make demo` runs it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const byHand = `To keep a system up and try it by hand, run this here. Ctrl-C stops it.

    bin/mcptt standalone

Once it is ready, in a second terminal:

    export KUBECONFIG=$PWD/.mcptt/kubeconfig
    bin/kubectl apply -f config/samples
    bin/kubectl get mcpttgroups -n ems --watch

And a radio in each of two more. Space talks, a raises an alert, e makes an emergency call, ? lists the keys.

    MCPTT_PASSWORD=medic-1-demo bin/mcptt radio --id sip:medic-1@ems.mcptt.internal --group north
    MCPTT_PASSWORD=medic-2-demo bin/mcptt radio --id sip:medic-2@ems.mcptt.internal --group north \
        --server 127.0.0.1:5061`

func main() {
	if err := run(); err != nil {
		fmt.Fprintf(os.Stderr, "\ndemo: %v\n", err)
		os.Exit(1)
	}
}

func run() error {
	sip := flag.String("sip", "", "play on kubectl's cluster, with the radios at these two `addresses`, separated by a comma")
	flag.Parse()
	// A reader that leaves early, as head does, must not keep us from cleaning up.
	signal.Ignore(syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// The kubectl commands run as printed, with paths from the top of the repository.
	if err := os.Chdir(testkit.Root()); err != nil {
		return err
	}
	if *sip != "" {
		return playOnCluster(ctx, *sip, newTranscript(os.Stdout))
	}
	dir, err := os.MkdirTemp("", "mcptt-demo-")
	if err != nil {
		return err
	}
	err = play(ctx, dir, newTranscript(os.Stdout))
	if ctx.Err() != nil {
		return errors.Join(errors.New("interrupted"), os.RemoveAll(dir))
	}
	if err != nil && os.Remove(dir) == nil {
		return err // The directory was empty: nothing had started.
	}
	if err != nil {
		return fmt.Errorf("%w\nThe logs are kept in %s/logs", err, dir)
	}
	fmt.Printf("\n%s\n", byHand)
	return os.RemoveAll(dir)
}
