package cli

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/cli/toolbox"
)

func TestAnErrorIsOneLine(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	for line, want := range map[string]string{
		"store":                      `required flag(s) "dir" not set`,
		"dataplane --voice-path bpf": `invalid argument "bpf" for "--voice-path" flag: want user or kernel (see 'mcptt dataplane --help')`,
		"store --wrong":              "unknown flag: --wrong (see 'mcptt store --help')",
		"store --log-level loud":     `--log-level is "loud": want debug, info, warn or error`,
		"store --log-format xml":     `--log-format is "xml": want text or json`,
		"store --dir d --pprof 6060": "--pprof: listen tcp: address 6060: missing port in address",
	} {
		var stdout, stderr strings.Builder
		status := toolbox.Execute(t.Context(), strings.Fields("mcptt "+line), &stdout, &stderr, servers()...)
		if status != 1 || stdout.Len() != 0 || stderr.String() != "mcptt: "+want+"\n" {
			t.Errorf("mcptt %s: status %d, stdout %q, stderr %q", line, status, &stdout, &stderr)
		}
	}
}
