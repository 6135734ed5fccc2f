package cli

import (
	"log/slog"
	"strings"
	"testing"
)

func TestAnErrorIsOneLine(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	for line, want := range map[string]string{
		"store":                  `required flag(s) "dir" not set`,
		"store --wrong":          "unknown flag: --wrong (see 'mcptt store --help')",
		"store --log-level loud": `--log-level is "loud": want debug, info, warn or error`,
		"store --log-format xml": `--log-format is "xml": want text or json`,
	} {
		var stdout, stderr strings.Builder
		status := execute(t.Context(), strings.Fields(line), &stdout, &stderr)
		if status != 1 || stdout.Len() != 0 || stderr.String() != "mcptt: "+want+"\n" {
			t.Errorf("mcptt %s: status %d, stdout %q, stderr %q", line, status, &stdout, &stderr)
		}
	}
}

func TestLogFlags(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	var log strings.Builder
	if err := (&logFlags{level: "warn", format: "json"}).apply(&log); err != nil {
		t.Fatal(err)
	}
	slog.Info("routine")
	slog.Warn("trouble")
	if got := log.String(); strings.Contains(got, "routine") || !strings.Contains(got, `"msg":"trouble"`) {
		t.Errorf("the log is %q", got)
	}
}
