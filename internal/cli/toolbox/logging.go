package toolbox

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"
)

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
