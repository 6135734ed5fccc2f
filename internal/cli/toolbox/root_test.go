package toolbox

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestTheFilesNameDecidesWhatItIs(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	for _, c := range []struct{ line, want, never string }{
		{"/bin/mcptt --help", "Servers, as the chart runs them:\n  operator", "kubectl mcptt"},
		{"mcptt status --help", "\n  mcptt status", "  kubectl mcptt status"},
		{"/bin/kubectl-mcptt --help", "Usage:\n  kubectl mcptt [command]\n\nEmergencies:\n  cancel", "Servers"},
		{"kubectl-mcptt.EXE radio --help", "\n  kubectl mcptt radio --id", "\n  mcptt radio"},
		{"kubectl-mcptt status --wrong", "kubectl mcptt: unknown flag: --wrong (see 'kubectl mcptt status --help')\n", "Usage"},
		{"kubectl-mcptt statu", "unknown command \"statu\" for \"kubectl mcptt\"\n\nDid you mean this?\n\tstatus", "Usage"},
		{"kubectl-mcptt operator", "operating", "unknown"},
		{"kubectl_complete-mcptt stat", "status\t", "Completion ended"},
		{"kubectl_complete-mcptt op", ":4\n", "operator"},
		{"kubectl_complete-mcptt version -o j", "json\n", "Completion ended"},
		{"kubectl-mcptt version -o json", `"goVersion": "go1.`, "mcptt"},
	} {
		var out strings.Builder
		operator := &cobra.Command{Use: "operator", Run: func(cmd *cobra.Command, _ []string) { cmd.Print("operating") }}
		Execute(t.Context(), strings.Fields(c.line), &out, &out, operator)
		if got := out.String(); !strings.Contains(got, c.want) || strings.Contains(got, c.never) {
			t.Errorf("%s: want %q and never %q in\n%s", c.line, c.want, c.never, got)
		}
	}
}

func TestEveryCommandHasAHeading(t *testing.T) {
	for _, cmd := range newRootCommand(true, nil).Commands() {
		if cmd.GroupID == "" && cmd.Name() != "version" {
			t.Errorf("%s is in none of the help's sections", cmd.Name())
		}
	}
}
