package cli

import (
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const certsUsage = "`directory` with ca.crt, tls.crt and tls.key for mutual TLS (default: no TLS)"

// storeFlags say how a command reaches the store.
type storeFlags struct {
	endpoints []string
	certs     string
}

func (f *storeFlags) bind(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&f.endpoints, "store", []string{"http://127.0.0.1:2379"}, "`URLs` of the store's members, separated by commas")
	cmd.Flags().StringVar(&f.certs, "certs", "", certsUsage)
}

// tls is nil without --certs.
func (f *storeFlags) tls() (*tls.Config, error) {
	if f.certs == "" {
		return nil, nil
	}
	return pki.Load(f.certs)
}

// logFlags configure slog's default logger for every command.
type logFlags struct {
	level  string
	format string
}

func (f *logFlags) bind(root *cobra.Command) {
	root.PersistentFlags().StringVar(&f.level, "log-level", "info", "least `level` that is logged: debug, info, warn or error")
	root.PersistentFlags().StringVar(&f.format, "log-format", "text", "`format` of the log: text or json")
}

func (f *logFlags) apply(out io.Writer) error {
	var level slog.Level
	if level.UnmarshalText([]byte(f.level)) != nil {
		return fmt.Errorf("--log-level is %q: want debug, info, warn or error", f.level)
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.format {
	case "text":
		slog.SetDefault(slog.New(slog.NewTextHandler(out, options)))
	case "json":
		slog.SetDefault(slog.New(slog.NewJSONHandler(out, options)))
	default:
		return fmt.Errorf("--log-format is %q: want text or json", f.format)
	}
	return nil
}
