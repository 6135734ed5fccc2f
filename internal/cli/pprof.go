package cli

import (
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/spf13/cobra"
)

// profiled gives a role the flag --pprof. Profiles have a listener of their own, since others must reach that of --http.
func profiled(cmd *cobra.Command) *cobra.Command {
	address := cmd.Flags().String("pprof", "", "`address` for Go's profiles, at /debug/pprof/; it asks for no credentials (default: none)")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *address == "" {
			return run(cmd, args)
		}
		listener, err := net.Listen("tcp", *address)
		if err != nil {
			return fmt.Errorf("--pprof: %w", err)
		}
		routes := http.NewServeMux()
		routes.HandleFunc("GET /debug/pprof/", pprof.Index)
		routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		routes.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
		server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
		defer server.Close()
		go func() { _ = server.Serve(listener) }() // ends with Close
		return run(cmd, args)
	}
	return cmd
}
